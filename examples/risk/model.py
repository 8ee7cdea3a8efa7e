"""A day in a lab. Samples arrive at random, are prepared by technicians, and then go through one analyser."""

import heapq
import random
from collections.abc import Mapping

OPEN_MINUTES = 480
MINUTES_BETWEEN_SAMPLES = 12
MINUTES_TO_PREPARE = 25
TECHNICIAN_A_DAY = 240
ANALYSER_A_DAY = 70
"""For each sample an hour that it can take."""


def simulate(x: Mapping[str, float], seed: int) -> dict[str, float]:
    rng = random.Random(seed)
    free_at, prepared, clock = [0.0] * int(x["technicians"]), [], 0.0
    while (clock := clock + rng.expovariate(1 / MINUTES_BETWEEN_SAMPLES)) < OPEN_MINUTES:
        ready = max(clock, heapq.heappop(free_at)) + rng.gammavariate(2, MINUTES_TO_PREPARE / 2)
        heapq.heappush(free_at, ready)
        prepared.append(ready)
    done = 0.0
    for ready in sorted(prepared):
        done = max(done, ready) + 60 / x["analyser"]
    overtime = max(done - OPEN_MINUTES, 0)
    wages = x["technicians"] * TECHNICIAN_A_DAY * (1 + 1.5 * overtime / OPEN_MINUTES)
    return {"cost": wages + ANALYSER_A_DAY * x["analyser"], "samples": len(prepared), "overtime": overtime}
