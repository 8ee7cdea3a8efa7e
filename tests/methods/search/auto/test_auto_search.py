"""What the search finds, on functions and spaces that each break an assumption."""

import numpy as np
import pytest
from auto_support import answer, bowl, box, context_for, normal, rosenbrock, states

from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.core.trial import independent, iterations
from surefoot_methods.search.auto import Auto
from surefoot_methods.search.auto.design import capacity
from surefoot_methods.space import Space
from surefoot_methods.space.region import Region

# Only numerical warnings: a file that another test left open warns in whichever test collects the garbage.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_rosenbrock_without_noise_is_solved_to_a_millionth():
    assert rosenbrock(answer(normal(rosenbrock, 0), box(2, -5, 5, [-1.2, 1]), 600)) < 1e-6


def test_the_answer_is_far_more_exact_than_one_replication():
    assert bowl(answer(normal(bowl), box(4, -5, 5, -3), 600)) < 0.05


@pytest.mark.parametrize(("output", "unit"), [(2.0**-60, 1), (2.0**40, 1), (1, 2.0**-14), (1, 2.0**17)])
def test_units_do_not_change_the_answer(output, unit):
    plain = answer(normal(bowl), box(2, -5, 5, -3), 60)
    draw = normal(lambda x: output * bowl(x / unit), output)
    assert answer(draw, box(2, -5 * unit, 5 * unit, -3 * unit), 60) / unit == pytest.approx(plain, abs=0.02)


def test_fifty_replications_are_enough_for_one_variable():
    assert (
        np.median([bowl(answer(normal(bowl), box(1, -5, 10, 8), 50, seed=seed)) for seed in range(5)]) < 0.1
    )


def test_a_hundred_variables_make_progress():
    assert bowl(answer(normal(bowl), box(100, -5, 5, -1), 1500)) < 0.05 * 400


def test_an_optimum_far_beyond_the_first_step_is_reached_without_bounds():
    variables = {name: {"start": 0, "scale": 1} for name in "ab"}
    best = answer(normal(lambda x: bowl((x - [300, -50]) / 10), 0.1), variables, 400)
    assert best == pytest.approx([310, -40], abs=1)


def test_an_optimum_on_a_bound_is_exactly_on_it():
    best = answer(normal(lambda x: 5 * x[0] + bowl(x[1:]), 0.1), box(3, 0, 4, 3), 200)
    assert best[0] == 0


def test_ten_shares_keep_their_sum():
    target, variables = np.arange(10) / 45, box(10, 0, 1, 0.1)
    draw = normal(lambda x: 100 * ((x - target) ** 2).sum(), 0.3)
    assert answer(draw, variables, 600, [" + ".join(variables) + " == 1"]) == pytest.approx(target, abs=0.02)


def test_integers_with_a_fixed_sum_are_found_exactly():
    target, variables = [7, 0, 5], box(3, 0, 12, 4, "int")
    draw = normal(lambda x: ((x - target) ** 2).sum())
    assert answer(draw, variables, 200, [" + ".join(variables) + " == 12"]).tolist() == target


def test_many_categoricals_are_learnt_together():
    variables = {f"c{i}": {"choices": [0, 1, 2, 3]} for i in range(8)}
    target = np.arange(8) % 3 + 1
    assert (answer(normal(lambda x: 2 * (x != target).sum()), variables, 600) == target).all()


def test_a_choice_that_is_worse_here_and_better_elsewhere_is_found():
    variables = {**box(2, -4, 4, 2), "rule": {"choices": ["usual", "other"]}}
    draw = normal(lambda x: 3 * bowl(-x[:2] / 2) if x[2] else 2 + bowl(x[:2] / 2), 0.3)
    assert answer(draw, variables, 600) == pytest.approx([-2, -2, 1], abs=0.3)


def test_budget_to_spare_finds_the_deeper_basin():
    def wells(x):
        return -max(np.exp(-((x[0] + 3) ** 2)), 2 * np.exp(-((x[0] - 3) ** 2)))

    variables = {"x": {"low": -5, "high": 5, "start": -3, "scale": 0.3}}
    assert answer(normal(wells, 0), variables, 800) == pytest.approx([3], abs=0.05)


def test_a_rare_cost_counts_at_its_mean():
    """Most runs favour x = 1, the mean 0.5: a fit that dropped outliers would go to the bound."""

    def draw(x, rng, count):
        return -x[0] + 0.05 * rng.standard_normal(count) + 20 * (rng.random(count) < x[0] ** 2 / 20)

    assert np.median([answer(draw, box(1, 0, 1, 0.1), 2000, seed=seed)[0] for seed in range(3)]) < 0.8


