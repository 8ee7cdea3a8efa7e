"""The selection and the estimate as fields of the result."""

from typing import Any

from surefoot_engine.kinds.phases.estimate import Confirmation
from surefoot_engine.kinds.result import NO_SELECTION, Candidate, RequirementResult, Selection
from surefoot_engine.kinds.winner.agreement import refutation
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.selection.choice import Choice, Standing, Verdict


def result_fields(
    plan: Plan,
    choice: Choice | None,
    candidates: tuple[Floats, ...],
    final: Confirmation,
    verdicts: list[Verdict],
    *,
    sound: bool,
) -> dict[str, Any]:
    """Unless the job is `sound`, nothing is guaranteed, whatever its selection found."""
    requirements = [
        RequirementResult(**dict(limit), verdict=verdict)
        for limit, verdict in zip(plan.job.require, verdicts, strict=True)
    ]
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
            *requirement_warnings(requirements),
        ],
    }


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


def requirement_warnings(requirements: list[RequirementResult]) -> list[str]:
    if missed := [r.output for r in requirements if r.verdict == "fails"]:
        return [
            f"Nothing that was tried meets the requirement on {' and '.join(missed)}. "
            "The point shown is the nearest miss, not a solution."
        ]
    if unsure := [r.output for r in requirements if r.verdict == "undecided"]:
        return [
            f"It is undecided whether the point shown meets the requirement on {' and '.join(unsure)}; "
            "extend the budget or widen the tolerance."
        ]
    return []
