"""The papers' measures and the rank tests, against worked numbers, and the verdicts on a paper's cells."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.papers.beside import Cell, table
from surefoot_compare import Macroreplication, Waypoint
from surefoot_compare.measures import all_measures, error, proximity, settling
from surefoot_compare.ranks import fewest_runs, holm, kruskal_wallis, pairwise_wilcoxon
from surefoot_methods.problems import get_problem

PROBLEM = replace(get_problem("rosenbrock"), optimum=2.0, optimizers=((1.0, 2.0), (50.0, 50.0)))


def run(start, end):
    trajectory = [Waypoint(spent=0, x=start, true=22), Waypoint(spent=100, x=end, true=3)]
    names = dict.fromkeys(("key", "method", "problem", "stop"), "")
    counts = dict.fromkeys(("repeat", "budget", "iterations", "failed"), 0)
    return Macroreplication(**names, **counts, trajectory=trajectory, settled={95: 40, 99: 70}, log={})


def test_each_measure_matches_hand_calculation():
    done = run([4.0, 6], [1.3, 1.6])
    expected = {"Q": 0.05, "P": 0.1, "D": 0.5, "B": 0.3, "A": 0.25, "L": math.log(100), "S95": 40, "S99": 70}
    assert all_measures(done, PROBLEM) == pytest.approx(expected)
    assert (error(done, PROBLEM), error(done, PROBLEM, spent=99)) == (1, 20)


def test_a_measure_that_would_divide_by_zero_is_left_out():
    measures = all_measures(run([3.0, 3, 3], [1.0, 1, 1]), get_problem("sphere"))
    assert [name for name, value in measures.items() if value is None] == ["D", "B", "A"]


@pytest.mark.parametrize(("choice", "expected"), [(0, 1 / 5), (1, 2 / 5), (2, 2 / 5)])
def test_any_wrong_category_adds_one_to_the_distance(choice, expected):
    variables = {"x": {"low": 0, "high": 9}, "k": {"choices": [1, 2, 3]}}
    mixed = replace(PROBLEM, variables=variables, optimizers=((1.0, 0.0),))
    assert proximity(run([5.0, 2], [2.0, choice]), mixed) == pytest.approx(expected)


def test_s_is_the_first_time_that_the_share_of_the_gap_is_closed():
    estimates = [(3, 100.0), (10, 4.0), (20, 9.0), (30, -1.0), (40, 0.0)]
    assert [settling(estimates, share) for share in (0.95, 0.99)] == [10, 30]
    assert settling([(3, 1.0), (9, 1.0)], 0.95) == 3


def test_the_rank_tests_match_hand_calculation():
    scores = {"a": [1, 2, 3], "b": [4, 5, 6], "c": [7, 8, 9]}
    assert kruskal_wallis(scores) == pytest.approx(math.exp(-7.2 / 2))  # H = 7.2 on two degrees of freedom
    pair = pairwise_wilcoxon(scores)[0]
    assert (pair.first_wins, pair.p_value, pair.adjusted) == pytest.approx((1, 2 / 20, 0.3))
    assert (pair.better(), pair.better(0.5)) == (None, "a")
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert [fewest_runs(methods, 0.05) for methods in (2, 3, 5)] == [4, 5, 6]


def test_identical_scores_are_no_evidence():
    scores = {"a": [1, 1, 1], "b": [1, 1, 1]}
    assert kruskal_wallis(scores) == pairwise_wilcoxon(scores)[0].adjusted == 1


def test_methods_that_are_alike_are_seldom_told_apart():
    rng = np.random.default_rng(1)
    trials = [dict(enumerate(rng.lognormal(size=(4, 10)))) for _ in range(300)]
    assert 0.015 < np.mean([kruskal_wallis(scores) < 0.05 for scores in trials]) < 0.08
    assert np.mean([any(p.adjusted <= 0.05 for p in pairwise_wilcoxon(scores)) for scores in trials]) < 0.07


@pytest.mark.parametrize(
    ("values", "paper", "options", "verdict"),
    [
        ([0.9, 1.3], "1.00", {}, "within sampling error"),
        ([0.004, 0.004], "0.00", {}, "within sampling error"),
        ([0.1, 0.1], "1.00", {}, "better"),
        ([0.1, 0.1], "1.00", {"ranked": False}, "miss"),
        ([1.9, 1.9], "1.00", {}, "within a factor of two"),
        ([2.2, 2.2], "1.00", {}, "miss"),
        ([1, 1, 1e6], "1.00", {}, "miss"),
        ([105, 105], "101.0", {"ideal": 100}, "miss"),
    ],
)
def test_a_cell_gets_the_verdict_that_its_figures_support(values, paper, options, verdict):
    assert Cell.of("row", "column", values, paper, 20, **options).verdict == verdict


def test_a_table_shows_both_figures_and_counts_the_misses():
    printed = table([Cell("f", "A", 1.5, 1), Cell("f", "B", 9, 1)], "Function")
    assert "| f | 1.5 / 1 ~ | 9 / 1 **miss** |" in printed
    assert "1 of 2 cells agree (50%)" in printed
