"""A job's requirements in its result: their verdicts, and what to say when they are not all met."""

from collections.abc import Sequence

from surefoot_engine.kinds.result import RequirementResult
from surefoot_engine.spec.plan import Plan
from surefoot_engine.wording import joined
from surefoot_methods.selection.choice import Verdict


def requirement_results(
    plan: Plan, verdicts: Sequence[Verdict], at_start: Sequence[Verdict] | None = None
) -> list[RequirementResult]:
    """With no `verdicts` yet, each is undecided."""
    return [
        RequirementResult(
            **dict(limit),
            verdict=verdicts[i] if verdicts else "undecided",
            at_start=at_start[i] if at_start else None,
        )
        for i, limit in enumerate(plan.job.require)
    ]


def outputs_of(requirements: Sequence[RequirementResult]) -> str:
    return joined(list(dict.fromkeys(requirement.output for requirement in requirements)))


def requirement_warnings(requirements: Sequence[RequirementResult], reachable: bool = False) -> list[str]:
    """`reachable` says that each was met somewhere."""
    if missed := [one for one in requirements if one.verdict == "fails"]:
        if len(requirements) == 1:
            cause = f"Nothing that was tried meets the requirement on {outputs_of(missed)}."
        elif reachable:
            cause = (
                f"The requirements on {outputs_of(requirements)} conflict: each can be met, "
                "but nothing that was tried meets them together. Loosen one."
            )
        else:
            cause = f"Nothing that was tried meets all the requirements; the trouble is with {outputs_of(missed)}."
        return [f"{cause} The point shown is the nearest miss, not a solution."]
    if unsure := [one for one in requirements if one.verdict == "undecided"]:
        return [
            f"It is undecided whether the point shown meets the requirement on {outputs_of(unsure)}; "
            "extend the budget or widen the tolerance."
        ]
    return []
