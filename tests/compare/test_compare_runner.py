"""Running cases: seeds, trajectories, worker processes and the results file."""

import os
from dataclasses import replace

import numpy as np
import pytest

from surefoot_compare import Case, Known, grouped, run_cases
from surefoot_methods.errors import InvalidJob, JobFailed
from surefoot_methods.problems import get_problem
from surefoot_methods.search.simplex.nelder_mead import NelderMead

SPHERE = get_problem("sphere")
CASES = [Case(NelderMead(preset=preset), SPHERE, 80, 3, preset) for preset in ("classic", "rs9")]


def dumped(runs):
    return [run.model_dump_json() for run in runs]


def resumed(cases, path, **options):
    """The runs, and how many of them came from the file."""
    counts = []
    runs = run_cases(cases, results=path, progress=lambda done, _: counts.append(done), **options)
    return dumped(runs), counts[0]


def test_runs_differ_by_repeat_method_and_seed_but_not_by_their_company():
    runs = run_cases(CASES)
    assert [(run.method, run.repeat) for run in runs] == [
        (m, r) for m in ("classic", "rs9") for r in range(3)
    ]
    assert len({run.last.estimate for run in [*runs, *run_cases(CASES, seed=2)]}) == 12
    assert dumped(run_cases(CASES[1:])) == dumped(runs[3:])


def test_worker_processes_give_the_same_runs():
    assert dumped(run_cases(CASES, workers=2)) == dumped(run_cases(CASES))


def test_a_worker_that_dies_fails_the_comparison():
    parent = os.getpid()
    fatal = replace(SPHERE, true=lambda x: 1.0 if os.getpid() == parent else os._exit(9))
    with pytest.raises(JobFailed, match="a worker process died"):
        run_cases([Case(NelderMead(), fatal, 80, 2)], workers=2)


def test_a_thinned_trajectory_is_exact_at_its_marks():
    case = Case(NelderMead(preset="nmsm2"), SPHERE, 1000, 1, marks=[333])
    (thin,), (full,) = run_cases([case]), run_cases([replace(case, marks=range(1000))])
    assert len(full.trajectory) == full.iterations + 1 > 4 * len(thin.trajectory)
    assert (thin.first.spent, thin.first.true) == (0, 27)
    for spent in (0, 333, 500, 1000):
        assert thin.at(spent).model_dump_json() == full.at(spent).model_dump_json()
    assert thin.last.true == SPHERE.true(thin.last.x)
    assert (thin.stop, thin.log["replications"]) == ("budget", 1)


def test_methods_share_each_repeats_random_start():
    def vary(problem, rng):
        return replace(
            problem, variables={n: {**v, "start": rng.random()} for n, v in problem.variables.items()}
        )

    groups = grouped(run_cases([replace(case, problem=Known(SPHERE, vary)) for case in CASES]))
    classic, rs9 = ([run.first.true for run in group] for group in groups.values())
    assert classic == rs9
    assert len(set(classic)) == 3


def test_a_value_that_is_not_finite_is_a_failure_that_the_search_avoids():
    cliff = replace(SPHERE, true=lambda x: np.nan if x.max() > 4 else float(x @ x))
    (run,) = run_cases([Case(NelderMead(), cliff, 300, 1)])
    assert run.failed >= 3
    assert run.last.true < 27


def test_a_results_file_cut_short_is_resumed_to_the_same_runs(tmp_path):
    path = tmp_path / "runs.jsonl"
    whole, _ = resumed(CASES, path)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:4])[:-40])
    assert resumed(CASES, path) == (whole, 2)
    assert resumed(CASES, path) == (whole, 6)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert resumed(CASES, path) == (whole, 6)


@pytest.mark.parametrize(
    ("change", "seed", "reused"),
    [
        ({"repeats": 5}, 1, 3),
        ({}, 2, 0),
        ({"budget": 81}, 1, 0),
        ({"method": NelderMead(preset="classic", replications=2)}, 1, 0),
        ({"problem": replace(SPHERE, true=lambda x: float(x @ x) + 1)}, 1, 0),
    ],
)
def test_stored_runs_are_reused_only_for_the_same_settings(tmp_path, change, seed, reused):
    run_cases(CASES[:1], results=tmp_path / "runs")
    assert resumed([replace(CASES[0], **change)], tmp_path / "runs", seed=seed)[1] == reused


def test_a_file_of_something_else_is_refused_and_left_alone(tmp_path):
    (path := tmp_path / "job.yaml").write_text("budget: 5")
    with pytest.raises(InvalidJob, match="holds something other than a comparison's runs"):
        run_cases(CASES, results=path)
    assert path.read_text() == "budget: 5"
    with pytest.raises(InvalidJob, match="cannot be written"):
        run_cases(CASES, results=tmp_path / "missing" / "runs")


def test_cases_that_cannot_run_are_refused_before_any_does(tmp_path):
    with pytest.raises(InvalidJob, match="classic is listed twice"):
        run_cases(CASES * 2)
    with pytest.raises(InvalidJob, match="raise budget"):
        run_cases([CASES[0], replace(CASES[1], budget=3)], results=tmp_path / "runs")
    assert not (tmp_path / "runs").exists()
