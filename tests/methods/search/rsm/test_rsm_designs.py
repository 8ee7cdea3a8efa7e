"""Designs, fits and their tests, against theory and hand calculation."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from surefoot_methods.search.rsm.designs import axial, rotatable_distance, two_level, two_level_size
from surefoot_methods.search.rsm.state import Reading
from surefoot_methods.stats.polynomial import Polynomial
from surefoot_methods.stats.regression import Squares, fit


def surface(linear, quadratic):
    return Polynomial(0.0, np.array(linear, dtype=float), np.array(quadratic, dtype=float))


def test_a_full_factorial_has_every_corner_once():
    corners = two_level(4)
    assert len({tuple(row) for row in corners}) == len(corners) == 16
    assert (np.abs(corners) == 1).all()


@pytest.mark.parametrize(
    ("dimension", "resolution", "runs"),
    [
        (3, 3, 4),
        (7, 3, 8),
        (15, 3, 16),
        (4, 4, 8),
        (8, 4, 16),
        (9, 4, 32),
        (5, 5, 16),
        (8, 5, 64),
        (11, 5, 128),
    ],
)
def test_a_fraction_has_its_resolution_in_the_textbook_number_of_runs(dimension, resolution, runs):
    design = two_level(dimension, resolution)
    assert len(design) == two_level_size(dimension, resolution) == runs
    for length in range(1, resolution):
        for columns in combinations(range(dimension), length):
            assert design[:, columns].prod(axis=1).sum() == 0


@pytest.mark.parametrize(("dimension", "resolution"), [(2, None), (3, None), (6, 5)])
def test_a_composite_at_the_rotatable_distance_is_rotatable(dimension, resolution):
    corners = two_level(dimension, resolution)
    x = np.vstack([corners, axial(dimension, rotatable_distance(len(corners)))])
    assert (x[:, 0] ** 4).sum() == pytest.approx(3 * (x[:, 0] ** 2 * x[:, 1] ** 2).sum())


def test_a_quadratic_is_recovered_beside_a_huge_constant():
    truth = Polynomial(1e9, np.array([1.0, -2, 0.5]), np.array([[2, 0.5, 0], [0.5, 1, -1], [0, -1, 3]]))
    points = np.vstack([two_level(3), axial(3, 1.5), np.zeros(3)])
    fitted = fit(points, truth(points), 2)
    assert fitted.determined
    assert fitted.surface.linear == pytest.approx(truth.linear, abs=1e-5)
    assert fitted.surface.quadratic == pytest.approx(truth.quadratic, abs=1e-5)
    assert fitted.lack_of_fit(Squares(0.0, 4)) == 1


def test_corners_alone_do_not_determine_a_quadratic():
    assert not fit(two_level(3), np.arange(8.0), 2).determined


def test_the_analysis_of_variance_matches_a_hand_calculation():
    # Slopes 2 and 3 explain 4 * 4 + 4 * 9. The interaction, 1, leaves 4 * 1, and the centre, 2 below the
    # corners' mean, leaves 4 * 5 / 9 * 2**2.
    points = np.vstack([two_level(2), [0, 0]])
    fitted = fit(points, [6, 8, 10, 16, 8], 1, counts=[1, 1, 1, 1, 5])
    misfit, pure = 4 + 80 / 9, Squares(2.0, 4)
    assert fitted.surface.linear == pytest.approx([2, 3])
    assert fitted.lack_of_fit(pure) == pytest.approx(stats.f.sf(misfit / 2 / 0.5, 2, 4))
    assert fitted.significance(pure) == pytest.approx(stats.f.sf(52 / 2 / ((misfit + 2) / 6), 2, 6))


def test_the_comparison_of_two_points_is_the_pooled_t_test():
    samples = np.array([3.0, 5, 4, 8]), np.array([1.0, 2, 4])
    high, low = (
        Reading(x=np.zeros(1), count=len(y), mean=y.mean(), squares=len(y) * y.var()) for y in samples
    )
    assert high.p_higher(low) == pytest.approx(stats.ttest_ind(*samples, alternative="greater").pvalue)


@pytest.mark.parametrize(
    ("diagonal", "kind", "stationary"),
    [((1, 2), "minimum", [-1, 1]), ((-1, -2), "maximum", [1, -1]), ((1, -2), "saddle", [-1, -1])],
)
def test_canonical_analysis_finds_and_names_the_stationary_point(diagonal, kind, stationary):
    canonical = surface([2, -4], np.diag(diagonal)).canonical()
    assert canonical.kind == kind
    assert canonical.stationary == pytest.approx(stationary)


def test_a_trough_has_no_stationary_point():
    canonical = surface([1, 0], [[1, 1], [1, 1]]).canonical()
    assert (canonical.kind, canonical.stationary) == ("ridge", None)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-3, 3), min_size=5, max_size=5),
    st.sampled_from([0.1, 1.0, 7.0]),
    st.integers(-90, 90),
)
def test_the_ridge_point_is_the_lowest_on_its_circle(numbers, radius, exponent):
    a, b, c, *linear = np.array(numbers) * 10.0**exponent
    quadratic = surface(linear, [[a, b], [b, c]])
    angles = np.linspace(0, 2 * np.pi, 721)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    point = quadratic.ridge(radius)
    assert np.linalg.norm(point) == pytest.approx(radius)
    assert quadratic(point) <= quadratic(circle).min() + 1e-8 * 10.0**exponent
