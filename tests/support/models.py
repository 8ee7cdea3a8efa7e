"""Small models with known answers."""

import random

BOWL_VARIABLES = {
    "a": {"low": -5, "high": 5, "start": 4},
    "n": {"type": "int", "low": 0, "high": 20},
    "c": {"choices": ["x", "y"]},
}

# The model as a file. It logs each call, so that a test can see what was run twice.
BOWL_FILE = """
import os, random, time

def simulate(x, seed):
    if "CALLS" in os.environ:
        with open(os.environ["CALLS"], "a") as calls:
            calls.write(f"{x} {seed}\\n")
        time.sleep(0.02)
    point = x | {"a": round(x["a"], 6) + 0.0}
    return (x["a"] - 1) ** 2 + (x["n"] - 3) ** 2 + 2 * (x["c"] == "x") + random.Random(f"{point}{seed}").gauss(0, 1)
"""


def noise(x, seed):
    """Standard normal, and independent between points that differ by more than a processor's rounding."""
    point = {name: round(value, 6) + 0.0 if isinstance(value, float) else value for name, value in x.items()}
    return random.Random(f"{point}{seed}").gauss(0, 1)


def true_bowl(x):
    return (x["a"] - 1) ** 2 + (x["n"] - 3) ** 2 + 2 * (x["c"] == "x")


def bowl(x, seed):
    return true_bowl(x) + noise(x, seed)


class Recorder:
    """A model that remembers its calls."""

    def __init__(self, model=bowl):
        self.model, self.calls = model, []

    def __call__(self, x, seed):
        self.calls.append((x, seed))
        return self.model(x, seed)
