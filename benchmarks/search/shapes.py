"""Functions that each break one assumption of a smooth model with normal noise."""

import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from benchmarks.search.problem import Problem, numbers
from surefoot_methods.arrays import Floats


def noisy(
    name: str,
    tests: str,
    variables: Mapping[str, Mapping[str, Any]],
    mean: Callable[[Floats], float],
    noise: Callable[[float, np.random.Generator], float],
    optimizer: Any,
) -> Problem:
    def run(x: Floats, rng: np.random.Generator) -> float:
        # The point enters the stream: with one seed at two points, added noise would cancel.
        # It is rounded, as processors differ in its last bits, and adding 0 turns -0 into 0.
        point = zlib.crc32((x.round(6) + 0.0).tobytes())
        return noise(mean(x), np.random.default_rng([int(rng.integers(2**62)), point]))

    return Problem(name, tests, variables, run, mean, np.array(optimizer, dtype=float))


def turn(size: int) -> Floats:
    """A fixed rotation that mixes every variable with every other: the discrete cosine transform."""
    half = np.arange(size) + 0.5
    return np.asarray(np.sqrt(2 / size) * np.cos(np.pi / size * np.outer(half, half)))


def kinks() -> Problem:
    best, mix = np.array([1, -2, 0.5, 3, -1, 2]), turn(6) * np.geomspace(1, 8, 6)[:, None]
    return noisy(
        "kinks",
        "six lopsided kinks at an angle to the axes; Student's t noise with 3 degrees of freedom",
        numbers(-5, 5, [-2, 2, -3, 0, 2, -1]),
        lambda x: np.maximum(mix @ (x - best), -0.3 * mix @ (x - best)).sum(),
        lambda y, rng: y + rng.standard_t(3),
        best,
    )


def idle() -> Problem:
    def mean(x: Floats) -> float:
        u = np.array([x[3] - 7, x[11] - 2 + 0.5 * (x[3] - 7), x[19] - 6]) / 2
        return float(1 + (np.exp(u) - u - 1).sum())

    best = np.full(25, 5.0)
    best[[3, 11, 19]] = 7, 2, 6
    return noisy(
        "idle",
        "3 of 25 variables matter; noise is a lognormal factor",
        numbers(0, 10, [3] * 25),
        mean,
        lambda y, rng: y * rng.lognormal(-0.125, 0.5),
        best,
    )


def coin() -> Problem:
    best = np.array([0.3, 0.7, 0.6, 0.2])
    return noisy(
        "coin",
        "a 0/1 output whose chance saturates away from the optimum",
        numbers(0, 1, [0.55, 0.45, 0.4, 0.45]),
        lambda x: special.expit(-2 + np.array([25, 10, 15, 5]) @ (x - best) ** 2),
        lambda y, rng: float(rng.random() < y),
        best,
    )


def valley() -> Problem:
    mix, best = turn(12) * np.geomspace(0.3, 10, 12)[:, None], np.linspace(-2, 2, 12)
    return noisy(
        "valley",
        "twelve variables, rotated, with curvatures 1,000 apart and sides that turn straight",
        numbers(-6, 6, np.cos(np.arange(12)) * 3),
        lambda x: np.sqrt(1 + (mix @ (x - best)) ** 2).sum(),
        lambda y, rng: y + rng.exponential() - 1,
        best,
    )


def basins() -> Problem:
    best, decoy = np.array([0.8, 0.25, 0.7]), np.array([0.25, 0.7, 0.35])
    return noisy(
        "basins",
        "the start lies in the shallower of two basins",
        numbers(0, 1, [0.1, 0.85, 0.2]),
        lambda x: -max(3 * np.exp(-10 * ((x - best) ** 2).sum()), 2 * np.exp(-8 * ((x - decoy) ** 2).sum())),
        lambda y, rng: y + 0.5 * rng.standard_normal(),
        best,
    )


def mixed() -> Problem:
    charges = np.array([[2, 0.7, 0, 1.2], [0.5, 1.5, 1, 0], [1, 0, 0.3, 2], [0.4, 0.8, 0, 0.2]])

    def mean(x: Floats) -> float:
        (a, b, rate, crew, batch), picks, threshold = x[:5], x[5:9].astype(int), x[9]
        smooth = (a - 2 * picks[0]) ** 2 / 4 + (b - a / 2) ** 2 / 2 + np.log10(rate / 0.02) ** 2
        extra = 3 * (threshold - 0.8) ** 2 if picks[1] == 3 else 0
        return float(
            smooth + 16 / crew + crew + abs(batch - 35) / 20 + charges[range(4), picks].sum() + extra
        )

    variables: dict[str, dict[str, Any]] = {
        **numbers(0, 10, [1, 6]),
        "rate": {"low": 1e-4, "high": 10, "log": True, "start": 1},
        "crew": {"type": "int", "low": 1, "high": 12, "start": 9},
        "batch": {"type": "int", "low": 5, "high": 100, "step": 5, "start": 80},
        **{f"rule{i}": {"choices": [0, 1, 2, 3]} for i in range(4)},
        "threshold": {"low": 0, "high": 1, "when": {"rule1": [3]}},
    }
    return noisy(
        "mixed",
        "floats, a logarithm, integers, four categoricals and a conditional variable",
        variables,
        mean,
        lambda y, rng: y + rng.standard_normal(),
        [4, 2, 0.02, 4, 35, 2, 3, 1, 2, 0.8],
    )
