import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surefoot import InvalidJob
from surefoot_methods.space import Space


def values(space, name="x"):
    return sorted(space.decode(x)[name] for x in space.listing(100))


def test_a_step_gives_clean_values_up_to_the_bound():
    assert repr(values(Space({"x": {"low": 0, "high": 1, "step": 0.3}}))) == "[0.0, 0.3, 0.6, 0.9]"
    assert values(Space({"x": {"low": 0.1, "high": 0.7, "step": 0.2}})) == [0.1, 0.3, 0.5, 0.7]


def test_a_start_far_along_a_fine_grid_is_on_it():
    space = Space({"x": {"low": 0, "high": 5000, "step": 0.1, "start": 4095.1}})
    assert space.contains(space.declared_start)
    assert space.decode(space.start) == {"x": 4095.1}


def test_a_log_variable_starts_at_the_geometric_middle_and_keeps_its_bounds():
    space = Space({"x": {"low": 0.1, "high": 1000, "log": True}})
    assert [space.decode(x)["x"] for x in (space.lower, space.start, space.upper)] == [0.1, 10, 1000]
    assert values(Space({"x": {"type": "int", "low": 1, "high": 5, "log": True}})) == [1, 2, 3, 4, 5]


def test_integers_and_choices_keep_their_types():
    choices = [1, True, "1", 2.5, None, "no"]
    space = Space({"n": {"type": "int", "low": 3, "high": 3}, "x": {"choices": choices}})
    assert repr([space.decode(x) for x in space.listing(10)]) == repr([{"n": 3, "x": c} for c in choices])


def test_a_variable_is_left_out_unless_its_whole_chain_of_conditions_holds():
    space = Space(
        {
            "deep": {"choices": [7], "when": {"mid": 1}},
            "mid": {"type": "int", "low": 0, "high": 1, "when": {"top": ["on"]}},
            "top": {"choices": ["off", "on"]},
        }
    )
    assert [space.decode(x) for x in space.listing(10)] == [
        {"top": "off"},
        {"mid": 0, "top": "on"},
        {"deep": 7, "mid": 1, "top": "on"},
    ]


def test_neighbours_follow_the_map_and_default_to_all():
    space = Space({"x": {"choices": [1, 2, 3], "neighbours": {1: [2]}}})
    near = {k: [space.decode(y)["x"] for y in space.neighbours(space.encode({"x": k}))] for k in (1, 2)}
    assert near == {1: [2], 2: [1, 3]}


def test_repair_is_the_nearest_point():
    space = Space({name: {"low": 0, "high": 1} for name in "ab"}, ["a + b <= 1"])
    assert space.repair(np.array([1.0, 0.6])) == pytest.approx([0.7, 0.3])


@pytest.mark.parametrize(
    ("variable", "constraints"),
    [
        ({"low": 0, "high": 1}, ["a + b >= 3"]),
        ({"low": 0, "high": 1}, ["a + b == 1", "a + b == 1.5"]),
        ({"type": "int", "low": 0, "high": 9}, ["2a + 4b == 7"]),
        ({"type": "int", "low": 0, "high": 9}, ["0.2 <= a <= 0.8"]),
        ({"low": 1, "high": 1}, ["a + b <= 1"]),
    ],
)
def test_an_impossible_set_is_refused(variable, constraints):
    with pytest.raises(InvalidJob, match="constraints: no point"):
        Space(dict.fromkeys("ab", variable), constraints)


@given(st.integers(0, 10**6), st.integers(2, 6), st.booleans())
def test_repaired_points_satisfy_mixed_constraints_in_any_units_after_rounding(seed, size, equality):
    rng = np.random.default_rng(seed)
    whole = rng.random(size) < 0.5
    units = np.where(whole, 1.0, 10.0 ** rng.integers(-4, 6, size))
    inside, rows = rng.integers(1, 9, size) * units, rng.choice([-2, -1, 1, 3], (3, size)) / units
    variables = {
        f"v{i}": {"type": "int" if whole[i] else "float", "low": 0, "high": 10 * units[i]}
        for i in range(size)
    }
    sums = [" + ".join(f"{a!r} * v{i}" for i, a in enumerate(row)) for row in rows.tolist()]
    signs = ["==" if equality else "<=", "<=", "<="]
    space = Space(
        variables, [f"{s} {sign} {round(b)}" for s, sign, b in zip(sums, signs, rows @ inside, strict=True)]
    )
    for x in space.sample(rng, 3):
        point = np.array(list(space.decode(x).values()))
        excess = rows @ point - rows @ inside
        assert excess.max() < 1e-8
        assert not equality or excess[0] > -1e-8
        assert np.array_equal(space.repair(x), x)
