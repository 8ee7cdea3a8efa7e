import itertools
import random
import tracemalloc

import numpy as np
import pytest

import surefoot
from surefoot import InvalidJob
from surefoot_methods.space import Space, polytope, region
from surefoot_methods.space.lattice import Lattice, reduction


def integers(count, high):
    return {f"v{i}": {"type": "int", "low": 0, "high": high} for i in range(count)}


def written(rows, sums, sign="=="):
    sides = (" + ".join(f"{a!r} * v{i}" for i, a in enumerate(row)) for row in np.asarray(rows).tolist())
    return [f"{side} {sign} {b!r}" for side, b in zip(sides, np.asarray(sums).tolist(), strict=True)]


def planted(count=30, high=20, largest=100):
    rng = np.random.default_rng(0)
    return rng.integers(1, largest, (3, count)), rng.integers(0, high + 1, count)


@pytest.fixture
def no_branching(monkeypatch):
    monkeypatch.setattr(region, "milp", lambda *_, **__: pytest.fail("branch and bound was needed"))


def test_reduction_finds_the_short_basis_of_a_skewed_lattice():
    vectors = np.array([[201.0, 1648], [37, 297]])
    change = reduction(vectors)
    assert abs(np.linalg.det(change)) == pytest.approx(1)
    assert np.abs(vectors @ change).T.tolist() == [[1, 32], [40, 1]]


def test_a_lattice_gives_the_nearest_solutions_first():
    lattice = Lattice(np.array([[0.6, 0.8]]), np.ones(2))  # 3a + 4b == 25
    assert lattice.near(np.array([4.0, 4.0]), np.array([5.0]), 3).tolist() == [[3, 4], [7, 1], [-1, 7]]


@pytest.mark.usefixtures("no_branching")
@pytest.mark.parametrize(("count", "high", "largest"), [(30, 20, 100), (30, 100, 10**6), (300, 20, 100)])
def test_tied_integers_are_repaired_to_near_points(count, high, largest):
    rows, inside = planted(count, high, largest)
    space = Space(integers(count, high), written(rows, rows @ inside))
    wanted = np.random.default_rng(1).uniform(0, high, (10, count))
    points = space.repair(wanted)
    assert (points @ rows.T == rows @ inside).all()
    assert np.array_equal(points, points.round().clip(0, high))
    relaxed = [space.region.project(x, np.ones(count, dtype=bool)) for x in wanted]
    assert np.sqrt(((points - relaxed) ** 2).mean(axis=1)).max() < high / 20


@pytest.mark.usefixtures("no_branching")
def test_one_of_the_few_solutions_among_a_billion_yes_or_no_choices_is_found():
    rows, inside = planted(high=1)
    assert (rows @ Space(integers(30, 1), written(rows, rows @ inside)).start == rows @ inside).all()


@pytest.mark.usefixtures("no_branching")
@pytest.mark.parametrize("form", ["decimals", "two inequalities", "repeated", "a float", "a limit"])
def test_ties_are_seen_however_they_are_written(form):
    (rows, inside), variables = planted(), integers(30, 20)
    constraints = written(rows, rows @ inside)
    if form == "decimals":
        constraints = written(rows / 100, rows @ inside / 100)
    elif form == "two inequalities":
        constraints = written(rows, rows @ inside, "<=") + written(rows, rows @ inside, ">=")
    elif form == "repeated":
        constraints += written([rows[0] + rows[1]], [(rows[0] + rows[1]) @ inside])
    elif form == "a float":
        variables["share"] = {"low": 0, "high": 10}
        constraints.append("v0 + v1 + v2 == 7 * share")
    else:
        constraints.append("v0 + v1 + v2 + v3 <= 12")
    space = Space(variables, constraints)
    points = space.sample(np.random.default_rng(1), 10)
    assert space.admits(points).all()
    assert (points[:, :30] @ rows.T == rows @ inside).all()
    assert len(np.unique(points, axis=0)) == 10


@pytest.mark.usefixtures("no_branching")
def test_equalities_whose_sum_is_even_on_one_side_and_odd_on_the_other_are_proved_unsolvable():
    rows, inside = planted()
    rows[1] += (rows[0] + rows[1]) % 2
    with pytest.raises(InvalidJob, match="constraints: no point"):
        Space(integers(30, 20), written(rows, rows @ inside + [1, 0, 0]))


