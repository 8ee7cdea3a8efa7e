"""Print a digest of the result and the samples of each of a spread of seeded jobs.

    python -m scripts.fingerprint > before.txt

A change that should alter no answer leaves the output the same, on one machine. Processors round
differently, so no copy of it is kept.
"""

import hashlib
import json
import logging
import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import surefoot
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.reports.overview import overview

Model: TypeAlias = Callable[[dict[str, Any], int], dict[str, float]]

PLANE: dict[str, Any] = {name: {"low": -4, "high": 4, "start": 3} for name in "ab"}
MIXED = {"a": PLANE["a"], "b": {"type": "int", "low": -9, "high": 9}, "c": {"choices": ["x", "y", "z"]}}
RATES = {name: {"low": 0.1, "high": 10} for name in "ab"}
SCENARIOS = [{"a": a / 4, "b": 1} for a in range(8)]
LIMIT = [{"output": "level", "at_least": 2.5, "tolerance": 0.05}]
METHODS = [
    "auto",
    "mgps-rs",
    "rsm",
    "nelder-mead",
    "rss",
    "nm-quadratic",
    "ccd",
    "spsa",
    "fdsa",
    "random-search",
]
PATTERNS: dict[str, dict[str, Any]] = {
    "paper": {"initial_zone": 30, "boundary": "barrier", "model_step": False, "trigger": 5},
    "paper, surrogate": {"initial_zone": 30, "surrogate": True, "selection": "sas", "early_trigger": 9},
    "paced, surrogate": {"surrogate": True, "selection": "rinott"},
}
TARGETS = [{"output": "gain", "value": -1, "error": 0.1}, {"output": "level", "value": 3, "error": 0.1}]
KINDS: dict[str, dict[str, Any]] = {
    "front": {"maximize": "level", "require": LIMIT},
    "front of scenarios": {"maximize": "level", "variables": None, "scenarios": SCENARIOS},
    "calibration": {"minimize": None, "targets": TARGETS},
    "calibration of scenarios": {
        "minimize": None,
        "targets": TARGETS,
        "variables": None,
        "scenarios": SCENARIOS,
    },
    "evaluate": {"kind": "evaluate", "sweep": {"a": [0, 1]}, "measures": {"p90": "quantile(cost, 0.9)"}},
    "precision": {"kind": "evaluate", "sweep": {"a": [0, 1]}, "precision": {"gain": 0.05}},
    "screen": {"kind": "screen"},
}


def model(x: dict[str, Any], seed: int) -> dict[str, float]:
    shared, own = random.Random(seed), random.Random(f"{x}{seed}")
    mean = (x["a"] - 1) ** 2 + (x["b"] - 1) ** 2 + (x.get("c") == "x")
    cost = (
        mean + shared.expovariate(1) * (1 + abs(x["a"])) + own.gauss(0, 0.1) + 30 * (shared.random() < 0.01)
    )
    return {"cost": cost, "gain": own.gauss(-mean, 0.3), "level": x["a"] + x["b"] + own.gauss(0, 0.3)}


def failing(x: dict[str, Any], seed: int) -> dict[str, float]:
    if x["a"] + x["b"] < 1.6 or seed % 23 == 0:
        raise RuntimeError("unstable")
    return model(x, seed)


def jobs() -> Iterator[tuple[str, Model, dict[str, Any]]]:
    for method in METHODS:
        yield method, model, {"variables": PLANE, "method": method}
        yield f"{method}, failures", failing, {"variables": PLANE, "method": method}
    for method in ("auto", "mgps-rs", "random-search"):
        yield f"{method}, mixed", model, {"variables": MIXED, "constraints": "a + b >= 3", "method": method}
    for method in ("auto", "mgps-rs"):
        yield f"{method}, require", model, {"variables": PLANE, "require": LIMIT, "method": method}
    for name, options in PATTERNS.items():
        pattern = {"name": "mgps-rs", **options}
        yield f"mgps-rs, {name}", model, {"variables": MIXED, "method": pattern, "budget": 1500}
        yield f"mgps-rs, {name}, require", model, {"variables": MIXED, "method": pattern, "require": LIMIT}
    for method in ("auto", "mgps-rs"):
        yield (
            f"{method}, equality",
            model,
            {"variables": MIXED, "constraints": "a + b == 3", "method": method},
        )
    yield "rates", model, {"variables": RATES, "budget": 700, "parallelism": 8}
    yield (
        "starts",
        model,
        {"variables": PLANE, "starts": [{"a": 0}], "earlier_runs": [{"a": 1, "b": 0, "cost": 2}]},
    )
    yield "scenarios", model, {"scenarios": SCENARIOS, "budget": 700}
    yield "scenarios, unshared", model, {"scenarios": SCENARIOS, "common_random_numbers": False}
    yield (
        "scenarios, KN",
        model,
        {"scenarios": SCENARIOS, "minimize": None, "maximize": "gain", "indifference_zone": 0.2},
    )
    yield "scenarios, require", model, {"scenarios": SCENARIOS, "require": LIMIT}
    yield "scenarios, failures", failing, {"scenarios": SCENARIOS}
    yield "one point", model, {"scenarios": SCENARIOS[:1], "budget": 30}
    for name, job in KINDS.items():
        yield name, model, {"variables": PLANE} | job
        yield f"{name}, failures", failing, {"variables": PLANE} | job


class Interrupted:
    """The model, stopped once as if by Ctrl-C."""

    def __init__(self, after: int) -> None:
        self.left = after

    def __call__(self, x: dict[str, Any], seed: int) -> dict[str, float]:
        self.left -= 1
        if self.left == 0:
            raise KeyboardInterrupt
        return model(x, seed)


def digest(result: surefoot.Result) -> str:
    text = json.dumps(result.model_dump(mode="json", exclude={"job"}), sort_keys=True)
    return hashlib.sha256((text + result.to_frame().to_csv()).encode()).hexdigest()[:16]


def effects(store: Path, job: str) -> str:
    """The report's fit, to eight decimals, since no decision rests on its last bits."""
    with Store(str(store)) as opened:
        text = overview(Engine(opened), job).model_dump_json(include={"effects"})
    rounded = json.loads(text, parse_float=lambda number: round(float(number), 8) + 0.0)
    return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:16]


def main() -> None:
    logging.disable(logging.WARNING)
    usual: dict[str, Any] = {"minimize": "cost", "budget": 400, "seed": 1}
    for name, simulate, job in jobs():
        print(digest(surefoot.optimize(simulate, **usual | job)), name)
    kinds: dict[str, dict[str, Any]] = {"search": {"variables": PLANE}, "scenarios": {"scenarios": SCENARIOS}}
    for name, job in kinds.items():
        with tempfile.TemporaryDirectory() as folder:
            stored: dict[str, Any] = {**usual, **job, "store": Path(folder) / "jobs.db"}
            stopped = Interrupted(150)
            try:
                surefoot.optimize(stopped, **stored)
            except KeyboardInterrupt:
                print(digest(surefoot.optimize(stopped, **stored)), f"{name}, resumed")
            stored["budget"] = 800
            print(digest(surefoot.optimize(stopped, **stored)), f"{name}, extended")
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "jobs.db"
        print(effects(store, surefoot.optimize(model, variables=MIXED, store=store, **usual).job), "effects")


if __name__ == "__main__":
    main()
