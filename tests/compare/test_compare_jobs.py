"""Comparing on a user's job: seeds, scoring, requirements, the summary and the page."""

import xml.etree.ElementTree as ET
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surefoot_compare import Case, lineup, run_cases
from surefoot_compare.plots import page
from surefoot_compare.simulated import Simulated
from surefoot_compare.summary import summarize
from surefoot_engine.reports.charts import even_ticks
from surefoot_engine.spec.validation import parse_job
from surefoot_methods.core.sampling import Stage
from surefoot_methods.errors import InvalidJob, JobFailed
from surefoot_methods.problems import get_problem
from surefoot_workers.runners.function import FunctionRunner


def subject(model, title="shop", scoring=20, **keys):
    variables = {"a": {"low": -5, "high": 5, "start": 4}}
    job = parse_job({"simulator": "shop", "variables": variables, "budget": 200, **keys})
    return Simulated(title, job, FunctionRunner(model), scoring)


def noise(seed):
    return np.random.default_rng(seed).normal()


def compared(problem, methods="nelder-mead,random-search", repeats=4, budget=120):
    cases = lineup.cases_of(lineup.named([methods]), [(problem, budget)], repeats)
    return summarize(cases, run_cases(cases), 1)


def test_a_score_is_free_of_the_luck_that_flatters_the_search():
    flat = subject(lambda x, seed: noise(seed))
    runs = run_cases([Case(*lineup.named(["nelder-mead:preset=nmsm1"]).values(), flat, 60, 20)])
    assert np.mean([run.last.estimate for run in runs]) < -1.5
    assert abs(np.mean([run.last.true for run in runs])) < 3 / (20 * 20) ** 0.5


def test_seeds_are_shared_only_within_a_stages_group_and_never_with_scoring():
    bench = subject(lambda x, seed: seed, scoring=5).bench(np.random.default_rng(1))
    stage = Stage(np.array([[0.0], [1], [2]]), np.array([2, 3, 2]), np.array([7, 7, 0]))
    first, second, alone = (samples.values.tolist() for samples in bench.respond(stage))
    later = np.concatenate([samples.values for samples in bench.respond(stage)])
    assert first == second[:2]
    assert len({*second, *alone, *later}) == 10

    seen = Counter()
    counting = subject(lambda x, seed: seen.update([seed]) or x["a"] ** 2 + noise(seed), scoring=5)
    (run,) = run_cases([Case(*lineup.named(["rss"]).values(), counting, 100, 1)])
    assert len(seen) == run.last.spent + 5
    assert seen.total() <= 100 + counting.scoring_cost


def test_a_maximized_output_is_reported_in_its_own_terms():
    def model(x, seed):
        return {"profit": 1000 - (x["a"] - 1) ** 2 + 0.1 * noise(seed), "other": 0}

    (problem,) = compared(subject(model, maximize="profit")).problems
    assert (problem.score, problem.maximize) == ("profit", True)
    assert problem.start == pytest.approx(991, abs=0.1)
    for method in problem.methods:
        assert method.interval[0] < method.mean < method.interval[1]
        assert method.median == method.progress.median[-1] == pytest.approx(1000, abs=0.5)
        assert (method.solved[0], method.solved[-1], list(method.measures)) == (0, 1, ["L", "S95", "S99"])


def test_a_run_that_misses_a_requirement_ranks_last_however_good_its_objective():
    job = subject(lambda x, _: {"cost": x["a"], "y": x["a"]}, require={"output": "y", "at_least": 0})
    assert [job.bench(np.random.default_rng(1)).score(np.array([a])) for a in (-1.0, 2.0)] == [
        (-1, False),
        (2, True),
    ]
    (case,) = lineup.cases_of(lineup.named(["auto"]), [(job, 60)], 1)
    run = case.run(1, 0)

    def ending(method, true, feasible):
        return run.but(method=method, trajectory=[run.first, run.last.but(true=true, feasible=feasible)])

    runs = [ending("cheat", -i, False) for i in range(4)] + [ending("honest", 2 + i, True) for i in range(4)]
    found = summarize([Case(case.method, job, 60, 4, label) for label in ("cheat", "honest")], runs, 1)
    assert [method.method for method in found.problems[0].methods] == ["honest", "cheat"]
    assert found.problems[0].beaten_by("cheat") == ["honest"]
    assert found.solvability["cheat"][-1] == 0
    assert "cheat ended 4 of 4 runs at a point that misses a requirement" in found.warnings[0]


def test_failed_replications_are_counted_and_a_start_that_never_works_says_why():
    found = compared(subject(lambda x, seed: x["a"] ** 2 / (seed % 10 > 0)), repeats=2)
    assert all(method.failed_replications and method.median < 16 for method in found.problems[0].methods)
    assert "use 4 or more" in found.warnings[0]
    assert "failed replications" in found.warnings[1]
    with pytest.raises(JobFailed, match=r"at the start failed.*KeyError: 'b'"):
        compared(subject(lambda x, seed: x["b"]))


def test_methods_are_named_with_their_options():
    methods = lineup.named(["RSS:shrinks=[0.5, 0.9], ccd,", "nelder-mead:preset=classic:replications=3"])
    assert list(methods) == ["rss:shrinks=[0.5,0.9]", "ccd", "nelder-mead:preset=classic:replications=3"]
    assert methods["rss:shrinks=[0.5,0.9]"].shrinks == (0.5, 0.9)
    assert lineup.named(list(methods)) == methods


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nelder-med", "did you mean 'nelder-mead'"),
        ("nelder-mead:prest=rs9", "nelder-mead.prest: is not a known key; did you mean 'preset'"),
        ("nelder-mead:classic", "'classic' has no value"),
        ("rss:replications=2,tolerance=1", "join it to its method with a colon"),
        ("rss:replications=2:replications=3", "sets replications twice"),
        ("select-best", "does not search"),
        (" , ", "names no method"),
    ],
)
def test_a_misnamed_method_gets_the_remedy(text, message):
    with pytest.raises(InvalidJob, match=message):
        lineup.named([text])


def drawings(html):
    figures = (part.partition("</svg>")[0] for part in html.split("<figure>")[1:])
    return [ET.fromstring(figure + "</svg>") for figure in figures]


def test_the_page_draws_each_method_and_keeps_names_as_text():
    html = page(compared(subject(lambda x, seed: 7.0, title="<script>alert(1)</script>")))
    assert "<script" not in html
    assert "&lt;script&gt;alert(1)" in html
    for drawing in drawings(html):
        assert {line.find("title").text for line in drawing.iter("polyline")} == {
            "nelder-mead",
            "random-search",
        }


def test_a_falling_error_is_drawn_falling_on_a_logarithmic_axis():
    cases = lineup.cases_of(lineup.named(["nelder-mead"]), [(get_problem("wongoutong-1"), 200)], 3)
    _, progress = drawings(page(summarize(cases, run_cases(cases), 1)))
    points = np.array([pair.split(",") for pair in progress.find("polyline").get("points").split()], float)
    assert {"0.01", "0.1", "1", "10"} <= {text.text for text in progress.iter("text")}
    assert (np.diff(points[:, 0]) >= 0).all()
    assert points[-1, 1] > points[0, 1] + 100


@given(st.floats(-1e150, 1e150), st.floats(-1e150, 1e150))
def test_ticks_span_any_range(one, other):
    low, high = sorted((one, other))
    ticks = even_ticks(low, high)
    assert 2 <= len(set(ticks)) == len(ticks) <= 9
    slack = 1e-6 * (ticks[1] - ticks[0])
    assert ticks[0] - slack <= low <= high <= ticks[-1] + slack
