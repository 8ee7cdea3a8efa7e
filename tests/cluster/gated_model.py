"""Models that a test can stop in mid-run. Files beside this one steer them and record their calls."""

import multiprocessing
import os
import random
import signal
import time
from pathlib import Path

HERE = Path(__file__).parent


def bowl(x, seed):
    return (x["a"] - 1) ** 2 + (x["b"] + 2) ** 2 + random.Random(f"{x}{seed}").gauss(0, 1)


def quick(x, seed):
    """Once as many calls have begun as the name of a file `gate-N` says, each waits until the file is gone."""
    with (HERE / "calls").open("ab", buffering=0) as calls:
        calls.write(f"{x} {seed}".ljust(127).encode() + b"\n")
        number = calls.tell() // 128  # the file's size could give two calls one number
    for gate in HERE.glob("gate-*"):
        if number > int(gate.name.removeprefix("gate-")):
            (HERE / f"held-{number}-by-{os.getppid()}").touch()
            while gate.exists():
                time.sleep(0.02)
    return bowl(x, seed)


def slow(x, seed):
    """Too slow to run in place, so every replication is a task."""
    time.sleep(0.021)
    return quick(x, seed)


def rich(x, seed):
    """For every kind of job. It is too slow to run in place."""
    time.sleep(0.021)
    noise = random.Random(seed).gauss(0, 0.3)
    late = sum(place * "abcde".index(item) for place, item in enumerate(x.get("order", [])))
    a, b = x["pair"]
    return {"cost": (a - 1) ** 2 + b**2 + late + noise, "y": [a + b + noise, a - b, x["level"] * a]}


def kills_itself(x, seed):
    if (HERE / f"poison-{seed}").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    return bowl(x, seed)


def with_children(x, seed):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return {"value": pool.apply(bowl, (x, seed)), "threads": int(os.environ["OPENBLAS_NUM_THREADS"])}
