"""The table of a job that evaluates, and the warnings that go with it."""

import math
from collections.abc import Sequence
from typing import Any

from surefoot_engine.kinds.evaluate.figures import Need, ScenarioFigures
from surefoot_engine.kinds.evaluate.kept import KeptReplications
from surefoot_engine.kinds.phases.intervals import UNVARIED, varied
from surefoot_engine.kinds.records.experiments import ScenarioRow
from surefoot_engine.kinds.result import Interval
from surefoot_engine.limits import MAX_BUDGET, MAX_EVALUATED_INTERVALS
from surefoot_engine.spec.plan import Plan
from surefoot_engine.wording import counted, joined
from surefoot_methods.core.sampling import Samples
from surefoot_methods.experiments.precision import advised
from surefoot_methods.space import Point
from surefoot_methods.space.variable import identity

ZERO = Interval(mean=0, low=0, high=0)
MOST_CAVEATS = 3


def table_fields(plan: Plan, kept: KeptReplications, allowance: float) -> dict[str, Any]:
    """The result's `table`, `swept` and `warnings`."""
    job, figures = plan.job, ScenarioFigures(plan, kept.names)
    samples = list(kept.of(range(len(plan.starts))))
    first = [name for name in (*job.judged, *job.precision, *job.measures) if name in kept.names]
    names = list(dict.fromkeys([*first, *kept.names]))[: MAX_EVALUATED_INTERVALS // len(samples)]
    needs = [figures.need(one) for one in samples]
    lent = max(need.lends for need in needs)
    needs = [need._replace(replications=max(need.replications, lent)) for need in needs]
    rows = [
        _row(plan, figures, one, samples[0], names, need, allowance)
        for one, need in zip(samples, needs, strict=True)
    ]
    warnings = [
        *_shortfall(rows, needs, len(kept.seeds)),
        *_failures(rows),
        *_caveats(figures, samples, names),
    ]
    if len(names) < len(kept.names):
        warnings.append(
            f"The table has room for only {len(names):,} of the {len(kept.names):,} outputs. "
            "The export of the replications has them all."
        )
    if any(row.outputs for row in rows) and not any(map(varied, samples)):
        warnings.append(UNVARIED)
    return {"table": rows, "swept": _swept(job.sweep, [row.x for row in rows]), "warnings": warnings}


def _row(
    plan: Plan,
    figures: ScenarioFigures,
    samples: Samples,
    first: Samples,
    names: list[str],
    need: Need,
    allowance: float,
) -> ScenarioRow:
    outputs = {name: found for name in names if (found := figures.interval(samples, name))}
    short = need.replications > samples.count
    forecast = short and not need.near_zero and not samples.failed.all() and need.replications < math.inf
    return ScenarioRow(
        x=plan.space.decode(samples.x),
        replications=samples.count,
        failed_replications=int(samples.failed.sum()),
        outputs=outputs,
        differences=dict.fromkeys(outputs, ZERO)
        if samples is first
        else figures.differences(samples, first, names),
        verdicts=figures.verdicts(samples, allowance),
        precise=bool(outputs and not short and not figures.lacks(outputs)) if plan.job.precision else None,
        more_replications=advised(samples.count, need.replications) if forecast else None,
    )


def _rows(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {joined([str(number + 1) for number in numbers])}"


def _shortfall(rows: list[ScenarioRow], needs: list[Need], spent: int) -> list[str]:
    warnings = []
    if short := [i for i, row in enumerate(rows) if row.more_replications]:
        more = sum(rows[i].more_replications or 0 for i in short)
        remedy = (
            f"extend the job to a budget of {spent + more:,}"
            if spent + more <= MAX_BUDGET
            else "ask for less"
        )
        warnings.append(
            f"The precision was not reached in {_rows(short)}. That needs about {more:,} more replications; {remedy}."
        )
    if vague := [i for i, need in enumerate(needs) if need.near_zero]:
        names = list(dict.fromkeys(name for i in vague for name in needs[i].near_zero))
        least = math.ceil(min(sum(needs[i].replications - rows[i].replications for i in vague), MAX_BUDGET))
        warnings.append(
            f"The precision was not reached in {_rows(vague)}, where the mean of {joined(names)} may be zero. A share "
            f"of it needs at least {least:,} more replications, and perhaps no number is enough; "
            "give the half-width in the output's own units."
        )
    told = {*short, *vague}
    if lacking := [i for i, row in enumerate(rows) if row.precise is False and row.outputs and i not in told]:
        warnings.append(
            f"The precision was not reached in {_rows(lacking)}, where an output that it names never came, "
            "or no budget would do."
        )
    return warnings


def _failures(rows: list[ScenarioRow]) -> list[str]:
    warnings = []
    if dead := [i for i, row in enumerate(rows) if row.failed_replications and not row.outputs]:
        nor = ", and so no row has differences" if dead[0] == 0 and len(rows) > 1 else ""
        warnings.append(f"The simulator failed in {_rows(dead)}, so there are no figures there{nor}.")
    if ailing := [i for i, row in enumerate(rows) if row.failed_replications and row.outputs]:
        warnings.append(
            f"The figures of {_rows(ailing)} describe only the replications that worked, which may flatter them."
        )
    return warnings


def _caveats(figures: ScenarioFigures, samples: list[Samples], names: list[str]) -> list[str]:
    """For the first few outputs that have one, the first row's."""
    warnings: list[str] = []
    for name in names:
        found = {i: caveat for i, one in enumerate(samples) if (caveat := figures.caveat(one, name))}
        if found and not any(warning.endswith(found[min(found)]) for warning in warnings):
            others = f" and {counted(len(found) - 1, 'other')}" if len(found) > 1 else ""
            warnings.append(f"Of {name} in row {min(found) + 1}{others}: {found[min(found)]}")
        if len(warnings) == MOST_CAVEATS:
            break
    return warnings


def _swept(sweep: dict[str, Any] | None, points: list[Point]) -> list[str]:
    """Listed scenarios count as a sweep if they fill most of a grid."""
    if sweep:
        return [name for name, values in sweep.items() if len(set(map(identity, values))) > 1]
    names = dict.fromkeys(name for point in points for name in point)
    levels = {name: len({identity(point.get(name)) for point in points}) for name in names}
    varied = [name for name, count in levels.items() if count > 1]
    return varied if 2 * len(points) > math.prod(levels.values()) else []