def test_a_wall_of_many_orders_of_magnitude_does_not_blind_the_fit():
    def wall(x):
        return (np.exp(10 * x) / 10 - x - 0.1).sum()

    assert wall(answer(normal(wall, 0.1), box(3, -8, 8, -4), 800)) < 0.05


def test_an_output_of_zero_or_one_is_optimized():
    def chance(x):
        return 1 - 0.9 * np.exp(-bowl(x) / 4)

    def draw(x, rng, count):
        return (rng.random(count) < chance(x)).astype(float)

    assert chance(answer(draw, box(2, -3, 3, -1), 800)) < 0.13


@pytest.mark.parametrize("mean", [lambda x: 0, lambda x: 5.1, lambda x: np.floor(np.abs(x - 1)).sum()])
def test_flat_outputs_give_no_numerical_trouble(mean):
    assert mean(answer(normal(mean, 0), box(3, -8, 8, -6), 300)) == mean(np.ones(3))


def test_pure_noise_does_not_lure_the_search_far():
    moved = [answer(normal(lambda x: 0), box(20, -1, 1, 0), 400, seed=seed) for seed in range(3)]
    assert np.median(np.abs(moved)) < 0.1


def test_shared_seeds_cancel_the_noise_that_points_have_in_common():
    def search(common):
        rng = np.random.default_rng(3)

        def respond(stage):
            shocks = 10 * rng.standard_normal((len(stage.points), stage.counts.max()))
            return [
                Samples.of(x, bowl(x) + shocks[group, :count] + 0.1 * rng.standard_normal(count))
                for x, count, group in zip(stage.points, stage.counts, stage.groups, strict=True)
            ]

        *_, (state, _) = iterations(Auto(), context_for(box(4, -3, 3, -2), 400, common=common), respond, 0)
        return bowl(state.best)

    assert search(common=True) < search(common=False) / 10


@pytest.mark.parametrize("common", [False, True])
def test_every_iteration_fills_its_slots_and_every_sample_is_learnt_from(common):
    rng, context = (
        np.random.default_rng(0),
        context_for(box(3, -5, 5, -3), 1040, parallelism=16, common=common),
    )
    respond = independent(lambda x, count: normal(bowl)(x, rng, count))
    history, spent = zip(*iterations(Auto(), context, respond, 0), strict=True)
    assert (np.array(spent) % 16 == 0).all()
    flying = [state.race.leader.trailing if state.race else state.campaign.flying for state in history[1:-1]]
    assert sum(stage is None for stage in flying) == 1  # where the local search takes over
    opened = next(state for state in reversed(history) if state.campaign).campaign.history.runs.sum()
    assert opened + history[-1].race.leader.spent + history[-1].race.spent == spent[-1] == 1040


def test_a_huge_budget_takes_few_iterations_and_bounded_memory():
    context = context_for(box(2, -5, 5, -3), 60_000)
    history = states(normal(bowl, 10), context)
    assert len(history) < 250
    assert max(len(state.race.leader.pool.points) for state in history if state.race) <= capacity(
        context.space
    )
    assert bowl(history[-1].best) < 0.01


def test_choices_are_searched_when_an_equality_fixes_every_number():
    choices = {"choices": list(range(20)), "start": 9}
    best = answer(
        normal(np.sum, 0.1), {"a": choices, "b": choices, "x": {"low": 0, "high": 3}}, 300, ["x == 2"]
    )
    assert best.tolist() == [0, 0, 2]


def test_an_iteration_writes_to_nothing_that_it_shares():
    """Replay starts from the same state and space again, so numpy is told to refuse any write to them."""

    def freeze(value):
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
        elif isinstance(value, Checkpoint | Space | Region):
            for part in vars(value).values():
                freeze(part)

    variables = {**box(2, -4, 4, 2), "rule": {"choices": ["usual", "other"]}}
    draw = normal(lambda x: 3 * bowl(-x[:2] / 2) if x[2] else 2 + bowl(x[:2] / 2), 0.3)
    context, rng = context_for(variables, 300), np.random.default_rng([0, 1])
    freeze(context.space)
    for state, _ in iterations(Auto(), context, independent(lambda x, count: draw(x, rng, count)), 0):
        freeze(state)
    assert state.model_dump_json() == states(draw, context_for(variables, 300))[-1].model_dump_json()
