from itertools import combinations

import numpy as np
import pytest

from surefoot_methods.search.front.hypervolume import EDGE, Uncovered, exchanged, greedy
from surefoot_methods.search.front.observed import Observed
from surefoot_methods.search.front.pareto import Extent, dominated, knee, leaders


def volume(points):
    """By inclusion and exclusion."""
    groups = (group for size in range(1, len(points) + 1) for group in combinations(points, size))
    return sum(
        (-1) ** (len(group) + 1) * np.maximum(EDGE - np.max(group, axis=0), 0).prod() for group in groups
    )


def test_a_point_is_dominated_by_one_that_is_no_worse_and_once_better():
    values = np.array([[1, 3], [1, 3], [1, 4], [2, 2], [3, 3], [0, 9.0]])
    assert dominated(values, values).tolist() == [False, False, True, False, True, False]


def test_the_volume_that_a_point_adds_is_the_worked_one():
    uncovered = Uncovered.by(np.array([[0.1, 0.8], [0.7, 0.2]]))
    gains = uncovered.gains(np.array([[0.4, 0.5], [0.8, 0.9], [0.0, 1.0], [0.0, 2.0]]))
    assert gains == pytest.approx([0.3 * 0.3, 0, 0.1 * 0.1, 0])


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_the_volume_that_a_point_adds_agrees_with_inclusion_and_exclusion(objectives):
    rng = np.random.default_rng(objectives)
    for _ in range(20):
        *taken, new = rng.integers(-1, 13, (6, objectives)) / 10  # with ties, and some past the edge
        (gain,) = Uncovered.by(np.array(taken)).gains(new[None])
        assert gain == pytest.approx(volume([*taken, new]) - volume(taken), abs=1e-12)


def test_exchanges_improve_on_the_greedy_choice_and_near_the_best():
    share = np.linspace(0, 1, 21)
    points = np.column_stack([share, 1 - share])
    first = greedy(points, 2)
    then = exchanged(points, exchanged(points, first))
    best = max(volume(two) for two in combinations(points, 2))
    assert volume(points[first]) < volume(points[then]) == pytest.approx(best, rel=0.005)


def test_the_greedy_choice_takes_no_dominated_or_repeated_point():
    points = np.array([[0, 1], [1, 0], [1, 0], [0.5, 0.5], [0.6, 0.6]])
    assert sorted(greedy(points, 5)) == [0, 1, 3]


def test_a_negligible_gain_at_a_great_cost_does_not_stretch_the_front():
    share = np.linspace(0, 1, 11)
    values = np.array([*np.column_stack([share, 1 - share]), [-1e-4, 50]]) * [0.5, 0.1]
    extent = Extent.of_front(values)
    assert extent.span == pytest.approx([0.5, 0.1])
    assert leaders(extent.scaled(values)).tolist() == list(range(11))


def test_a_front_does_not_shrink_onto_one_end():
    sliver = np.column_stack([np.linspace(0, 0.002, 20), np.linspace(1, 0.2, 20)])
    values = np.array([*sliver, [0.4, 0.18]])
    extent = Extent.of_front(values)
    assert extent.span[0] > 0.39
    assert 20 in leaders(extent.scaled(values))


@pytest.mark.parametrize("power", [0.3, 1, 3])
def test_the_knee_is_a_compromise_on_any_shape_and_in_any_units(power):
    share = np.linspace(0, 1, 11)
    assert knee(np.column_stack([1e6 * share ** (1 / power), 5 + (1 - share) ** (1 / power)])) == 5


def test_sums_that_are_joined_are_those_of_all_the_replications():
    def observed(points, *tables):
        tables = [np.array(table, dtype=float) for table in tables]
        return Observed.of(np.array(points, dtype=float), tables, [np.isnan(t[:, 0]) for t in tables])

    lost = [np.nan, np.nan]
    first = observed([[9], [4], [7]], [[1, 0.1], [2, 0.1]], [lost], [lost])
    both = first.joined(observed([[4], [9]], [[5, 0.3]], [[6, 0.1]]))
    assert (both.points.tolist(), both.runs.tolist()) == ([[9], [4], [7]], [3, 2, 1])
    assert (both.counts.tolist(), both.failure_rates.tolist()) == ([3, 1, 0], [0, 0.5, 1])
    assert both.means[:2].tolist() == [[3, 0.1], [5, 0.3]]
    assert both.squares.tolist() == [[14, 0], [0, 0], [0, 0]]
