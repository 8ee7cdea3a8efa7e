"""Beyond a hundred variables, `auto` searches them in sections."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from auto_support import answer, bowl, box, context_for, normal, own_stream, states

import surefoot
from surefoot_methods.core.sampling import Samples
from surefoot_methods.core.trial import drive, independent, iterations
from surefoot_methods.search.auto import Auto, tuning
from surefoot_methods.search.auto.method import AutoState
from surefoot_methods.search.auto.section import Section, next_free, shuffled
from surefoot_methods.space import Space

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def small_sections(monkeypatch):
    """The same code on jobs that take a moment."""
    monkeypatch.setattr(tuning, "MOST_TOGETHER", 6)


def exact(mean):
    return independent(lambda x, count: np.full(count, mean(x)))


def test_a_thousand_variables_take_little_more_memory_than_a_hundred():
    def sizes(variables):
        run = iterations(Auto(), context_for(box(variables, -5, 5, -1), 17 * variables), exact(bowl), 0)
        tracemalloc.start()
        try:
            state = next(state for state, spent in run if spent > 400)
            return np.array([len(state.model_dump_json()), tracemalloc.get_traced_memory()[1]])
        finally:
            tracemalloc.stop()

    assert (sizes(1000) < 2.5 * sizes(100)).all()  # a single 1,000 x 1,000 matrix would break either


def test_three_hundred_variables_make_progress():
    assert bowl(answer(normal(bowl), box(300, -5, 5, -1), 1500)) < 0.1 * 1200


def test_every_variable_has_one_turn_in_a_sweep(small_sections):
    history = states(normal(bowl), context_for(box(20, -5, 5, -1), 300))
    turns = dict.fromkeys(tuple(state.sweep.free) for state in history[1:])
    assert sorted(i for turn in turns for i in turn) == list(range(20))


def test_later_sweeps_bring_variables_that_interact_to_the_optimum(small_sections):
    def chain(x):
        return bowl(x) + 3 * (np.diff(x) ** 2).sum()

    assert chain(answer(normal(chain, 0.1), box(12, -5, 5, -3), 2500)) < 0.02 * 192


def test_sections_keep_to_the_space_and_fill_the_slots(small_sections):
    variables = {
        **box(8, 0, 10, 5),
        **{f"n{i}": {"type": "int", "low": 1, "high": 64, "log": True, "start": 30} for i in range(2)},
        "rate": {"low": 0.1, "high": 10, "start": 8},
        "rule": {"choices": ["a", "b", "c"]},
        "extra": {"low": 0, "high": 3, "when": {"rule": ["b"]}},
    }
    constraints = [" + ".join(box(6, 0, 0, 0)) + " == 30", "x06 + x07 >= 6"]
    context, rng = context_for(variables, 1600, constraints, parallelism=4), np.random.default_rng(0)
    target = np.array([2, 3, 4, 6, 7, 8, 1, 1, np.log(4), np.log(4), 1, 1, 1])

    def respond(stage):
        assert context.space.admits(stage.points).all()
        return [
            Samples.of(x, rng.normal(((x - target) ** 2).sum(), 0.1, n))
            for x, n in zip(stage.points, stage.counts, strict=True)
        ]

    (*_, state), spent = zip(*iterations(Auto(), context, respond, 0), strict=True)
    assert spent[-1] == 1600
    assert all(count % 4 == 0 for count in spent)
    assert ((state.best - target) ** 2).sum() < 8 + 2  # 8 is the least that the inequality allows
    assert context.space.admits(np.array(Auto().finalists(context, state))).all()


def test_variables_that_equalities_tie_can_move():
    names, rng = list(box(40, 0, 1, 0.5)), np.random.default_rng(0)
    space = Space(box(40, 0, 1, 0.5), [f"{a} == {b}" for a, b in zip(names[:20], names[20:], strict=True)])
    order = shuffled(space, rng)
    assert sorted(order) == list(range(40))
    assert (np.abs(order[::2] - order[1::2]) == 20).all()
    section = Section(space, space.start, next_free(space, np.arange(40), 10, rng))
    assert section.dimension - np.linalg.matrix_rank(section.a_eq) >= 5


def test_the_best_start_or_earlier_run_leads(small_sections):
    context = context_for(box(8, -5, 5, -3), 100)
    for given in ({"starts": (context.space.start, np.ones(8))}, {"known": (Samples.of(np.ones(8), [0]),)}):
        assert (states(normal(bowl), replace(context, **given))[1].best == 1).all()


def test_a_restored_sweep_goes_on_as_the_original(small_sections):
    context = context_for(box(8, -5, 5, -3), 200)
    history = list(iterations(Auto(), context, exact(bowl), 0))
    for number, (state, spent) in enumerate(history[:-1]):
        restored, rng = (
            AutoState.model_validate_json(state.model_dump_json()),
            np.random.default_rng([0, number]),
        )
        after, _ = drive(Auto().iterate(replace(context, spent=spent), restored, rng), exact(bowl))
        assert after.model_dump_json() == history[number + 1][0].model_dump_json()


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_search_in_all_variables_goes_on_in_sections(monkeypatch, version):
    monkeypatch.setattr(tuning, "MOST_GLOBAL", 0)
    context = context_for(box(8, -5, 5, -3), 300)
    state = states(normal(bowl), context)[2]
    stored = json.loads(state.model_dump_json(exclude={"sweep", "plain"} if version == 1 else {"sweep"}))
    monkeypatch.setattr(tuning, "MOST_TOGETHER", 6)
    restored = AutoState.model_validate(Auto.upgrade(stored, 1) if version == 1 else stored)
    assert Auto().finalists(context, restored)
    after, _ = drive(Auto().iterate(context, restored, np.random.default_rng(0)), exact(bowl))
    assert after.race is None
    assert (after.sweep.through == state.best).all()


def test_a_limit_on_all_variables_is_met_and_confirmed(small_sections):
    def simulate(point, seed):
        x, rng = np.array(list(point.values())), own_stream(point, seed)
        return {"cost": (x**2).sum() + rng.normal(0, 0.1), "level": x.mean() + rng.normal(0, 0.02)}

    require = [{"output": "level", "at_least": 1, "tolerance": 0.01}]
    result = surefoot.optimize(
        simulate, box(12, 0, 5, 3), minimize="cost", require=require, budget=2000, seed=0
    )
    assert result.requirements[0].verdict == "meets"
    assert sum(value**2 for value in result.best.values()) < 12 + 0.05 * (108 - 12)
