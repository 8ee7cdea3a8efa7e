import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from surefoot_methods.core.sampling import Samples
from surefoot_methods.selection.tally import Tally
from surefoot_methods.stats.precedent import MOST_POINTS, Precedent, Replicates

NUMERIC = np.ones(1, dtype=bool)


def replicates(points, draw, count=2):
    outputs = np.array([[draw(x)] for x in points for _ in range(count)])
    return Replicates().add(np.array(points)[:, None], np.full(len(points), count), ["y"], outputs, ["y"])


@given(st.lists(st.lists(st.integers(-50, 50), min_size=2, max_size=6), min_size=2, max_size=4))
def test_the_jump_is_fishers_k3_over_k2_however_the_rounds_are_cut(rounds):
    tally, values = Tally.empty(1, 0), np.concatenate(rounds) + 1e6
    for each in rounds:
        tally, _ = tally.add(np.array([0]), [Samples.of(np.zeros(1), np.array(each) + 1e6)])
    expected = stats.kstat(values - 1e6, 3) / stats.kstat(values - 1e6, 2) if np.ptp(values) else 0
    assert (tally.jump[0, 0], Precedent.of(values).jump) == pytest.approx((expected, expected), abs=1e-5)


@pytest.mark.parametrize("size", [100, -100])
def test_pairs_of_runs_show_the_size_and_side_of_a_rare_outcome_but_not_the_slope(size):
    rng = np.random.default_rng(0)
    seen = replicates(rng.uniform(-1, 1, 400), lambda x: 10 * x + size * (rng.random() < 0.05))
    precedent = seen.near(np.zeros(1), "y", NUMERIC)
    assert precedent.jump == pytest.approx(size)
    assert precedent.variance == pytest.approx(0.0475 * size**2, rel=0.4)


def test_a_steep_function_without_noise_has_no_precedent():
    precedent = replicates(np.linspace(-3, 3, 50), lambda x: np.exp(5 * x)).near(np.zeros(1), "y", NUMERIC)
    assert (precedent.variance, precedent.jump) == (0, 0)


def test_noise_far_up_a_wall_does_not_count():
    rng = np.random.default_rng(0)
    seen = replicates(
        np.linspace(-3, 3, 200), lambda x: (1 + x**8) * rng.normal(10, 1) if abs(x) > 2 else rng.normal()
    )
    assert seen.near(np.zeros(1), "y", NUMERIC).variance < 1.5


@pytest.mark.parametrize(("level", "lent"), [(0.0, True), (500.0, False)])
def test_only_a_close_rival_lends_its_rare_cost(level, lent):
    outputs = np.concatenate([np.full(30, 1.0), [level + 90], np.full(29, level)])[:, None]
    seen = Replicates().add(np.array([[0.0], [1.0]]), np.array([30, 30]), ["y"], outputs, ["y"])
    assert seen.near(np.zeros(1), "y", ~NUMERIC).jump == pytest.approx(90 * lent)


def test_memory_is_bounded_and_outputs_may_come_and_go():
    seen, rng = Replicates(), np.random.default_rng(0)
    for names in (["a"], ["b", "a"], [f"y{i}" for i in range(100)]):
        seen = seen.add(rng.random((300, 1)), np.full(300, 2), names, rng.normal(size=(600, len(names))), [])
    seen = Replicates.model_validate_json(seen.model_dump_json())
    assert seen.table.shape == (4, MOST_POINTS, 16)
    assert seen.near(np.zeros(1), "b", NUMERIC).variance == pytest.approx(1, abs=0.5)
    assert seen.near(np.zeros(1), "y99", NUMERIC) == Precedent()
