"""How often claims are false on simulations that share seeds and hide their cost in rare events.

python -m benchmarks.claims [SIMULATION ...] [--budget N] [--repeats N] [--seed S] [--scenarios] [--unshared]
"""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np

import surefoot
from benchmarks.papers.beside import markdown
from benchmarks.simulations import SIMULATIONS, Simulation
from surefoot_engine.kinds.result import Interval
from surefoot_methods.arrays import Floats

BOUNDS = ("zone", "width", "at most")


def judged(simulation: Simulation, result: surefoot.Result) -> dict[str, float]:
    """One job's mistakes, and the sizes of its loss and its claims in the objective's units."""
    true, selection = simulation.mean(result.best), result.selection
    lead = true - min(simulation.mean(candidate.x) for candidate in selection.ranking)
    assert result.estimate is not None

    def misses(interval: Interval | None, value: float) -> bool:
        return interval is None or not interval.low - 1e-9 <= value <= interval.high + 1e-9

    zone = (selection.indifference_zone or 0.0) if selection.guaranteed else np.inf
    loss, room = true - simulation.mean(simulation.optimum), result.headroom
    return {
        "loss": loss,
        "guaranteed": selection.guaranteed,
        "guarantee false": lead > zone + 1e-9,
        "estimate misses": misses(result.estimate, true),
        "improvement misses": misses(result.improvement, simulation.mean(result.start) - true),
        "zone": zone,
        "width": result.estimate.high - result.estimate.low,
        "has headroom": room is not None,
        "headroom exceeded": room is not None and loss > room.at_most + 1e-9,
        "likely": room.likely if room else np.nan,
        "at most": room.at_most if room else np.inf,
    }


def summed_up(rows: Sequence[dict[str, float]]) -> dict[str, float]:
    """The median of a bound's size, and the mean of all else, over the jobs that have it."""
    columns = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    return {
        name: float(np.median(column) if name in BOUNDS else _mean(column))
        for name, column in columns.items()
    }


def _mean(column: Floats) -> float:
    known = column[~np.isnan(column)]
    return float(known.mean()) if len(known) else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(SIMULATIONS)}; default all")
    parser.add_argument("--budget", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--seed", type=int, default=10_000, help="the first job's seed")
    parser.add_argument(
        "--scenarios", action="store_true", help="choose among given settings, with no search"
    )
    parser.add_argument("--unshared", action="store_true", help="turn common random numbers off")
    given = parser.parse_args()
    if unknown := set(given.names) - set(SIMULATIONS):
        parser.error(f"there is no simulation {min(unknown)!r}; choose from {', '.join(SIMULATIONS)}")
    table = {}
    for name in given.names or SIMULATIONS:
        simulation = SIMULATIONS[name]
        job: dict[str, Any] = {"budget": given.budget, "common_random_numbers": not given.unshared and "auto"}
        job |= {"scenarios": simulation.scenarios} if given.scenarios else {"variables": simulation.variables}
        seeds = range(given.seed, given.seed + given.repeats)
        results = (surefoot.optimize(simulation.run, seed=seed, **job) for seed in seeds)
        table[name] = summed_up([judged(simulation, result) for result in results])
    rows = [[name, *(f"{figure:.3g}" for figure in row.values())] for name, row in table.items()]
    print(markdown(["Simulation", *next(iter(table.values()))], rows))


if __name__ == "__main__":
    main()
