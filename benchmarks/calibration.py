"""Calibration beside DFO-LS and beside folding the targets into one noisy sum, and how often its claims hold.

    python -m benchmarks.calibration [--seeds 20] [--first-seed 0] [--budget 400] [--claims]

Each seed draws new targets around the true means. A loss is the exact misfit above the least, a mean over seeds.
DFO-LS (pip install dfo-ls) gets its noise option and our logarithms, and the better of 1 and 5 runs at a point.
"""

import argparse
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import surefoot
from examples.calibration import model as screening
from surefoot_methods.arrays import Floats
from surefoot_methods.space import Space


@dataclass(frozen=True)
class Fitting:
    variables: dict[str, dict[str, Any]]
    truth: dict[str, float]
    draw: Callable[[Mapping[str, Any], np.random.Generator], Floats]
    means: Callable[[Mapping[str, Any]], Floats]
    errors: Callable[[Floats], Floats]

    def run(self, x: Mapping[str, Any], seed: int) -> dict[str, Floats]:
        return {"y": self.draw(x, np.random.default_rng(seed))}

    def observed(self, seed: int) -> tuple[Floats, Floats]:
        errors = self.errors(means := self.means(self.truth))
        return means + errors * np.random.default_rng([1, seed]).standard_normal(len(means)), errors

    def targets(self, seed: int) -> list[dict[str, Any]]:
        rows = enumerate(np.column_stack(self.observed(seed)).tolist())
        return [{"output": f"y[{i}]", "value": value, "error": error} for i, (value, error) in rows]

    def residuals(self, x: Mapping[str, Any], seed: int) -> Floats:
        values, errors = self.observed(seed)
        return (self.means(x) - values) / errors


def trial() -> Fitting:
    """The example's screening trial, with a simulation as small as the trial."""
    size = screening.TRIAL_SIZE
    return Fitting(
        {
            "incidence": {"low": 0.0005, "high": 0.01, "start": 0.001, "log": True},
            "sojourn": {"low": 0.5, "high": 6, "start": 4, "log": True},
            "sensitivity": {"low": 0.3, "high": 1, "start": 0.5},
        },
        {"incidence": 0.0025, "sojourn": 1.8, "sensitivity": 0.8},
        lambda x, rng: screening.cancers(x, size, int(rng.integers(2**31))).astype(float),
        lambda x: size * screening.expected(x),
        np.sqrt,
    )


def dosing() -> Fitting:
    """A drug's level after a dose. Each patient has an own volume, so all levels of one run move together."""
    hours = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 24])

    def means(x: Mapping[str, Any]) -> Floats:
        up, down = x["absorption"], x["elimination"]
        return np.asarray(
            100 / x["volume"] * up / (up - down) * (np.exp(-down * hours) - np.exp(-up * hours))
        )

    return Fitting(
        {
            "absorption": {"low": 0.5, "high": 10, "start": 5, "log": True},
            "elimination": {"low": 0.01, "high": 0.45, "start": 0.03, "log": True},
            "volume": {"low": 5, "high": 100, "start": 70},
        },
        {"absorption": 1.4, "elimination": 0.15, "volume": 30},
        lambda x, rng: means(x) * rng.gamma(16, 1 / 16) * rng.gamma(100, 1 / 100, len(hours)),
        means,
        lambda levels: 0.04 * levels + 0.01,
    )


def wards() -> Fitting:
    """Patients in three wards in a row, over ten days. The noise is Poisson, so it grows with the arrivals."""

    def means(x: Mapping[str, Any]) -> Floats:
        leaving, beds, days = 1 / np.array([x["first"], x["second"], x["third"]]), np.zeros(3), []
        for _ in range(10):
            out = beds * leaving
            beds = beds - out + [x["arrivals"], x["onward"] * out[0], out[1]]
            days.append(beds)
        return np.concatenate(days[2:])

    stay: dict[str, Any] = {"low": 1, "high": 20, "start": 10, "log": True}
    return Fitting(
        {
            "arrivals": {"low": 1, "high": 60, "start": 5},
            "onward": {"low": 0.1, "high": 1, "start": 0.3},
            **dict.fromkeys(("first", "second", "third"), stay),
        },
        {"arrivals": 20, "onward": 0.6, "first": 2, "second": 3, "third": 5},
        lambda x, rng: rng.poisson(means(x)).astype(float),
        means,
        lambda beds: 0.15 * np.sqrt(beds),
    )


