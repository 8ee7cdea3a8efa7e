"""An instant model at one replication a point, beside Optuna on the same database."""

import argparse
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import surefoot
from benchmarks.throughput.models import instant
from benchmarks.throughput.rig import Figure, running_cluster, stores, variables

VARIABLES = 2
JOB = {"variables": variables(VARIABLES), "method": "spsa", "validation": 0}
"""SPSA asks for two points at a time and then waits, which leaves the least to gain from batching."""


def measure(options: argparse.Namespace) -> Iterator[Figure]:
    budget, trials = round(20_000 * options.scale), max(round(200 * options.scale), 1)

    def beside_optuna(what: str, ours: list[float], theirs: list[tuple[float, str]]) -> Figure:
        ratio = statistics.median(one / other for one, (other, _) in zip(ours, theirs, strict=True))
        peer = f"Optuna {theirs[0][1]}: {statistics.median(rate for rate, _ in theirs):,.0f}"
        rate = f"{statistics.median(ours):,.0f} ({ratio:.0f} times)"
        return Figure(f"Trials a second, {what}", rate, peer)

    for database in options.databases:
        ours, theirs = [], []
        with stores(database, 2) as (mine, peers):
            for seed in range(options.repeats):
                began = time.perf_counter()
                result = surefoot.optimize(instant, budget=budget, seed=seed, store=mine, **JOB)  # type: ignore[arg-type]
                ours.append(result.replications / (time.perf_counter() - began))
                theirs.append(_optuna(options.peer, peers, trials))
        yield beside_optuna(database, ours, theirs)

    ours, theirs = [], []
    with running_cluster(1, 2) as (cluster, postgres), surefoot.Client(cluster.url, cluster.token) as client:
        for seed in range(options.repeats):
            job = client.submit({**JOB, "simulator": "instant", "budget": budget, "seed": seed})
            spent, ended = job.wait().replications, job.info()
            ours.append(spent / (ended.updated_at - ended.created_at).total_seconds())
            theirs.append(_optuna(options.peer, postgres.database(), trials))
    yield beside_optuna("cluster on Postgres", ours, theirs)


def _optuna(python: str, url: str, trials: int) -> tuple[float, str]:
    command = [python, str(Path(__file__).with_name("optuna_peer.py")), url, str(trials), str(VARIABLES)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{done.stderr}\nGive --peer a Python that has optuna and psycopg installed.")
    rate, version = done.stdout.split()
    return float(rate), version
