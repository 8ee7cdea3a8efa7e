"""The benchmarks' verdicts, and the file from which they resume."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.runs import Lead, Runs, beside_the_best
from benchmarks.search.problems import PROBLEMS
from benchmarks.search.solvers import Cube, Spent


def test_a_lead_has_the_interval_of_scipys_t_tests():
    ours, theirs = np.array([1.0, 2.5, 2.0, 4.0]), np.array([3.0, 2.0, 7.0, 9.5])
    paired, apart = Lead.paired(ours, theirs), Lead.of(3, ours, theirs)
    assert (paired.mean, paired.verdict) == (3, "tie")
    assert 3 + paired.half_width == pytest.approx(stats.ttest_rel(theirs, ours).confidence_interval().high)
    welch = stats.ttest_ind(theirs, ours, equal_var=False)
    assert 3 + apart.half_width == pytest.approx(welch.confidence_interval().high)


@pytest.mark.parametrize(
    ("ours", "cells"),
    [
        ([0.1, 0.11, 0.09], ["0.1", "1 (good)", "ahead"]),
        ([0.5, 4, 0], ["0.27", "1 (good)", "tie"]),
        ([1, 1, 1], ["1", "1 (good)", "tie"]),
        ([3, 3.1, 2.9], ["3", "1 (good)", "behind"]),
    ],
)
def test_the_verdict_is_against_the_best_peer(ours, cells):
    assert beside_the_best(ours, {"poor": [9, 9, 9], "good": [1, 1, 1]}, floor=0.01) == cells


def test_a_run_in_the_file_is_not_made_again(tmp_path):
    assert Runs(tmp_path / "runs").get(("auto", 1), lambda: [0.5]) == [0.5]
    resumed = Runs(tmp_path / "runs")
    assert [resumed.get(("auto", seed), lambda: [7.0]) for seed in (1, 2)] == [[0.5], [7.0]]


def test_a_peer_gets_logarithms_shared_seeds_and_no_more_than_the_budget():
    cube, middle = Cube(PROBLEMS["newsvendor"], budget=4, seed=1), np.full(8, 0.5)
    assert cube.point(middle)["x4"] == pytest.approx((0.01 * 6) ** 0.5)
    assert cube.simulate(middle + 0.3, stream=9) == cube.simulate(middle + 0.3, stream=9)
    assert cube.simulate(middle + 0.3) != cube.simulate(middle + 0.3)
    with pytest.raises(Spent):
        cube.simulate(middle)