FITTINGS = {"trial": trial(), "dosing": dosing(), "wards": wards()}


def ours(fitting: Fitting, seed: int, budget: int) -> Mapping[str, Any]:
    job: dict[str, Any] = {"targets": fitting.targets(seed), "budget": budget, "validation": 0, "seed": seed}
    return surefoot.optimize(fitting.run, fitting.variables, **job).best


def one_sum(fitting: Fitting, seed: int, budget: int) -> Mapping[str, Any]:
    values, errors = fitting.observed(seed)

    def squares(x: Mapping[str, Any], seed: int) -> float:
        return float((((fitting.run(x, seed)["y"] - values) / errors) ** 2).sum())

    return surefoot.optimize(squares, fitting.variables, budget=budget, validation=0, seed=seed).best


def dfo_ls(runs: int) -> Callable[[Fitting, int, int], Mapping[str, Any]]:
    def solve(fitting: Fitting, seed: int, budget: int) -> Mapping[str, Any]:
        import dfols

        space, rng, (values, errors) = (
            Space(fitting.variables),
            np.random.default_rng(seed),
            fitting.observed(seed),
        )
        found = dfols.solve(
            lambda x: (fitting.draw(space.decode(x), rng) - values) / errors,
            space.start,
            bounds=(space.lower, space.upper),
            maxfun=budget,
            nsamples=lambda *_: runs,
            objfun_has_noise=True,
            scaling_within_bounds=True,
        )
        return space.decode(found.x)

    return solve


def loss(fitting: Fitting, seed: int, x: Mapping[str, Any]) -> float:
    space = Space(fitting.variables)
    exact = least_squares(
        lambda y: fitting.residuals(space.decode(y), seed),
        space.encode(fitting.truth),
        bounds=(space.lower, space.upper),
    )
    return float((fitting.residuals(x, seed) ** 2).sum() - 2 * exact.cost)


def judged(fitting: Fitting, seed: int, result: Any) -> dict[str, float]:
    fit, true = result.fit, float((fitting.residuals(result.best, seed) ** 2).sum())
    covers = [
        fit.parameters[name].low <= value <= fit.parameters[name].high
        for name, value in fitting.truth.items()
    ]
    return {
        "parameters covered": float(np.mean(covers)),
        "misfit covered": result.estimate.low <= true <= result.estimate.high,
        "p below 0.05": fit.p_value < 0.05,
        "converged": fit.converged,
        "unidentified": bool(fit.unidentified),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=int, default=400)
    parser.add_argument(
        "--claims", action="store_true", help="judge the claims, with every setting at its default"
    )
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    solvers = {"targets": ours, "one sum": one_sum, "DFO-LS": dfo_ls(1), "DFO-LS by 5": dfo_ls(5)}
    for name, fitting in FITTINGS.items():
        if args.claims:
            rows = []
            for seed in seeds:
                job: dict[str, Any] = {"targets": fitting.targets(seed), "budget": args.budget, "seed": seed}
                rows.append(judged(fitting, seed, surefoot.optimize(fitting.run, fitting.variables, **job)))
            print(name, *(f"{key} {np.mean([row[key] for row in rows]):.1%}" for key in rows[0]), sep="; ")
            continue
        for label, solver in solvers.items():
            began = time.process_time()
            answers = [solver(fitting, seed, args.budget) for seed in seeds]
            seconds = (time.process_time() - began) / len(seeds)
            losses = [loss(fitting, seed, x) for seed, x in zip(seeds, answers, strict=True)]
            print(f"{name:8}{label:13} loss {np.mean(losses):8.2f}  {seconds:.2f} s a job", flush=True)


if __name__ == "__main__":
    main()
