"""Calibration beside DFO-LS and beside folding the targets into one noisy sum, and how often its claims hold.

    python -m benchmarks.calibration [--seeds 10] [--first-seed 1000] [--budget 400] [--claims]

Each seed draws new targets around the true means. A loss is the exact misfit above the least. Surefoot runs at its
defaults. DFO-LS (pip install dfo-ls) gets our logarithms, and the best of several numbers of new or shared seeds.
"""

import argparse
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import surefoot
from benchmarks.papers.beside import markdown
from benchmarks.runs import beside_the_best
from examples.calibration import model as screening
from surefoot_methods.arrays import Floats
from surefoot_methods.search.scales import Scales
from surefoot_methods.space import Space

FLOOR = 0.01
"""A smaller loss counts as this: it is a tenth of a standard error."""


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


def calibrated(fitting: Fitting, seed: int, budget: int) -> surefoot.Result:
    job: dict[str, Any] = {"targets": fitting.targets(seed), "budget": budget, "seed": seed}
    return surefoot.optimize(fitting.run, fitting.variables, **job)


def ours(fitting: Fitting, seed: int, budget: int) -> Mapping[str, Any]:
    return calibrated(fitting, seed, budget).best


def one_sum(fitting: Fitting, seed: int, budget: int) -> Mapping[str, Any]:
    values, errors = fitting.observed(seed)

    def squares(x: Mapping[str, Any], seed: int) -> float:
        return float((((fitting.run(x, seed)["y"] - values) / errors) ** 2).sum())

    return surefoot.optimize(squares, fitting.variables, budget=budget, seed=seed).best


def dfo_ls(runs: int, *, shared: bool) -> Callable[[Fitting, int, int], Mapping[str, Any]]:
    """A point's residuals are a mean of `runs`. On `shared` seeds they have no noise, so that option is off."""

    def solve(fitting: Fitting, seed: int, budget: int) -> Mapping[str, Any]:
        import dfols

        space, (values, errors) = Scales(Space(fitting.variables), plain=False).inner, fitting.observed(seed)
        seeds = itertools.cycle(range(seed * 10**6, seed * 10**6 + (runs if shared else budget)))

        def residuals(x: Floats) -> Floats:
            means = np.mean([fitting.run(space.decode(x), next(seeds))["y"] for _ in range(runs)], axis=0)
            return np.asarray((means - values) / errors)

        found = dfols.solve(
            residuals,
            space.start,
            bounds=(space.lower, space.upper),
            maxfun=budget // runs,
            objfun_has_noise=not shared,
            scaling_within_bounds=True,
        )
        return space.decode(found.x)

    return solve


PEERS = {
    f"{runs} {'shared' if shared else 'new'}": dfo_ls(runs, shared=shared)
    for runs in (1, 5, 10, 20, 40)
    for shared in (False, True)
}
"""By the seeds at a point."""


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


def claims(fitting: Fitting, seeds: range, budget: int) -> dict[str, str]:
    rows = [judged(fitting, seed, calibrated(fitting, seed, budget)) for seed in seeds]
    return {key: f"{np.mean([row[key] for row in rows]):.0%}" for key in rows[0]}


def losses(fitting: Fitting, seeds: range, budget: int) -> dict[str, str]:
    found = {
        name: [loss(fitting, seed, solve(fitting, seed, budget)) for seed in seeds]
        for name, solve in {"ours": ours, "sum": one_sum, **PEERS}.items()
    }
    mine, folded = found.pop("ours"), found.pop("sum")
    cells = [*beside_the_best(mine, found, FLOOR), *beside_the_best(mine, {"sum": folded}, FLOOR)[1:]]
    return dict(
        zip(["`targets`", "DFO-LS at its best", "Verdict", "One sum", "Verdict on it"], cells, strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--budget", type=int, default=400)
    parser.add_argument("--claims", action="store_true", help="judge the claims, in place of the losses")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    study = claims if args.claims else losses
    table = {name: study(fitting, seeds, args.budget) for name, fitting in FITTINGS.items()}
    print(markdown(["Model", *table["trial"]], ([name, *row.values()] for name, row in table.items())))


if __name__ == "__main__":
    main()
