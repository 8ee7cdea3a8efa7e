import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

from surefoot_methods.search.pattern.cone import generators
from surefoot_methods.search.pattern.poll import distinct, poll_points
from surefoot_methods.space import Space


def moves(variables, constraints=(), mesh=1.0, project=False):
    space = Space(variables, constraints)
    rng = np.random.default_rng(0)
    points = poll_points(space, space.start, np.full(space.dimension, mesh), rng, project=project)
    assert space.admits(points).all()
    return {tuple(move) for move in np.round(points - space.start, 9).tolist()}


def free(names, start=0, **more):
    return {name: {"start": start, "scale": 1, **more} for name in names}


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(0, 2), st.integers(0, 9))
def test_the_directions_generate_exactly_the_cone(seed, dimension, equalities, inequalities):
    rng = np.random.default_rng(seed)
    inside = rng.integers(-2, 3, dimension)
    # Small whole coefficients make repeated, opposite and dependent constraints common.
    tied = rng.integers(-1, 2, (equalities, dimension)).astype(float)
    walls = rng.integers(-2, 3, (inequalities, dimension)).astype(float)
    walls[walls @ inside > 0] *= -1
    found = generators(tied, walls, np.ones(dimension), limit=1000)
    assert np.abs(found @ tied.T).max(initial=0) < 1e-8
    assert (found @ walls.T).max(initial=0) < 1e-8
    # Moreau: what is left of any vector after projecting it on the polar cone lies in the cone.
    normals = np.vstack([tied, -tied, walls, np.zeros(dimension)]).T
    for target in rng.normal(size=(5, dimension)):
        tangent = target - normals @ nnls(normals, target)[0]
        assert nnls(np.vstack([found, np.zeros(dimension)]).T, tangent)[1] < 1e-7


def test_away_from_any_boundary_the_poll_follows_the_axes():
    assert moves(free("ab"), ["a + b <= 5"], mesh=0.5) == {(0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5)}


def test_on_a_slanted_boundary_the_poll_runs_along_it():
    assert {(1, -0.5), (-1, 0.5)} <= moves(free("ab"), ["a + 2 * b <= 0"])


def test_at_the_apex_of_a_pyramid_the_poll_takes_all_four_edges():
    found = moves(free("xyz"), ["x <= z", "-x <= z", "y <= z", "-y <= z"])
    assert {(1, 1, 1), (1, -1, 1), (-1, 1, 1), (-1, -1, 1)} <= found


def test_a_corner_with_thousands_of_edges_gives_a_small_poll():
    names = [f"x{i}" for i in range(14)]
    found = moves(
        free([*names, "z"]), [f"{sign}{name} <= z" for name in names for sign in "+-"], project=True
    )
    assert 0 < len(found) <= 8 * 15


def test_integers_tied_by_an_equality_move_in_whole_exchanges():
    assert moves(free("ab", 6, type="int"), ["2 * a + 3 * b == 30"], mesh=0.01) == {(3, -2), (-3, 2)}


def test_a_share_at_zero_can_be_raised_from_the_one_that_holds_everything():
    shares = free("ab", 0, low=0, high=1) | free("c", 1, low=0, high=1)
    assert moves(shares, ["a + b + c == 1"], mesh=0.25) == {(0.25, 0, -0.25), (0, 0.25, -0.25)}


@pytest.mark.parametrize(("project", "expected"), [(False, {(-1,)}), (True, {(-1,), (0.4,)})])
def test_a_step_past_a_bound_is_dropped_or_projected(project, expected):
    assert moves(free("a", high=0.4), project=project) == expected


def test_a_fine_mesh_still_moves_one_step_of_a_logarithmic_grid():
    space = Space({"n": {"type": "int", "low": 1, "high": 1000, "log": True, "start": 2}})
    points = poll_points(space, space.start, np.array([1e-6]), np.random.default_rng(0), project=False)
    assert sorted(space.decode(x)["n"] for x in points) == [1, 3]


def test_a_variable_that_is_switched_off_is_neither_polled_nor_told_apart():
    variables = {"k": {"choices": ["off", "on"]}, **free("a"), **free("t", when={"k": ["on"]})}
    assert moves(variables) == {(0, 1, 0), (0, -1, 0)}
    assert len(distinct(Space(variables), np.array([[0.0, 0, 0], [0, 0, 1], [1, 0, 0], [1, 0, 1]]))) == 3
