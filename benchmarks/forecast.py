"""How often extending a job by `selection.more_replications` settles it.

python -m benchmarks.forecast [--repeats N]
"""

import argparse
import logging
import random
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import surefoot
from benchmarks.papers.beside import markdown
from benchmarks.simulations import newsvendor


def bowl(x: Mapping[str, Any], seed: int) -> dict[str, float]:
    noise = random.Random(f"{x['a']:.6f} {seed}").gauss
    return {"cost": (x["a"] - 1) ** 2 + noise(0, 1), "level": x["a"] + noise(0, 1)}


LISTED = {"simulate": bowl, "scenarios": [{"a": a / 4} for a in range(8)], "minimize": "cost"}
JOBS: dict[str, dict[str, Any]] = {
    "8 scenarios, a zone": LISTED | {"indifference_zone": 0.3, "budget": 500},
    "8 scenarios, a requirement": LISTED
    | {"require": {"output": "level", "at_most": 0.8, "tolerance": 0.2}, "budget": 200},
    "newsvendor's scenarios, a zone": {
        "simulate": newsvendor().run,
        "scenarios": newsvendor().scenarios,
        "indifference_zone": 10,
        "budget": 400,
    },
    "a search, a zone": {
        "simulate": bowl,
        "variables": {"a": {"low": -2, "high": 3}},
        "minimize": "cost",
        "indifference_zone": 0.8,
        "budget": 200,
    },
}


def followed(job: dict[str, Any], seed: int) -> tuple[bool, float] | None:
    """Whether the advice settled the job, and the share of it that was spent. None if it needed none."""
    with tempfile.TemporaryDirectory() as folder:
        job = job | {"seed": seed, "store": Path(folder) / "jobs.db"}
        first = surefoot.optimize(**job)
        if (
            not first.selection
            or first.selection.guaranteed
            or not (more := first.selection.more_replications)
        ):
            return None
        last = surefoot.optimize(**job | {"budget": job["budget"] + more})
    return bool(last.selection and last.selection.guaranteed), (last.replications - first.replications) / more


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    seeds, rows = range(parser.parse_args().repeats), []
    logging.disable(logging.WARNING)
    for name, job in JOBS.items():
        settled, spent = np.array([found for seed in seeds if (found := followed(job, seed))]).T
        rows.append([name, str(len(settled)), f"{settled.sum():.0f}", f"{np.median(spent):.2f}"])
    print(markdown(["Job", "unsettled at first", "settled by the advice", "share of it spent"], rows))


if __name__ == "__main__":
    main()
