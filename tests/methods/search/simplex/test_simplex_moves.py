"""One Nelder-Mead move, against hand calculation, and the geometry that keeps a simplex whole."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surefoot_methods.core.trial import drive, independent
from surefoot_methods.search.simplex.geometry import replacement, span
from surefoot_methods.search.simplex.moves import Mover, MoveRules, Points
from surefoot_methods.search.simplex.nelder_mead import RULES
from surefoot_methods.space import Space

PLANE = Space({name: {"start": 0, "scale": 1} for name in "ab"})
TRIANGLE = Points(x=np.array([[0.0, 0], [2, 0], [0, 2]]), means=np.array([1.0, 2, 3]), errors=np.zeros(3))
# The centroid is (1, 0), so the reflection is (2, -2).


def move(rules, responses):
    answers = iter(responses)
    respond = independent(lambda x, count: np.full(count, next(answers)))
    (simplex, name), spent = drive(Mover(PLANE, rules, 1).move(TRIANGLE), respond)
    assert spent == len(responses)
    return name, simplex.x.tolist()


@pytest.mark.parametrize(
    ("rules", "responses", "name", "vertices"),
    [
        (MoveRules(), [1.5], "reflect", [[0, 0], [2, -2], [2, 0]]),
        (MoveRules(), [0, 0.5], "expand", [[3, -4], [0, 0], [2, 0]]),
        (MoveRules(greedy=True), [0, 0.5], "reflect", [[2, -2], [0, 0], [2, 0]]),
        (MoveRules(), [0, 1.5], "reflect", [[2, -2], [0, 0], [2, 0]]),
        (MoveRules(), [2.5, 2.4], "contract", [[0, 0], [2, 0], [1.5, -1]]),
        (MoveRules(), [4, 2.9], "contract", [[0, 0], [2, 0], [0.5, 1]]),
        (RULES["nmsm1"], [2.5, 2.6, 5, 6], "shrink", [[0, 0], [1, 0], [0, 1]]),
        (RULES["classic"], [2.5, 2.6, 5, 6], "shrink", [[0, 0], [1, 0], [1, -1]]),
        (RULES["nmsm2"], [4, 4, 7, 5, 6], "shrink", [[1.8, 0], [0, 1.8], [0, 0]]),
        (RULES["rs9"], [2.5, 2.6, 7, 5, 6], "shrink", [[1.8, 0], [1.8, -1.8], [0, 0]]),
    ],
)
def test_each_move_lands_where_the_papers_say(rules, responses, name, vertices):
    assert move(rules, responses) == (name, vertices)


def test_the_first_simplex_steps_along_each_axis():
    assert span(PLANE, np.array([1.0, 2]), np.array([0.5, 3])).tolist() == [[1, 2], [1.5, 2], [1, 5]]


def test_a_simplex_in_a_corner_points_inward():
    space = Space({name: {"low": 0, "high": 10} for name in "ab"})
    assert span(space, np.array([10.0, 0]), space.scale).tolist() == [[10, 0], [8, 0], [10, 2]]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([0, 0.01, 0.3, 1]), min_size=3, max_size=3),
    st.sampled_from([[], ["a + b + c <= 1"], ["a <= b", "b <= c"], ["a + b + c == 1"], ["a <= b", "b <= a"]]),
    st.sampled_from([0.01, 0.2, 5]),
)
def test_a_first_simplex_has_every_dimension_that_the_region_has(start, constraints, edge):
    variables = {name: {"low": 0, "high": 1, "start": x} for name, x in zip("abc", start, strict=True)}
    space = Space(variables, constraints)
    vertices = span(space, space.start, np.full(3, edge))
    dimension = 2 if constraints in (["a + b + c == 1"], ["a <= b", "b <= a"]) else 3
    assert space.admits(vertices).all()
    assert len(vertices) == dimension + 1
    assert np.linalg.matrix_rank(vertices - vertices[0], tol=0.02 * min(edge, 1)) == dimension


def test_a_projection_is_taken_unless_it_would_flatten_the_simplex():
    def floor(low):
        return Space({"a": {"low": -9, "high": 9}, "b": {"low": low, "high": 9}})

    assert replacement(floor(-1), TRIANGLE.x, np.array([2.0, -2])).tolist() == [2, -1]
    assert replacement(floor(0), TRIANGLE.x, np.array([2.0, -2])) is None
