"""The selection and the final estimate see different seeds. Where they disagree, the claim is withdrawn."""

from collections.abc import Sequence

from surefoot_engine.kinds.phases.estimate import Confirmation
from surefoot_engine.kinds.phases.intervals import excess_range
from surefoot_engine.kinds.result import Interval
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.schema import Requirement
from surefoot_engine.wording import figure, written
from surefoot_methods.arrays import Floats
from surefoot_methods.selection.choice import Choice, Verdict

_WITHDRAWN = "so the guarantee is withdrawn. The selection may have missed a rare outcome; extend the job."
_SURPRISED = "The final replications met rarer and larger outcomes than the selection had allowed for."


def final_verdicts(
    limits: Sequence[Requirement], choice: Choice | None, final: Confirmation
) -> list[Verdict]:
    """The winner's: the estimate can settle a verdict that the selection left open, or void one that it gave."""
    undecided: list[Verdict] = ["undecided"] * len(limits)
    selected, fresh = (
        (choice.ranking[0].verdicts if choice else None) or undecided,
        final.verdicts or undecided,
    )
    return [
        second
        if first == "undecided"
        else _unless_contradicted(first, limit, final.outputs.get(limit.output))
        for limit, first, second in zip(limits, selected, fresh, strict=True)
    ]


def _unless_contradicted(verdict: Verdict, limit: Requirement, shown: Interval | None) -> Verdict:
    if shown is None:
        return verdict
    least, most = excess_range(limit, shown)
    contradicted = least > limit.tolerance if verdict == "meets" else most < 0
    return "undecided" if contradicted else verdict


def refutation(plan: Plan, choice: Choice, candidates: Sequence[Floats], final: Confirmation) -> str | None:
    """Why the final replications overturn the guarantee, if they do."""
    if final.estimate is None:
        return None
    if not choice.guaranteed:
        return _SURPRISED if final.surprises else None
    zone, space, gain = choice.indifference_zone or 0.0, plan.space, final.improvement
    at_best = min(plan.job.sign * end for end in (final.estimate.low, final.estimate.high))
    zone += 1e-12 * abs(at_best)
    start_won = gain is not None and -gain.high > zone
    for rival in choice.ranking[1:]:
        if set(rival.verdicts) - {"meets"}:
            continue
        x = candidates[rival.candidate]
        if gain and start_won and space.key(x) == space.key(plan.start):
            return f"On unused seeds the start was better by at least {figure(-gain.high)}, {_WITHDRAWN}"
        if rival.high is not None and at_best - rival.high > zone:
            name = written(space.decode(x))
            return f"On unused seeds the winner did clearly worse than {name} had done, {_WITHDRAWN}"
    return None
