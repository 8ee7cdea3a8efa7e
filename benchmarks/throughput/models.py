"""Models whose cost is known, so that whatever else is measured belongs to the service."""

import random
import time
from collections.abc import Mapping

NAP_SECONDS, LONG_NAP_SECONDS = 0.1, 1.0


def instant(x: Mapping[str, float], seed: int) -> float:
    return sum((value - 1) ** 2 for value in x.values()) + random.Random(f"{x}{seed}").gauss(0, 1)


def sleepy(x: Mapping[str, float], seed: int, seconds: float = NAP_SECONDS) -> dict[str, float]:
    """It reports when it ran, on the clock that all processes of a machine share."""
    began = time.monotonic()
    time.sleep(seconds)
    return {"value": instant(x, seed), "began": began, "ended": time.monotonic()}


def sleepier(x: Mapping[str, float], seed: int) -> dict[str, float]:
    return sleepy(x, seed, LONG_NAP_SECONDS)
