"""Lists, orders and subsets as coordinates."""

from collections import Counter

import numpy as np
import pytest
from pydantic import ValidationError

from surefoot import InvalidJob
from surefoot_methods.space import Space, Variable, copied

ORDER = {"type": "permutation", "items": ["cut", "weld", "paint", "pack"]}
SITES = {"type": "subset", "items": list("abcde")}
MIXED = {
    "staff": {"type": "int", "low": [0, 2, 5], "high": [9, 9, 5], "start": 5, "size": 3},
    "order": ORDER | {"start": ["pack", "cut", "weld", "paint"]},
    "sites": SITES | {"size": [1, 3], "start": ["d", "b"]},
    "shift": {"choices": ["day", "night", "off"], "size": 2},
    "stock": {"low": 1, "high": 100, "log": True, "when": {"sites": ["a", "e"]}},
}


def test_a_point_has_its_lists_whole_and_a_subset_in_the_order_of_its_items():
    space = Space(MIXED, by_name=True)
    assert space.decode(space.start) == {
        "staff": [5, 5, 5],
        "order": ["pack", "cut", "weld", "paint"],
        "sites": ["b", "d"],
        "shift": ["day", "day"],
    }
    assert [space.names[i] for i in space.coordinates("staff")] == ["staff[0]", "staff[1]"]
    assert space.start[space.orders[0]].tolist() == [1, 2, 3, 0]


def test_samples_and_moves_are_points_that_survive_a_round_trip():
    space, rng = Space(MIXED), np.random.default_rng(0)
    points = space.sample(rng, 200)
    moved = space.varied(points, rng)
    assert (moved != points).any(axis=1).mean() > 0.9
    for x in np.vstack([points, moved[space.admits(moved)]]):
        point = space.decode(x)
        assert sorted(point["order"]) == sorted(ORDER["items"])
        assert 1 <= len(point["sites"]) <= 3
        assert ("stock" in point) == bool({"a", "e"} & set(point["sites"]))
        assert np.allclose(space.encode(point), space.settled(x[None])[0])


def test_orders_and_sizes_of_subsets_are_drawn_evenly():
    space = Space({"order": ORDER, "sites": SITES | {"size": [1, 4]}})
    points = list(map(space.decode, space.sample(np.random.default_rng(0), 4_800)))
    orders, sizes = Counter(tuple(p["order"]) for p in points), Counter(len(p["sites"]) for p in points)
    assert (len(orders), sorted(sizes)) == (24, [1, 2, 3, 4])
    assert all(140 < count < 260 for count in orders.values())
    assert all(1_080 < count < 1_320 for count in sizes.values())


def test_any_numbers_are_repaired_by_their_ranks():
    space = Space({"order": ORDER, "sites": SITES | {"size": 2}})
    x = space.repair(np.array([70, -3, 50, 50, 0.1, 0.3, -2, 0.2, 0]))
    assert space.decode(x) == {"order": ["weld", "paint", "pack", "cut"], "sites": ["b", "d"]}


def test_a_budget_on_a_subset_leaves_the_order_alone():
    space = Space({"order": ORDER, "sites": SITES | {"size": 2}}, ["5 * sites.a + 4 * sites.b <= 6"])
    point = space.decode(space.repair(np.array([3, 2, 1, 0, 1, 0.9, 0, 0.4, 0])))
    assert point["order"] == ORDER["items"][::-1]
    assert len(point["sites"]) == 2
    assert point["sites"] != ["a", "b"]


@pytest.mark.parametrize(
    ("variable", "constraints", "count"),
    [
        (ORDER, [], 24),
        (ORDER, ["v.weld < v.cut", "v.pack == 3"], 3),
        (SITES, [], 32),
        (SITES | {"size": [0, 1]}, [], 6),
        (SITES | {"size": 2}, ["v.a + v.b <= 1"], 9),
        (SITES | {"size": 5}, [], 1),
        (SITES | {"size": 0}, [], 1),
        ({"type": "permutation", "items": [7]}, [], 1),
        ({"type": "int", "low": 0, "high": 3, "size": 3}, ["v[:-1] < v[1:]"], 4),
    ],
)
def test_a_small_space_lists_each_point_once(variable, constraints, count):
    assert len(Space({"v": variable}, constraints).listing(100)) == count


