"""A million replications: whether the last cost more than the first, in time or in memory."""

import argparse
import resource
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context

import surefoot
from benchmarks.throughput.models import instant
from benchmarks.throughput.rig import Figure, stores, variables

BLOCK = 1_000
METHOD = {"name": "spsa", "replications": 50}
MEBIBYTE = 2**20 if sys.platform == "darwin" else 2**10


def measure(options: argparse.Namespace) -> Iterator[Figure]:
    budget = max(round(1_000_000 * options.scale), 11 * BLOCK)
    for database in options.databases:
        # In a new process, whose peak memory is this job's alone.
        with stores(database) as (store,), ProcessPoolExecutor(1, get_context("spawn")) as process:
            wall, processor, memory = zip(*process.submit(_run, store, budget).result(), strict=True)
        for clock, times in (("wall time", wall), ("processor time", processor)):
            yield _growth(f"Last 1,000 of {budget:,}, {database}, {clock}", times)
        early, late = memory[len(memory) // 10], memory[-1]
        reference = f"after a tenth: {early:.0f} MiB"
        yield Figure(f"Peak memory, {database}", f"{late:.0f} MiB", reference)


def _growth(what: str, times: Sequence[float]) -> Figure:
    """One block is a small sample, so the first and the last tenth are compared too."""
    blocks = [1000 * (after - before) for before, after in pairwise(times)]
    tenth, ratio = len(blocks) // 10, blocks[-1] / blocks[0]
    steadier = sum(blocks[-tenth:]) / sum(blocks[:tenth])
    ours = f"{blocks[-1]:.0f} ms ({ratio:.2f} times; by tenths {steadier:.2f})"
    return Figure(what, ours, f"the first: {blocks[0]:.0f} ms")


def _run(store: str, budget: int) -> list[tuple[float, float, float]]:
    """Both clocks and the peak memory at every thousandth replication."""
    marks, calls = [], 0

    def model(x: Mapping[str, float], seed: int) -> float:
        nonlocal calls
        if calls % BLOCK == 0:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MEBIBYTE
            marks.append((time.perf_counter(), time.process_time(), peak))
        calls += 1
        return instant(x, seed)

    # A little over, so that the last thousand has a mark at its end.
    surefoot.optimize(
        model, variables(2), method=METHOD, budget=budget + BLOCK // 2, validation=0, seed=1, store=store
    )
    return marks
