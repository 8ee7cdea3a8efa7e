import numpy as np
import pytest
from mrg32k3a import rust

import surefoot
from benchmarks.simopt_problems import score


def test_the_newsvendor_is_solved_to_its_known_optimum():
    # Burr demand with c = 2 and k = 20; the critical ratio is (9 - 5) / (9 - 1), so F(x) = 1/2.
    optimum = (2 ** (1 / 20) - 1) ** 0.5
    result = surefoot.optimize(**surefoot.from_simopt("CNTNEWS-1"), seed=1)
    assert result.best["x1"] == pytest.approx(optimum, abs=0.04)
    assert (result.objective.goal, result.failed_replications) == ("maximize", 0)
    assert result.improvement.low > 0


def test_a_seed_fixes_a_replication_and_seeds_differ():
    simulate = surefoot.from_simopt("SSCONT-1")["simulator"]
    costs = [simulate({"x1": 600, "x2": 600}, seed)["objective"] for seed in (1, 2, 2**31 - 1, 1)]
    assert costs[0] == costs[3]
    assert len(np.unique(costs)) == 3


def test_integers_and_stochastic_constraints_carry_over():
    job = surefoot.from_simopt("CONTAM-1")
    assert job["variables"]["x1"] == {"type": "int", "start": 1, "low": 0, "high": 1}
    outputs = job["simulator"](dict.fromkeys(job["variables"], 1), 1)
    assert [limit["output"] for limit in job["require"]] == list(outputs)[1:]


def test_an_unknown_problem_gets_a_suggestion():
    with pytest.raises(surefoot.InvalidJob, match="did you mean 'SSCONT-1'"):
        surefoot.from_simopt("sscont")


def test_auto_closes_most_of_the_gap_on_an_activity_network(monkeypatch):
    monkeypatch.setattr("mrg32k3a.mrg32k3a.MRG32k3a", rust.MRG32k3a)  # the same numbers, sooner
    # The start scores 66.6. Five seeds end between 18.1 and 18.5, and a frame that stays wide near 20.
    job = surefoot.from_simopt("FIXEDSAN-1")
    result = surefoot.optimize(**job, validation=0, seed=0)
    assert score(job, list(result.best.values())) < 19.5
