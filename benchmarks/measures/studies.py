"""One job on a problem, as a row of figures. `solve` is `surefoot.optimize`, or anything that takes its keywords."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

import surefoot
from benchmarks.claims import judged
from benchmarks.measures.problems import EXACT, RiskProblem
from benchmarks.simulations import Simulation

Solver: TypeAlias = Callable[..., surefoot.Result]
BATCH = 20


def scores(solve: Solver, problem: RiskProblem, budget: int, seed: int) -> dict[str, float]:
    """The loss of a search for the measure, and of one for the mean of its value on batches."""

    def batched(x: Mapping[str, Any], seed: int) -> float:
        return float(EXACT[problem.measure](problem.sample(x, seed, BATCH)))

    job: dict[str, Any] = {"variables": problem.variables, "seed": seed}
    ours = solve(problem.run, budget=budget, **_judged_by(problem), **job).best
    theirs = solve(batched, budget=budget // BATCH, **job).best
    assert ours is not None
    assert theirs is not None
    return {"loss": problem.loss(ours), "loss by batching": problem.loss(theirs)}


def search(solve: Solver, problem: RiskProblem, budget: int, seed: int) -> dict[str, float]:
    """The mistakes of a search with all else at its default."""
    result = solve(problem.run, variables=problem.variables, budget=budget, seed=seed, **_judged_by(problem))
    row, room = _mistakes(problem, result), result.headroom
    return row | {
        "headroom given": bool(room),
        "headroom exceeded": bool(room and row["loss"] > room.at_most),
    }


def scenarios(solve: Solver, problem: RiskProblem, budget: int, seed: int) -> dict[str, float]:
    """The mistakes of a choice among close rivals."""
    result = solve(problem.run, scenarios=problem.rivals, budget=budget, seed=seed, **_judged_by(problem))
    return _mistakes(problem, result)


def verdicts(solve: Solver, problem: RiskProblem, budget: int, seed: int) -> dict[str, float]:
    """The rival that would win misses its limit by a hair, where a false `meets` is likeliest."""
    rivals = [x | {"price": place} for place, x in enumerate(sorted(problem.rivals, key=problem.truth)[::-1])]
    limit = problem.truth(rivals[0]) - 1e-3 * abs(problem.truth(rivals[0]) - problem.truth(rivals[-1]))
    result = solve(
        problem.run,
        scenarios=rivals,
        measures={"risk": problem.measure, "bill": "price"},
        minimize="bill",
        require={"output": "risk", "at_most": limit},
        budget=budget,
        seed=seed,
    )
    assert result.selection is not None
    given = [(one.verdicts[0], problem.truth(one.x) <= limit) for one in result.selection.ranking]
    return {
        "some verdict given": any(verdict != "undecided" for verdict, _ in given),
        "some verdict false": any(verdict == ("fails" if meets else "meets") for verdict, meets in given),
    }


def _judged_by(problem: RiskProblem) -> dict[str, Any]:
    return {"measures": {"risk": problem.measure}, "minimize": "risk"}


def _mistakes(problem: RiskProblem, result: surefoot.Result) -> dict[str, float]:
    simulation = Simulation(lambda x, seed: np.nan, problem.truth, {}, problem.point(problem.optimum), [])
    row = judged(simulation, result)
    warned = any(word in warning for warning in result.warnings for word in ("too thin", "too narrow"))
    return row | {"misses with no warning": row["estimate misses"] and not warned}
