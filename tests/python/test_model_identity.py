"""One store never gives a model another's answer, and still resumes a model that only holds state."""

import datetime
import functools
import random
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from support.processes import environment

import surefoot
from surefoot._snapshot import Snapshot

JOB = {"scenarios": [{"a": 2}, {"a": 8}], "budget": 12, "validation": 0, "seed": 1}


@pytest.fixture
def optimize(tmp_path):
    return functools.partial(surefoot.optimize, store=tmp_path / "jobs.db", **JOB)


def bowl(x, seed, k=3):
    return (x["a"] - k) ** 2 + random.Random(seed).random()


class Bowl:
    def __init__(self, k):
        self.settings, self.calls, self.lock = {"k": k, "seen": []}, 0, threading.Lock()

    def __call__(self, x, seed):
        self.calls += 1
        self.last = x
        self.settings["seen"].append(seed)
        return bowl(x, seed, self.settings["k"])


def defined(source, **names):
    exec(source, names := {"bowl": bowl, "__name__": "__main__", **names})
    return names["simulate"]


BINDINGS = {
    "partial": lambda k: functools.partial(bowl, k=k),
    "closure": lambda k: lambda x, seed: bowl(x, seed, k),
    "default": lambda k: lambda x, seed, k=k: bowl(x, seed, k),
    "object with state": Bowl,
    "method": lambda k: Bowl(k).__call__,
    "batch": lambda k: surefoot.batch(lambda x, seeds: [bowl(x, seed, k) for seed in seeds]),
    "lambda": lambda k: defined(f"simulate = lambda x, seed: bowl(x, seed, {k})"),
    "global": lambda k: defined("def simulate(x, seed): return bowl(x, seed, K)", K=k),
}


@pytest.mark.parametrize("bind", BINDINGS.values(), ids=BINDINGS)
def test_two_settings_are_two_jobs_and_each_finds_its_own_again(optimize, bind, caplog):
    first, second, again = (optimize(bind(k)) for k in (2, 8, 2))
    assert (first.best, second.best) == ({"a": 2}, {"a": 8})
    assert first.job == again.job != second.job
    assert "another value of" in caplog.text


def test_state_does_not_hide_a_setting_nor_prevent_resuming(optimize, caplog):
    class Stopping(Bowl):
        def __call__(self, x, seed):
            if self.calls == 5:
                self.calls += 1
                raise KeyboardInterrupt
            return super().__call__(x, seed)

    with pytest.raises(KeyboardInterrupt):
        optimize(model := Stopping(2))
    resumed = optimize(model)
    assert "Resuming" in caplog.text
    assert optimize(model, budget=24).job == resumed.job
    model.settings["k"] = 8
    assert optimize(model).best == {"a": 8}
    assert "`settings.k`" in caplog.text


def test_an_edit_is_named_and_a_comment_is_none(optimize):
    source = "def helper(x, seed): return bowl(x, seed, 2)\ndef simulate(x, seed): return helper(x, seed)"
    first, commented, edited = (
        optimize(defined(text)) for text in (source, "# Note\n" + source, source.replace("2", "8"))
    )
    assert first.job == commented.job == edited.job
    assert commented.warnings == first.warnings
    assert "code has changed" in edited.warnings[-1]
    assert "`helper`" in edited.warnings[-1]


def test_a_job_with_no_record_of_its_model_resumes_with_a_word(optimize, tmp_path, caplog):
    first = optimize(functools.partial(bowl, k=2))
    with closing(sqlite3.connect(tmp_path / "jobs.db")) as store, store:
        assert store.execute("DELETE FROM documents WHERE kind = 'model'").rowcount == 1
    assert optimize(functools.partial(bowl, k=2), budget=24).job == first.job
    assert "does not record the arguments" in caplog.text
    assert optimize(functools.partial(bowl, k=8), budget=24).best == {"a": 8}


def test_a_model_may_say_what_it_is(optimize):
    models = [Bowl(2), Bowl(2)]
    for number, model in enumerate(models):
        model.scratch, model.surefoot_identity = f"run-{number}", {"k": 2}
    assert optimize(models[0]).job == optimize(models[1]).job


@dataclass(frozen=True, slots=True)
class Slotted:
    k: int


HOLDERS = [
    lambda k: np.arange(5000.0) == k + 2500,
    lambda k: pd.DataFrame({"name": ["a", "b"], "k": [1, k]}),
    lambda k: datetime.date(2020, 1, k),
    lambda k: np.random.default_rng(k),
    lambda k: {(1, 2): {"a", "b", k}},
    lambda k: [*range(1000), k],
    lambda k: [np.sin, np.cos][k - 1],
    Slotted,
]


@pytest.mark.parametrize("hold", HOLDERS, ids=lambda hold: type(hold(1)).__name__)
def test_a_setting_is_seen_in_whatever_holds_it(hold):
    one, same, other = (Snapshot(functools.partial(bowl, k=hold(k))).bound for k in (1, 1, 2))
    assert one == same != other


def test_a_snapshot_is_the_same_in_another_process():
    program = (
        "import functools, runpy, sys\n"
        f"Snapshot = runpy.run_path({sys.modules[Snapshot.__module__].__file__!r})['Snapshot']\n"
        "f = lambda x, seed, k: x in {'a', 'b', 'c', 'd'}\n"
        "loop = [object(), {'p', 'q', 'r', 's'}]; loop.append(loop)\n"
        "print(Snapshot(functools.partial(f, k=loop)).bound)"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", program], env=environment() | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert b"<lambda>" in first
    assert first == second
