"""Lists and nested mappings are flattened, and what a job does not use cannot harm it."""

import json
import math
from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import models
from support.in_memory import solve

import surefoot
from surefoot_engine.simulators.outputs import Failure, as_reported, read_outcome, require_outputs
from surefoot_engine.simulators.printed import read_printed
from surefoot_workers.runners.function import FunctionRunner

FLAT = {"y[0]": 1.0, "y[1]": 2.0, "kpi.wait": 3.0}


@pytest.mark.parametrize(
    ("returned", "outputs"),
    [
        ({"y": [1, 2], "kpi": {"wait": 3}}, FLAT),
        ({"y": np.array([1, 2]), "kpi": pd.Series({"wait": 3, "mode": "a"})}, FLAT),
        (make_dataclass("Run", ["y", "kpi"])((1, 2), namedtuple("Kpi", "wait")(3)), FLAT),
        ({"y": pd.Series([1, 2], index=[7, 8]), "kpi": pd.DataFrame([{"wait": 3}])}, FLAT),
        ({"m": np.array([[1], [2]]), "q": {1: [{"a": 3}]}}, {"m[0][0]": 1, "m[1][0]": 2, "q.1[0].a": 3}),
        (pd.DataFrame([{"cost": 1, "label": "a", "wait": 2}]), {"cost": 1, "wait": 2}),
        ([1, 2], {"value[0]": 1, "value[1]": 2}),
        ({"cost": np.array([4.0]), "ok": np.True_}, {"cost": 4, "ok": 1}),
        (pd.Series({"cost": 4.0}), {"value": 4}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_collections_are_flattened_in_order(returned, outputs):
    assert list(read_outcome(returned).items()) == list(outputs.items())


@pytest.mark.parametrize(
    "text",
    [
        '{"y": [1, 2], "kpi": {"wait": 3}}',
        '{"y": [1., .2D+01,], "kpi": {"wait": 3, "mode": NA}}',
        "{'y': [1, 2], 'kpi': {'wait': 3, 'note': None, 'cost': 'high'}}",
    ],
)
def test_printed_collections_are_flattened(text):
    assert read_printed(text) == FLAT


def test_an_inner_name_of_a_broken_object_never_passes_for_an_output():
    assert isinstance(read_printed('{"kpi": {"a": 1 2, "cost": 2, "b": 3}}'), Failure)


@pytest.mark.parametrize(("text", "number"), [("0.1D+04", 1000), ("1.5d-1", 0.15), ("-0.25-100", -0.25e-100)])
def test_fortran_exponents_are_read(text, number):
    assert read_printed(text) == {"value": number}


@pytest.mark.parametrize(
    ("returned", "name"),
    [
        ({"y": [4]}, "y"),
        ({"y": np.array([4])}, "y[0]"),
        (pd.Series({"cost": 4}), "cost"),
        ({"kpi": pd.Series({"wait": 4})}, "kpi.wait"),
    ],
)
def test_a_list_of_one_answers_to_either_name(returned, name):
    assert require_outputs(returned, [name]) == {name: 4}


def test_a_long_trace_crowds_out_nothing_and_is_named_if_it_is_needed():
    returned = {"kpi": {"trace": np.zeros(10**6), "wait": 3}, "y": [1, 2]}
    assert require_outputs(returned, ["kpi.wait"]) == FLAT
    assert "1,000,000 values" in require_outputs(returned, ["kpi.trace[5]"]).message
    assert len(read_outcome({"y": list(range(1000))})) == 1000


def test_a_result_that_holds_itself_is_read():
    loop = {"cost": 1}
    loop["a"] = loop["b"] = loop
    assert require_outputs(loop, ["cost"])["cost"] == 1


def test_two_ways_to_one_name_give_neither():
    assert "twice" in require_outputs({"a.b": 1, "a": {"b": 2}, "c": 3}, ["a.b"]).message


def test_a_batch_may_nest_its_columns():
    @surefoot.batch
    def simulate(x, seeds):
        return {"y": np.tile([1, 2], (2, 1)), "kpi": {"wait": [3, 3]}, "note": "one for all"}

    outcomes = FunctionRunner(simulate).run([({}, [1, 2])])
    assert outcomes == [FLAT, FLAT]
    assert "for 2 seeds" in require_outputs(outcomes[0], ["note"]).message


@pytest.mark.parametrize(
    "extra", [math.nan, math.inf, None, "no queue", [1, 2], {"a": []}, object()], ids=type
)
def test_an_output_that_the_job_does_not_use_leaves_the_answer_alone(extra):
    def run(more):
        def simulate(x, seed):
            return {"cost": (x["a"] - 3) ** 2 + models.noise(x, seed), **more(x)}

        return solve(simulate, variables={"a": {"low": 0, "high": 10}}, minimize="cost", budget=150, seed=1)

    plain, other = run(lambda x: {}), run(lambda x: {"wait": extra if x["a"] < 4.5 else 1.0})
    assert (other.best, other.estimate) == (plain.best, plain.estimate)
    json.loads(other.model_dump_json(), parse_constant=pytest.fail)


def test_a_nan_never_makes_another_output_the_objective():
    with pytest.raises(surefoot.JobFailed, match="name one under minimize"):
        solve(lambda x, seed: {"cost": math.nan, "wait": 1.0}, scenarios=[{"a": 1}, {"a": 2}], budget=20)


results = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text("ab.", max_size=3), inner, max_size=3)
    ),
    max_leaves=8,
)


@given(results)
def test_a_pull_workers_report_holds_the_same_numbers(returned):
    outcome = read_outcome(returned)
    assert read_printed(json.dumps(as_reported(outcome))) == outcome
