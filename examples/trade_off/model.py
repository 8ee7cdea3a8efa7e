"""A day at an outpatient clinic. The figures are made up.

Patients are booked in blocks, some do not come, and the doctors see the rest in turn. Booking them closely and
hiring few doctors is cheap, and makes them wait. Booking them far apart runs into overtime.
"""

import heapq
import random
from typing import Any

PATIENTS, DAY_MINUTES, ABSENT = 60, 420, 0.1
DOCTOR, OVERTIME_MINUTE, NURSE = 700.0, 4.0, 260.0
NURSE_SAVES = 0.15
"""The share of each visit that a nurse takes off the doctor."""


def simulate(x: dict[str, Any], seed: int) -> dict[str, float]:
    rng, free, waits = random.Random(seed), [0.0] * x["doctors"], []
    for patient in range(PATIENTS):
        # Both are drawn for everyone, so that one seed means the same patients under any settings.
        absent, visit = rng.random() < ABSENT, rng.gammavariate(3, 7)
        if absent:
            continue
        arrival = patient // x["block"] * x["block"] * x["minutes_apart"]
        begin = max(arrival, free[0])
        heapq.heapreplace(free, begin + visit * (1 - NURSE_SAVES * x["nurse"]))
        waits.append(begin - arrival)
    overtime = sum(max(end - DAY_MINUTES, 0) for end in free)
    return {
        "cost": DOCTOR * x["doctors"] + NURSE * x["nurse"] + OVERTIME_MINUTE * overtime,
        "seen_promptly": sum(wait <= 10 for wait in waits) / len(waits),
        "wait": sum(waits) / len(waits),
    }
