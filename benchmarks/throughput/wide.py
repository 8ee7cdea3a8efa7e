"""128 slots on one job, with a model of a second and one of 100 ms."""

import argparse
from collections.abc import Iterator

from benchmarks.throughput.occupancy import Load
from benchmarks.throughput.rig import Figure, running_cluster

WORKERS, SLOTS = 4, 128


def measure(options: argparse.Namespace) -> Iterator[Figure]:
    loads = [Load("sleepier", SLOTS, 256, 16 * options.scale), Load("sleepy", SLOTS, 512, 24 * options.scale)]
    with running_cluster(WORKERS, SLOTS // WORKERS) as (cluster, _):
        for load in loads:
            ours = load.run(cluster)[0]
            yield load.figure("threads", ours, load.on_bare_threads(len(ours)))
