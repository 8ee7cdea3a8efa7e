import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.models import Recorder

import surefoot
from surefoot_engine.kinds.registry import check_plan
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Job
from surefoot_engine.spec.validation import parse_job
from surefoot_methods.space import Variable

GOOD = {"variables": {"a": {"low": 0, "high": 1}, "c": {"choices": ["x", "y"]}}, "budget": 500}


def variable(**keys):
    return {"variables": {"a": keys}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": None}, "budget: is missing; add it, like budget: 1000"),
        ({"budget": -5}, "budget: is -5; make it at least 1"),
        ({"budget": 10.5}, "budget: is 10.5; write a whole number"),
        ({"budget": True}, "budget: True is not a number"),
        ({"budget": 10**12}, "make it at most 1,000,000,000"),
        ({"budjet": 5}, "budjet: is not a known key; did you mean 'budget'?"),
        ({"confidence": 95}, "confidence: is 95; make it at most"),
        ({"validation": 500}, "validation: is 500, which leaves nothing"),
        ({"seed": -1}, "seed: is -1; make it at least 0"),
        ({"workers": 0}, "workers: is 0; give a whole number"),
        ({"minimize": "a", "maximize": ["b", "a"]}, "'a' stands twice under minimize and maximize; keep one"),
        ({"minimize": list("abc"), "maximize": list("de")}, "name 5 objectives; keep 4 at most"),
        ({"minimize": ["a", ["b"]]}, "minimize.1: is ['b']; write text"),
        ({"method": "mgps"}, "method: there is no method 'mgps'; did you mean 'mgps-rs'?"),
        (
            {"method": {"name": "mgps-rs", "selction": "ssm"}},
            "method.selction: is not a known key; did you mean",
        ),
        ({"method": {"name": "mgps-rs", "selection": "x"}}, "method.selection: is 'x'; use 'rinott'"),
        ({"method": "nelder-mead"}, "'nelder-mead' cannot take categorical variables; use one of auto"),
        ({"method": "select-best"}, "select-best needs a list of points"),
        ({"variables": None}, "variables: is missing or empty"),
        ({"variables": {"a": (0, 1)}}, "variables.a: is (0, 1); write keys and values"),
        (variable(low=5, high=1), "variables.a: low (5) is above high (1); swap them"),
        (variable(low=0), "variables.a: high not given; give low and high, or start and scale"),
        (variable(low=0, hihg=1), "variables.a.hihg: is not a known key; did you mean 'high'?"),
        (variable(low=0, high=1, start=2), "start (2) is above high (1)"),
        (variable(low=0, high=float("inf")), "variables.a.high: is inf"),
        (variable(low="1,5", high=2), "variables.a.low: is '1,5'; write a number like 1.5"),
        (variable(low=0, high=1, log=True), "log needs it above 0"),
        (variable(low=0, high=1, step=0), "variables.a.step: is 0; make it more than 0"),
        (variable(type="int", low=0.5, high=3), "low is 0.5, but the type is int"),
        (variable(choices=[]), "variables.a.choices: is []; give at least 1"),
        (variable(choices=["x", "x"]), "choices has 'x' twice"),
        (
            variable(choices=["fifo"], start="fifi"),
            "start 'fifi' is not among the choices; did you mean 'fifo'?",
        ),
        (variable(choices=[1, 2], when={"a": [1]}), "a -> a is a circle"),
        (variable(low=0, high=1, when={"b": [1]}), "variables.a.when: 'b' is not a variable"),
        ({"constraints": ["c <= 1"]}, "constraints.0: in 'c <= 1', 'c' is not a numeric variable"),
        ({"constraints": ["a >= 2"]}, "no point within the bounds and steps satisfies ['a >= 2']"),
        ({"require": [{"output": "y"}]}, "require.0: give y exactly one of at_least and at_most"),
        ({"scenarios": [{"a": 7}]}, "scenarios.0: a: 7 is outside 0 to 1"),
        ({"scenarios": [{"a": i / 999} for i in range(999)]}, "for 999 candidates; raise it"),
        ({"scenarios": "absent.csv"}, "scenarios: in absent.csv: cannot read"),
        ({"starts": [{"b": 1}]}, "starts.0: 'b' is not a variable"),
        ({"earlier_runs": [{"a": 1, "value": 2}]}, "earlier_runs: there is no column 'c'"),
        (
            {"variables": {f"v{i}": {"low": 0, "high": 1} for i in range(1001)}},
            "the limit of 1,000 entries",
        ),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_bad_job_is_refused_before_any_replication(change, message):
    model = Recorder()
    with pytest.raises(surefoot.InvalidJob) as refusal:
        surefoot.optimize(model, **GOOD | change)
    assert message in str(refusal.value)
    assert model.calls == []


scalars = st.sampled_from(
    [None, True, 0, 1, 2, -1, 0.3, 1e-320, 1e99, 10**400, float("nan"), "", "a", "int", "a <= 1"]
)
names = st.sampled_from(["a", "b", "name", "output", "at_least", "problem"])
junk = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3)
)
bounded = st.fixed_dictionaries(
    {"low": st.sampled_from([0, 1, -1e99, 1e-320]), "high": st.sampled_from([1, 2, 1e15, 1e100])},
    optional={
        "step": scalars,
        "log": st.booleans(),
        "type": st.just("int"),
        "scale": scalars,
        "start": scalars,
    },
)
variables = st.dictionaries(
    names, bounded | st.dictionaries(st.sampled_from(list(Variable.model_fields)), junk), max_size=2
)


@settings(max_examples=500)
@given(variables, st.dictionaries(st.sampled_from(list(Job.model_fields)), junk, max_size=1))
def test_any_data_is_a_job_that_can_be_stored_or_is_refused_cleanly(variables, changes):
    try:
        job = parse_job({"simulator": "model", "budget": 500, "variables": variables} | changes)
        plan = Plan(job)
        check_plan(plan)
    except surefoot.InvalidJob as error:
        outcome = all(fault.message for fault in error.faults)
    else:
        outcome = plan.space.contains(plan.start) and Job.model_validate_json(job.model_dump_json()) == job
    assert outcome
