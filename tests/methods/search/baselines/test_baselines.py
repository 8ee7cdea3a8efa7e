from itertools import islice, pairwise

import numpy as np
import pytest

from surefoot_methods.core.method import Context
from surefoot_methods.core.trial import independent, iterations
from surefoot_methods.search.baselines.approximation import Fdsa, Spsa
from surefoot_methods.search.baselines.random_search import RandomSearch
from surefoot_methods.space import Space


def run(method, function, variables, count, common=False):
    """The first states and stages of a search without noise."""
    space, stages = Space(variables), []
    respond = independent(lambda x, n: np.full(n, function(x)))
    context = Context(space, 1000, (space.start,), common=common)
    steps = iterations(method, context, lambda stage: stages.append(stage) or respond(stage), 0)
    return [state for state, _ in islice(steps, count)], stages


def free(names, **more):
    return {name: {"start": 0, "scale": 1, **more} for name in names}


@pytest.mark.parametrize("kind", [Spsa, Fdsa])
def test_steps_and_perturbations_shrink_as_spalls_gains_do(kind):
    states, stages = run(kind(step_size=0.2, perturbation=1), lambda x: 7 * x[0], free("a"), 4)
    stability = 0.1 * 1000 / 2
    second = 0.2 * ((stability + 1) / (stability + 2)) ** 0.602
    assert [state.best[0] for state in states] == pytest.approx([0, 0, -0.2, -0.2 - second])
    assert [np.ptp(stage.points) / 2 for stage in stages] == pytest.approx([1, 1, 2**-0.101])


def test_finite_differences_are_one_sided_at_a_bound():
    states, _ = run(Fdsa(step_size=0.2), lambda x: -x.sum(), free("a", low=0) | free("b"), 3)
    assert states[2].best == pytest.approx([0.2, 0.2])


@pytest.mark.parametrize(("kind", "points"), [(Spsa, 2), (Fdsa, 6)])
def test_the_two_sides_of_a_difference_share_their_seeds(kind, points):
    _, stages = run(kind(), np.sum, free("abc"), 3, common=True)
    assert stages[-1].groups.tolist() == 2 * list(range(points // 2))


def test_a_steepening_slope_cannot_throw_the_iterate_past_the_longest_step():
    states, _ = run(Spsa(max_step=0.5), lambda x: -np.exp(3 * x[0]), free("a"), 8)
    assert np.diff([state.best[0] for state in states]).max() == pytest.approx(0.5)


def test_a_flat_start_is_reported():
    assert run(Spsa(), lambda x: 1.0, free("a"), 9)[0][-1].stop == "flat"


def test_random_search_leans_towards_success_and_samples_more_each_iteration():
    states, _ = run(RandomSearch(), lambda x: abs(x[0] - 3), free("a"), 30)
    assert {state.log["move"] for state in states[1:]} == {"forward", "backward", "stay"}
    for count, (before, after) in enumerate(pairwise(states), 1):
        step = after.best - before.best - before.bias
        bias = {"forward": 0.2 * before.bias + 0.4 * step, "backward": before.bias + 0.4 * step}
        assert after.bias == pytest.approx(bias.get(after.log["move"], before.bias / 2))
        assert after.log["replications"] == count


@pytest.mark.parametrize("repair", [True, False])
def test_random_search_reaches_a_bound_exactly_only_if_it_repairs(repair):
    states, _ = run(RandomSearch(repair=repair), lambda x: -x[0], free("a", high=1), 20)
    assert 0.8 < states[-1].best[0] <= 1
    assert (states[-1].best[0] == 1) == repair
