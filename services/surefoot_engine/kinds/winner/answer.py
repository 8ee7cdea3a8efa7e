"""The selection and the estimate as fields of the result."""

import math
from typing import Any

import numpy as np

from surefoot_engine.kinds.ledger import Ledger
from surefoot_engine.kinds.phases.estimate import Confirmation, precedents_near
from surefoot_engine.kinds.requirements import requirement_results, requirement_warnings
from surefoot_engine.kinds.result import NO_SELECTION, Candidate, Selection
from surefoot_engine.kinds.winner.agreement import refutation
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.selection.choice import Choice, Standing, Verdict

CLEARLY = 5
"""A replication this many standard deviations inside a limit shows that the mean can be inside it."""


def result_fields(
    plan: Plan,
    ledger: Ledger,
    choice: Choice | None,
    candidates: tuple[Floats, ...],
    final: Confirmation,
    verdicts: list[Verdict],
    *,
    sound: bool,
) -> dict[str, Any]:
    """Unless the job is `sound`, nothing is guaranteed, whatever its selection found."""
    requirements = requirement_results(plan, verdicts, _at_start(plan, choice, candidates))
    refuted = refutation(plan, choice, candidates, final) if choice else None
    return {
        "confirmed": final.estimate is not None,
        "estimate": final.estimate,
        "start_estimate": final.start_estimate,
        "outputs": final.outputs,
        "improvement": final.improvement,
        "selection": _selection(plan, choice, candidates, sound and not refuted),
        "requirements": requirements,
        "warnings": [
            *([refuted] if refuted else []),
            *(choice.notes if choice else []),
            *final.warnings,
            *requirement_warnings(requirements, _reachable(plan, ledger, choice, candidates)),
        ],
    }


def _at_start(plan: Plan, choice: Choice | None, candidates: tuple[Floats, ...]) -> list[Verdict] | None:
    if not (choice and plan.job.require):
        return None
    return next(
        (one.verdicts for one in choice.ranking if np.array_equal(candidates[one.candidate], plan.start)),
        None,
    )


def _reachable(plan: Plan, ledger: Ledger, choice: Choice | None, candidates: tuple[Floats, ...]) -> bool:
    """Whether there are several requirements, and each was seen to be met somewhere."""
    if not (choice and ledger.lowest and len(plan.job.require) > 1):
        return False
    _, *noises = precedents_near(plan, ledger, candidates[choice.ranking[0].candidate])
    return all(
        any(one.verdicts[column] == "meets" for one in choice.ranking)
        or (noise.freedom > 0 and ledger.lowest[1 + column] < -CLEARLY * math.sqrt(noise.variance))
        for column, noise in enumerate(noises)
    )


def _selection(plan: Plan, choice: Choice | None, candidates: tuple[Floats, ...], sound: bool) -> Selection:
    if choice is None:
        return NO_SELECTION
    return Selection(
        candidates=len(candidates),
        indifference_zone=choice.indifference_zone,
        guaranteed=choice.guaranteed and sound,
        procedure=choice.procedure,
        remarks=choice.remarks,
        more_replications=choice.more_replications,
        ranking=[_candidate(plan, standing, candidates[standing.candidate]) for standing in choice.ranking],
    )


def _candidate(plan: Plan, standing: Standing, x: Floats) -> Candidate:
    sign = plan.job.sign
    mean, low, high, luckiest = (
        None if value is None else sign * value + 0.0
        for value in (standing.mean, standing.low, standing.high, standing.luckiest)
    )
    return Candidate(
        x=plan.space.decode(x),
        status=standing.status,
        replications=standing.replications,
        failure_rate=standing.failed / max(standing.replications, 1),
        mean=mean,
        low=low if sign > 0 else high,
        high=high if sign > 0 else low,
        luckiest=luckiest,
        verdicts=standing.verdicts,
    )
