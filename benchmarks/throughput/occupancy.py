"""A model that sleeps: how busy the slots are kept, and the gap between two stages."""

import argparse
import os
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import surefoot
from benchmarks.throughput.models import LONG_NAP_SECONDS, NAP_SECONDS, sleepy
from benchmarks.throughput.rig import Figure, lifetime_cpu, running_cluster, variables
from deploy.local.cluster import Cluster

WARM_UP = 2
"""Stages that are left out, since in them the slots load the model."""
NAPS = {"sleepy": NAP_SECONDS, "sleepier": LONG_NAP_SECONDS}

Stages: TypeAlias = Sequence[Sequence[Mapping[str, float]]]


@dataclass(frozen=True)
class Load:
    simulator: str
    slots: int
    stage: int
    stages: float

    def run(self, cluster: Cluster) -> tuple[Stages, int]:
        """The stages that count, and how many replications there were in all."""
        job = {
            "simulator": self.simulator,
            "variables": variables(self.stage // 2),  # finite differences take two points for each
            "method": {"name": "fdsa", "calibration": self.stage},
            "minimize": "value",
            "budget": (max(round(self.stages), WARM_UP + 3) + 1) * self.stage,
            "validation": 0,
            "seed": 1,
        }
        with surefoot.Client(cluster.url, cluster.token) as client:
            submitted, iterations = client.submit(job), defaultdict(list)
            spent = submitted.wait().replications
            for sample in submitted.samples():
                iterations[sample.iteration].append(sample.outputs)
        return [stage for stage in iterations.values() if len(stage) == self.stage][WARM_UP:], spent

    def on_bare_threads(self, stages: int) -> Stages:
        model = partial(sleepy, {}, seconds=NAPS[self.simulator])
        with ThreadPoolExecutor(self.slots) as threads:
            return [list(threads.map(model, range(self.stage))) for _ in range(stages)]

    def share_of_ideal(self, stages: Stages) -> float:
        elapsed = max(run["ended"] for run in stages[-1]) - min(run["began"] for run in stages[0])
        return len(stages) * self.stage * NAPS[self.simulator] / self.slots / elapsed

    def figure(self, pool: str, ours: Stages, bare: Stages) -> Figure:
        share = self.share_of_ideal(ours)
        return Figure(
            f"Busy, {self.slots} slots, {pool}, {1000 * NAPS[self.simulator]:,.0f} ms, stages of {self.stage}",
            f"{share:.1%} (load {os.getloadavg()[0]:.1f})",
            f"bare threads: {self.share_of_ideal(bare):.1%}",
        )


def measure(options: argparse.Namespace) -> Iterator[Figure]:
    load, workers = Load("sleepy", 16, 64, 60 * options.scale), 2
    for pool in options.pools:
        with running_cluster(workers, load.slots // workers, prefork=pool == "prefork") as (
            cluster,
            postgres,
        ):
            ours, spent = load.run(cluster)
            default, more = _under_auto(cluster, load.slots, max(round(6000 * options.scale), 200))
            for process in cluster.processes:
                process.stop()
            database_seconds = lifetime_cpu(postgres)
        bare = load.on_bare_threads(len(ours))
        what = f"Busy, {load.slots} slots, {pool}, {1000 * NAP_SECONDS:.0f} ms, a whole job of `auto`"
        yield Figure(what, f"{default:.1%} (load {os.getloadavg()[0]:.1f})", "")
        yield load.figure(pool, ours, bare)
        gap, reference = _median_gap(ours), f"bare threads: {_median_gap(bare):.1f} ms"
        yield Figure(f"Median gap between stages, {pool}", f"{gap:.1f} ms", reference)
        cost = f"{1000 * database_seconds / (spent + more):.2f} ms"
        yield Figure(f"Postgres's processor time a replication, {pool}", cost, "")


def _under_auto(cluster: Cluster, slots: int, budget: int) -> tuple[float, int]:
    """The share of the ideal from the first replication to the last, and how many there were."""
    job = {"simulator": "sleepy", "variables": variables(4), "minimize": "value", "seed": 1}
    with surefoot.Client(cluster.url, cluster.token) as client:
        submitted = client.submit(job | {"budget": budget, "parallelism": slots})
        submitted.wait()
        runs = [sample.outputs for sample in submitted.samples()]
    elapsed = max(run["ended"] for run in runs) - min(run["began"] for run in runs)
    return len(runs) * NAP_SECONDS / slots / elapsed, len(runs)


def _median_gap(stages: Stages) -> float:
    return 1000 * statistics.median(
        min(run["began"] for run in after) - max(run["ended"] for run in before)
        for before, after in pairwise(stages)
    )