def test_the_verdict_on_a_small_set_is_that_of_trying_every_point():
    rng, grid = np.random.default_rng(2), np.array(list(itertools.product(range(5), repeat=5)))
    verdicts = []
    for _ in range(60):
        rows = rng.integers(1, 12, (2, 5)) * rng.choice([-1, 1], (2, 5))
        sums = rows @ rng.integers(0, 5, 5) + rng.integers(0, 2, 2)
        verdicts.append((grid @ rows.T == sums).all(axis=1).any())
        if verdicts[-1]:
            assert (rows @ Space(integers(5, 4), written(rows, sums)).start == sums).all()
        else:
            with pytest.raises(InvalidJob, match="constraints: no point"):
                Space(integers(5, 4), written(rows, sums))
    assert 10 < sum(verdicts) < 50


def test_a_set_that_cannot_be_decided_is_not_called_empty_and_a_start_settles_it(monkeypatch):
    monkeypatch.setattr(region, "NODE_LIMIT", 5)
    rng = np.random.default_rng(3)
    rows, inside = rng.integers(1, 100, (4, 30)), rng.integers(0, 2, 30)
    slabs = written(rows, rows @ inside + 0.25, "<=") + written(rows, rows @ inside - 0.25, ">=")
    with pytest.raises(InvalidJob, match=r"neither found a point .* nor proved .* `start`"):
        Space(integers(30, 1), slabs)
    started = {
        name: v | {"start": int(x)} for (name, v), x in zip(integers(30, 1).items(), inside, strict=True)
    }
    assert np.array_equal(Space(started, slabs).start, inside)


@pytest.mark.usefixtures("no_branching")
def test_auto_searches_among_tied_integers():
    rows, best = planted()

    def loss(x):
        return sum((x[f"v{i}"] - value) ** 2 for i, value in enumerate(best.tolist()))

    def simulate(x, seed):
        assert (rows @ [x[f"v{i}"] for i in range(30)] == rows @ best).all()
        return loss(x) + random.Random(f"{x}{seed}").gauss(0, 1)

    variables, constraints = integers(30, 20), written(rows, rows @ best)
    result = surefoot.optimize(simulate, variables, constraints=constraints, budget=1000, seed=1)
    space = Space(variables, constraints)
    assert result.failed_replications == 0
    assert loss(result.best) < loss(space.decode(space.start)) / 10


def wide(count, kind, sign):
    variables = {f"v{i}": {"type": kind, "low": 0, "high": 10} for i in range(count)}
    return variables, written([1 + np.arange(count) * 7 % 13], [9 * count + 1], sign)


@pytest.mark.parametrize(("kind", "sign"), [("float", "<="), ("float", "=="), ("int", "<="), ("int", "==")])
def test_a_thousand_variables_take_less_memory_than_one_square_matrix(kind, sign):
    tracemalloc.start()
    try:
        space = Space(*wide(1000, kind, sign))
        points = space.sample(np.random.default_rng(1), 2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert space.admits(points).all()
    assert peak < 8 * 1000**2


@pytest.mark.parametrize("sign", ["<=", "=="])
def test_the_projection_for_many_variables_agrees_with_that_for_few(sign, monkeypatch):
    variables, constraints = wide(60, "float", sign)
    space = Space(variables, [*constraints, "v0 + v1 - v2 >= 9", "v3 + v4 <= 19"])
    x = np.random.default_rng(1).uniform(-2, 12, 60)
    dense = space.repair(x)
    monkeypatch.setattr(polytope, "MOST_DENSE", 10)
    monkeypatch.setattr(polytope, "nnls", lambda *_, **__: pytest.fail("the dense projection was needed"))
    assert space.repair(x) == pytest.approx(dense, abs=1e-6)


@pytest.mark.parametrize("bounds", [{"low": 0, "high": 1}, {"low": 0, "start": 1, "scale": 1}])
def test_an_empty_set_of_many_variables_is_refused(bounds):
    with pytest.raises(InvalidJob, match="constraints: no point"):
        Space({f"v{i}": bounds for i in range(250)}, ["v0 + v1 == 1", "v0 + v1 + v2 <= 0.5"])
