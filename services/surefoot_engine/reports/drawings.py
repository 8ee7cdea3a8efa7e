"""The report's charts, as coordinates for its template."""

from collections.abc import Iterable
from dataclasses import dataclass

from surefoot_engine.kinds.records.fit import FittedTarget
from surefoot_engine.kinds.result import Candidate
from surefoot_engine.reports.charts import ChartAxis, decades, even_ticks, stairs
from surefoot_engine.reports.effects import Effect, Effects
from surefoot_engine.reports.overview import Overview
from surefoot_engine.service.views import Iteration

NOISE = 2
"""The band is this many standard errors to each side."""


@dataclass(frozen=True)
class Curve:
    x: ChartAxis
    y: ChartAxis
    line: str
    band: str


def trace(iterations: Iterable[Iteration]) -> tuple[list[int], list[float], list[float], list[float]]:
    """For each iteration with an estimate: the replications spent, the estimate, and the ends of its band.

    After a search the selection is left out. It measures anew on few seeds, which would look like a setback.
    """
    valued = [i for i in iterations if i.value is not None]
    steps = [i for i in valued if i.phase == "search"] or valued
    known = [(i.replications, i.value or 0.0, NOISE * (i.error or 0)) for i in steps]
    return (
        [spent for spent, _, _ in known],
        [value for _, value, _ in known],
        [value - noise for _, value, noise in known],
        [value + noise for _, value, noise in known],
    )


def progress(overview: Overview) -> Curve | None:
    spent, values, lows, highs = trace(overview.iterations)
    if not spent:
        return None
    result = overview.job.result
    marks = [e for e in (result.estimate, result.start_estimate) if e] if result else []
    means = [*values, *(mark.mean for mark in marks)]
    ends = [*means, *(end for mark in marks for end in (mark.low, mark.high))]
    powers = decades(means) if min(means) > 0 and overview.objective.goal == "minimize" else None
    # Early bands can dwarf the progress itself, so they may widen the scale only a little.
    room = 0.15 * (max(ends) - min(ends)) or max(highs) - min(lows)
    low, high = max(min(lows + ends), min(ends) - room), min(max(highs + ends), max(ends) + room)
    x = ChartAxis(even_ticks(0, max(overview.job.replications, 6)), 80, 690)
    y = ChartAxis(powers or even_ticks(low, high), 230, 12, log=bool(powers))
    upper, lower = stairs(x, y, spent, highs), stairs(x, y, spent, lows)
    return Curve(x, y, " ".join(stairs(x, y, spent, values)), " ".join([*upper, *reversed(lower)]))


def effect_curves(effects: Effects, overview: Overview) -> list[tuple[Effect, Curve]]:
    """The numbers' curves, all on one scale so that they can be compared."""
    numeric = [e for e in effects.variables if e.levels and not overview.subject_of(e)[0].choices][:6]
    ends = [end for effect in numeric for level in effect.levels for end in (level.low, level.high)]
    y = ChartAxis(even_ticks(min(ends, default=0), max(ends, default=0), 4), 110, 8)
    return [(effect, _effect_curve(effect, y)) for effect in numeric]


def _effect_curve(effect: Effect, y: ChartAxis) -> Curve:
    values = [float(level.value or 0) for level in effect.levels]
    x = ChartAxis(even_ticks(min(values), max(values), 3), 52, 220)

    def corners(name: str) -> list[str]:
        return [f"{x(at)},{y(getattr(level, name))}" for at, level in zip(values, effect.levels, strict=True)]

    return Curve(x, y, " ".join(corners("change")), " ".join([*corners("high"), *reversed(corners("low"))]))


def interval_axis(ranking: list[Candidate]) -> ChartAxis:
    """Spans the close candidates' intervals, which one far behind would otherwise squash."""
    close = [one for one in ranking if one.status in ("winner", "near_tie", "in_contention")]
    shown = close if len(close) > 1 else ranking[:3]
    ends = [end for one in shown for end in (one.low, one.mean, one.high) if end is not None] or [0.0]
    return ChartAxis(
        [min(ends), max(ends)] if min(ends) < max(ends) else even_ticks(ends[0], ends[0]), 5, 135
    )


def target_axes(targets: list[FittedTarget]) -> tuple[ChartAxis, ChartAxis, ChartAxis]:
    """Target and model on one scale, so that a perfect fit is the diagonal; and a scale for the residuals."""
    ends = [
        end for one in targets for end in (one.value - one.error, one.value + one.error, one.low, one.high)
    ]
    powers = decades(ends) if min(ends) > 0 and max(ends) > 100 * min(ends) else None
    ticks, reach = powers or even_ticks(min(ends), max(ends)), max(3, *(abs(one.z) for one in targets))
    across, up = ChartAxis(ticks, 80, 690, log=bool(powers)), ChartAxis(ticks, 300, 12, log=bool(powers))
    return across, up, ChartAxis([-reach, reach], 5, 135)
