"""No kind of job claims anything from samples that are not all of one model."""

import random
from dataclasses import replace

import pytest
from support.in_memory import solve

from surefoot_engine.reports.summary import summarize
from surefoot_engine.simulators.work import Done

A = {"variables": {"a": {"low": 0, "high": 10}}}
JOBS = {
    "headroom": A | {"minimize": "cost", "budget": 300},
    "fit": A | {"targets": [{"output": "wait", "value": 4, "error": 0.5}], "budget": 150},
    "next_job": A | {"kind": "screen", "minimize": "wait", "budget": 200},
    "front": {"scenarios": [{"a": 1}, {"a": 2}], "minimize": ["cost", "wait"], "budget": 60},
    "table": {"scenarios": [{"a": 1}, {"a": 2}], "kind": "evaluate", "budget": 20},
}


def model(x, seed):
    noise = random.Random(seed).gauss
    return {"cost": (x["a"] - 3) ** 2 + noise(0, 0.5), "wait": x["a"] + noise(0, 0.1)}


@pytest.mark.parametrize("field", JOBS)
def test_a_clash_of_files_voids_the_claims(field, monkeypatch):
    clean, collect = solve(model, **JOBS[field], seed=1), Done.collect
    monkeypatch.setattr(Done, "collect", lambda *given: replace(collect(*given), notes={"A clash.": True}))
    mixed = solve(model, **JOBS[field], seed=1)
    assert (clean.sound, mixed.sound) == (True, False)
    assert getattr(clean, field) is not None
    assert getattr(mixed, field) == (getattr(clean, field) if field in ("front", "table") else None)
    assert "no interval or verdict is guaranteed" in summarize(mixed)[0]
    assert "no interval or verdict is guaranteed" not in summarize(clean)[0]
