import numpy as np
import pytest
from sqlalchemy import event, insert
from support.models import BOWL_VARIABLES, bowl

import surefoot
from surefoot_db import Store
from surefoot_db.records import IterationRow
from surefoot_db.tables import iterations
from surefoot_engine.engine import Engine
from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.reports.overview import overview
from surefoot_engine.service.jobs import JobService
from surefoot_engine.simulators.work import pack_floats
from surefoot_engine.spec.validation import parse_job


def overview_of(location, model, variables=None, **job):
    result = surefoot.optimize(model, variables, store=location, seed=1, **job)
    with Store(location) as store:
        return overview(Engine(store), result.job)


def with_history(store, values, *, dimension=2, **job):
    """A job whose iterations have these values. Running so many would take minutes."""
    engine = Engine(store)
    variables = {f"x{i}": {"low": 0, "high": 1} for i in range(dimension)}
    keys = {"simulator": {"pull": True}, "variables": variables, "method": "spsa", "budget": 1_000_000, **job}
    job_id = JobService(engine).submit(parse_job(keys)).id
    best, shape = pack_floats(np.full(dimension, 1 / 3)), pack_floats(np.full((10, dimension), 2 / 3))
    same = {"phase": "search", "best": best, "error": 0.1, "log": "{}", "shape": shape}
    rows = [IterationRow(number=n, replications=50 * n, value=y, **same) for n, y in enumerate(values, 1)]
    with store.database.writing() as connection:
        connection.execute(insert(iterations), [vars(row) | {"job_id": job_id} for row in rows])
    return engine, job_id


@pytest.mark.parametrize(("goal", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_long_history_is_thinned_and_keeps_its_best_points(location, goal, sign):
    values = np.random.default_rng(1).normal(size=10_000)
    with Store(location) as store:
        engine, job_id = with_history(store, [*(sign * values).tolist(), None], **{goal: "value"})
        shown = overview(engine, job_id)
        later = overview(engine, job_id, "9990")
    numbers = [iteration.number for iteration in shown.iterations]
    assert shown.thinned
    assert 300 < len(numbers) <= 400
    assert {1, 2, 10_001, *(np.argsort(values)[:10] + 1)} <= set(numbers)
    assert 0 < np.diff(numbers).min() <= np.diff(numbers).max() < 50
    assert [iteration.number for iteration in later.iterations] == list(range(9990, 10_002))
    assert (later.thinned, later.next) == (False, "10002")


def test_the_database_works_no_harder_for_a_history_ten_times_as_long():
    def instructions(length):
        with Store() as store:
            engine, job_id = with_history(store, np.random.default_rng(1).normal(size=length).tolist())
            ticks = []

            @event.listens_for(store.database.engine, "checkout")
            def count(connection, *_):
                connection.set_progress_handler(lambda: ticks.append(1), 100)

            overview(engine, job_id)
            return len(ticks)

    assert 0 < instructions(20_000) < 1.2 * instructions(2_000)


def test_the_reply_stays_small_with_many_variables():
    with Store() as store:
        shown = overview(*with_history(store, [0.0] * 500, dimension=300))
    assert len(shown.iterations) > 50
    assert len(shown.model_dump_json()) < 3_000_000


def test_a_million_replications_give_a_small_reply_with_their_effects_and_failures(tmp_path):
    @surefoot.batch
    def model(x, seeds):
        noise = np.random.default_rng([int(seeds[0]), int(1e9 * x["a"])]).normal(size=len(seeds))
        return np.where(np.asarray(seeds) % 1000 == 0, np.nan, 5 * (x["a"] - 0.3) ** 2 + noise)

    variables = {"a": {"low": 0, "high": 1}, "b": {"low": 0, "high": 1}}
    method = {"name": "spsa", "replications": 10_000}
    shown = overview_of(
        tmp_path / "s.db", model, variables, method=method, budget=1_000_000, common_random_numbers=False
    )
    assert shown.job.replications > 800_000
    assert len(shown.model_dump_json()) < 100_000
    assert [(e.variable, e.matters) for e in shown.effects[0].variables] == [("a", True), ("b", False)]
    assert len(shown.failures) == 1
    assert shown.failures[0].seed % 1000 == 0


def test_failures_are_grouped_by_kind_with_a_point_and_seed_that_repeat_them(location):
    def model(x, seed):
        if seed % 10 == 0:
            raise ValueError(f"diverged at {x['a']} after {seed} steps")
        if seed % 30 == 1:
            raise KeyError("licence")
        return bowl(x, seed)

    shown = overview_of(location, model, BOWL_VARIABLES, budget=400)
    diverged, licence = shown.failures
    assert diverged.count + licence.count == shown.job.failed_replications
    assert f"diverged at {diverged.x['a']} after {diverged.seed} steps" in diverged.message
    assert "licence" in licence.message
    assert sum(shown.phases.values()) == shown.job.replications


def test_the_effects_under_a_measure_are_those_on_the_outputs_behind_it(tmp_path):
    job = {"measures": {"bad_day": "quantile(value, 0.8)"}, "minimize": "bad_day", "budget": 1200}
    shown = overview_of(tmp_path / "s.db", bowl, BOWL_VARIABLES, **job)
    assert [effects.output for effects in shown.effects] == ["value"]


def test_a_long_ranking_is_cut_and_the_words_say_so(tmp_path):
    scenarios = [{"n": n} for n in range(60)]
    shown = overview_of(tmp_path / "s.db", lambda x, seed: -x["n"], scenarios=scenarios, budget=1000)
    assert [one.x["n"] for one in shown.job.result.selection.ranking] == list(range(59, 39, -1))
    assert shown.reasons[0].startswith("60 candidates")
    assert "Of the next 19, 19 were shown to be no better." in shown.reasons[0]
    assert (shown.variables, shown.effects, shown.next) == ({}, [], None)


def test_no_phase_is_negative_when_a_step_ends_between_the_reading_of_the_count_and_of_the_checkpoint():
    ledger = Ledger()
    ledger.charge("search", 40, 40)
    assert ledger.phases("selection", 30) == {"search": 40}
    assert ledger.phases("selection", 45) == {"search": 40, "selection": 5}
