"""A front and its estimate as fields of the result."""

from typing import Any

from surefoot_engine.kinds.front.estimate import FrontEstimate
from surefoot_engine.kinds.phases.intervals import UNVARIED
from surefoot_engine.kinds.records.front import FrontMember
from surefoot_engine.kinds.requirements import requirement_results
from surefoot_engine.kinds.result import Objective
from surefoot_engine.spec.plan import Plan
from surefoot_engine.wording import joined
from surefoot_methods.arrays import Floats
from surefoot_methods.search.front.base import FrontState
from surefoot_methods.selection.choice import Verdict


def front_fields(
    plan: Plan, points: Floats, state: FrontState | None, final: FrontEstimate | None
) -> dict[str, Any]:
    """`state` is that of the method that chose the points, if one has."""
    job, fitted = plan.job, state.fitted if state else None
    kept, warnings = _standing(final) if final else (list(range(len(points))), [])
    # The knee is chosen on the search's values, so that its own estimate stays unbiased.
    best = state.knee_among(kept) if state else kept[0]
    undecided: list[Verdict] = ["undecided"] * len(job.require)
    members = {
        i: FrontMember(
            x=plan.space.decode(points[i]),
            fitted={} if fitted is None else _named(plan, fitted[i]),
            knee=i == best,
            **(_measured(final, i, kept) if final else {"verdicts": undecided}),
        )
        for i in kept
    }
    front, chosen = list(members.values()), final.members[best] if final else None
    warnings += _requirement_warnings(plan, front, seems_feasible=state is None or state.feasible)
    return {
        "front": front,
        "objectives": [Objective.of(*each) for each in job.objectives],
        "best": members[best].x,
        "outputs": members[best].outputs,
        "confirmed": bool(chosen and chosen.estimate),
        "estimate": chosen and chosen.estimate,
        "improvement": chosen and chosen.improvement,
        "start_estimate": final and final.start_estimate,
        "requirements": requirement_results(
            plan, members[best].verdicts, final.start_verdicts if final else None
        ),
        "warnings": warnings + (_estimate_warnings(final, kept) if final else []),
    }


def _named(plan: Plan, values: Floats) -> dict[str, float]:
    return {
        name: sign * value + 0.0
        for (name, sign), value in zip(plan.job.objectives, values.tolist(), strict=True)
    }


def _measured(final: FrontEstimate, member: int, kept: list[int]) -> dict[str, Any]:
    one = final.members[member]
    partners = {other for pair in final.ties if member in pair for other in pair if other != member}
    return {
        "outputs": one.outputs,
        "verdicts": one.verdicts,
        "tied_with": [place for place, other in enumerate(kept) if other in partners],
        "replications": final.replications,
        "failure_rate": one.failed / final.replications,
    }


def _standing(final: FrontEstimate) -> tuple[list[int], list[str]]:
    """The members that the unused seeds did not refute, and what became of the others. Some always stay."""
    members = final.members
    kept, warnings = list(range(len(members))), []

    def leave_out(refuted: set[int], why: str) -> None:
        if (gone := refuted.intersection(kept)) and len(gone) < len(kept):
            kept[:] = [i for i in kept if i not in gone]
            were = "was" if len(gone) == 1 else "were"
            warnings.append(
                f"Of the {len(members):,} members that were found, {len(gone):,} {why}, and {were} left out."
            )

    leave_out({i for i in kept if members[i].estimate is None}, "failed too often to be estimated")
    leave_out({i for i in kept if "fails" in members[i].verdicts}, "missed a requirement on the unused seeds")
    sound = {i for i in kept if set(members[i].verdicts) <= {"meets"}}
    losers = {i for i, by in final.beaten if by in sound and members[by].failed <= members[i].failed}
    leave_out(losers, "proved to be dominated on the unused seeds")
    return kept, warnings


def _requirement_warnings(plan: Plan, front: list[FrontMember], *, seems_feasible: bool) -> list[str]:
    def given(verdict: Verdict) -> str:
        limits = enumerate(plan.job.require)
        names = (r.output for k, r in limits if any(m.verdicts[k] == verdict for m in front))
        return joined(list(dict.fromkeys(names)))

    if missed := given("fails"):
        return [
            f"Nothing that was found meets the requirement on {missed}. "
            "What is shown comes nearest, and is no solution."
        ]
    if not (unsure := given("undecided")):
        return []
    if not seems_feasible:
        return [
            f"Nothing that was found seems to meet the requirement on {unsure}. The point shown is the nearest miss."
        ]
    count = sum("undecided" in member.verdicts for member in front)
    remedy = (
        "extend the budget or widen the tolerance" if front[0].replications else "that takes unused seeds"
    )
    return [
        f"For {count:,} of the {len(front):,} members it is undecided whether they meet "
        f"the requirement on {unsure}; {remedy}."
    ]


def _estimate_warnings(final: FrontEstimate, kept: list[int]) -> list[str]:
    members, warnings = [final.members[i] for i in kept], []
    if failing := [one.failed for one in members if one.failed]:
        warnings.append(
            f"At {len(failing):,} of the {len(members):,} members, up to {max(failing):,} of the "
            f"{final.replications:,} final replications failed. Their figures describe the others only, and may "
            "flatter them."
        )
    if not any(one.varied for one in members):
        warnings.append(UNVARIED)
    if final.start_failed and final.start_estimate is None:
        warnings.append("The start failed too often to be estimated, so no improvement can be stated.")
    for name in dict.fromkeys(name for one in members for name in one.caveats):
        caveats = [one.caveats[name] for one in members if name in one.caveats]
        warnings.append(f"On {name}, at {len(caveats):,} of the {len(members):,} members. {caveats[0]}")
    return warnings