def test_a_point_may_give_a_list_whole_or_by_one_value_or_in_part():
    space = Space({"staff": {"type": "int", "low": 0, "high": 9, "size": 3}})
    given = [{"staff": [1, 2, 3]}, {"staff": 7}, {"staff[1]": 9}]
    assert [space.decode(space.encode(point))["staff"] for point in given] == [
        [1, 2, 3],
        [7, 7, 7],
        [4, 9, 4],
    ]
    with pytest.raises(ValueError, match=r"staff\[2\]: 12 is outside 0 to 9"):
        space.encode({"staff": [1, 2, 12]})
    with pytest.raises(ValueError, match="has 2 values; give 3"):
        space.encode({"staff": [1, 2]})


def test_arrays_tuples_and_ranges_are_lists():
    assert Variable(low=np.zeros(2), high=(1, 2), start=np.array([0.5, 1]), size=2).high == [1, 2]
    assert Variable(type="subset", items=range(3), size=(1, 2)).items == [0, 1, 2]


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ({"low": [0, 1], "high": 5}, "add size: 2"),
        ({"low": [0, 1], "high": 5, "size": 3}, "low has 2 values, but size is 3"),
        ({"low": [0, 6], "high": 5, "size": 2}, r"at \[1\], low \(6\) is above high"),
        ({"low": 0, "high": 5, "size": 0}, "one count of 1 or more"),
        ({"low": 0, "high": 5, "size": [1, 2]}, "one count of 1 or more"),
        ({"items": ["a"]}, "use type permutation"),
        ({"type": "permutation"}, "needs items"),
        ({"type": "permutation", "choices": ["a"]}, "list them under items"),
        ({"type": "permutation", "items": [1, "1"]}, "twice"),
        ({"type": "permutation", "items": range(201)}, "the limit is 200"),
        (ORDER | {"size": 2}, "holds every item"),
        (ORDER | {"start": ["cut", "weld", "paint"]}, "lacks 'pack'"),
        (ORDER | {"start": ["cut", "cut", "paint", "pack"]}, "has 'cut' twice"),
        (ORDER | {"start": ["cut", "wold", "paint", "pack"]}, "did you mean 'weld'"),
        (SITES | {"size": 6}, "there are 5 items"),
        (SITES | {"size": [3, 2]}, r"\[least, most\]"),
        (SITES | {"size": 2, "start": ["a"]}, "has 1 items; list 2"),
        (SITES | {"start": "a"}, "is not a list"),
    ],
)
def test_a_bad_variable_is_refused_with_a_remedy(variable, message):
    with pytest.raises(ValidationError, match=message):
        Variable(**variable)


@pytest.mark.parametrize(
    ("more", "keys", "message"),
    [
        ({"order.cut": {"low": 0, "high": 1}}, {}, "has the name of another"),
        ({"x": {"low": 0, "high": 1, "size": 1_000}}, {}, "the limit is 1,000"),
        ({"x": {"low": 0, "high": 1, "when": {"order": ["cut"]}}}, {}, "such as order.cut"),
        ({}, {"constants": {"order": 1}}, "constants.order: is a variable too"),
        ({"x": {"low": 0, "high": 1, "size": 600}}, {"constraints": ["0 <= x <= 1"] * 5}, "more than 5,000"),
    ],
)
def test_variables_that_do_not_go_together_are_refused(more, keys, message):
    with pytest.raises(InvalidJob, match=message):
        Space({"order": ORDER} | more, **keys)


def test_a_copy_of_a_point_shares_no_list_with_it():
    point = {"order": ["a"], "table": {"rows": [[1]]}}
    other = copied(point)
    other["order"].pop()
    other["table"]["rows"][0].pop()
    assert point == {"order": ["a"], "table": {"rows": [[1]]}}
