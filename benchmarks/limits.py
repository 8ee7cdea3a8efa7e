"""Time and memory at a usual size, at ten times that, and past the limits. Each case has a process of its own."""

import json
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import surefoot
from benchmarks.papers.beside import markdown
from surefoot_engine.kinds.registry import check_plan
from surefoot_engine.spec.files.job import job_from_file
from surefoot_engine.spec.plan import Plan

ONE = {"a": {"low": -1, "high": 2}}


@surefoot.batch
def _bowl(x: dict[str, Any], seeds: list[int]) -> Any:
    return sum(value**2 for value in x.values()) + np.sin(np.array(seeds) * (1 + x.get("a", 0)))


def _read(files: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (Path(folder) / name).write_text(text)
        with job_from_file(Path(folder) / "job.yaml") as job:
            check_plan(Plan(job))


def _job(**keys: Any) -> dict[str, str]:
    return {"job.yaml": json.dumps({"simulator": "model", "budget": 10**7, **keys})}


def _floats(count: int) -> dict[str, Any]:
    return {f"v{i}": {"low": -1, "high": 2} for i in range(count)}


def scenario_file(rows: int) -> None:
    _read(
        _job(scenarios="s.csv")
        | {"s.csv": "a;b;c\n" + "".join(f"{i};{i % 97},5;x{i % 7}\n" for i in range(rows))}
    )


def scenario_job(rows: int) -> None:
    surefoot.optimize(_bowl, scenarios=[{"a": i / rows} for i in range(rows)], budget=20 * rows, seed=1)


def constraints(count: int) -> None:
    _read(
        _job(
            variables=_floats(100),
            constraints=[f"v{i % 100} + {i + 2} * v{(i + 1) % 100} <= 0" for i in range(count)],
        )
    )


def variables(count: int) -> None:
    surefoot.optimize(_bowl, _floats(count), budget=2_000, seed=1)


def tied_integers(count: int) -> None:
    rng = np.random.default_rng(1)
    rows, inside = rng.integers(1, 100, (3, count)), rng.integers(0, 21, count)
    equalities = [
        " + ".join(f"{a} * v{i}" for i, a in enumerate(row)) + f" == {row @ inside}" for row in rows
    ]
    integers = {f"v{i}": {"type": "int", "low": 0, "high": 20} for i in range(count)}
    surefoot.optimize(_bowl, integers, constraints=equalities, budget=2_000, seed=1)


def budget(replications: int) -> None:
    surefoot.optimize(_bowl, ONE | _floats(3), budget=replications, seed=1)


def outputs(count: int) -> None:
    extra = {f"y{i}": float(i) for i in range(count - 1)}
    surefoot.optimize(
        lambda x, seed: extra | {"y": x["a"] ** 2 + seed % 7}, ONE, minimize="y", budget=2_000, seed=1
    )


def aliases(levels: int) -> None:
    _read(
        {
            "job.yaml": "a0: &a0 [x, x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(levels))
        }
    )


def nesting(depth: int) -> None:
    _read({"job.yaml": "a: " + "[" * depth})


def values(count: int) -> None:
    _read({"job.yaml": "a: [" + "1," * count + "]"})


def size(mebibytes: int) -> None:
    _read({"job.yaml": " " * (mebibytes * 2**20)})


CASES: list[tuple[str, Callable[[int], None], tuple[int, ...]]] = [
    ("Reading scenarios", scenario_file, (10_000, 100_000, 1_000_000)),
    ("A job over scenarios, 20 replications each", scenario_job, (1_000, 10_000)),
    ("Checking constraints on 100 variables", constraints, (100, 1_000, 10_000)),
    ("Variables, 2,000 replications", variables, (10, 100, 10_000)),
    ("Integers tied by 3 equalities, 2,000 replications", tied_integers, (30, 100)),
    ("Budget, 4 variables", budget, (10_000, 100_000)),
    ("Outputs, 2,000 replications", outputs, (100, 1_000)),
    ("Levels of doubling aliases", aliases, (100,)),
    ("Nesting", nesting, (1_000_000,)),
    ("Values in YAML", values, (10_000_000,)),
    ("MiB in a file", size, (100,)),
]


def measure(case: Callable[[int], None], count: int) -> list[str]:
    budget(100)  # loads what every job needs
    began, outcome = time.process_time(), "done"
    try:
        case(count)
    except surefoot.InvalidJob:
        outcome = "refused"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [f"{count:,}", outcome, f"{time.process_time() - began:.2f}", f"{peak:.0f}"]


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        rows = [
            [name, *pool.submit(measure, case, n).result()] for name, case, counts in CASES for n in counts
        ]
    print(markdown(["Case", "Size", "Outcome", "CPU seconds", "Peak MiB"], rows))
