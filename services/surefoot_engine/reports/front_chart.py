"""A front's charts, as coordinates for the report's template: one for each pair of objectives."""

from dataclasses import dataclass
from itertools import combinations

from surefoot_engine.kinds.records.front import FrontMember
from surefoot_engine.kinds.result import Interval, Result
from surefoot_engine.reports.charts import ChartAxis, decades, even_ticks

HEAPED = 10
"""If the greatest value is so many times the middle one, an even axis would heap most members up."""


@dataclass(frozen=True)
class FrontChart:
    x: ChartAxis
    y: ChartAxis
    titles: list[str]
    marks: list[tuple[FrontMember, Interval, Interval]]


def front_charts(result: Result) -> list[FrontChart]:
    front, objectives = result.front or [], result.objectives or []
    if not all(member.outputs or member.fitted for member in front):
        return []
    right, bottom, steps = (690, 340, 6) if len(objectives) == 2 else (370, 220, 4)
    charts = []
    for pair in combinations(objectives, 2):
        across, up = ([drawn(member, one.output or "") for member in front] for one in pair)
        titles = [
            f"{one.output} ({'lower' if one.goal == 'minimize' else 'higher'} is better)" for one in pair
        ]
        x, y = _axis(across, steps, 80, right), _axis(up, steps, bottom, 12)
        charts.append(FrontChart(x, y, titles, list(zip(front, across, up, strict=True))))
    return charts


def drawn(member: FrontMember, name: str) -> Interval:
    """An objective's interval, or for want of one its fitted value, with no width."""
    if name in member.outputs:
        return member.outputs[name]
    return Interval(mean=member.fitted[name], low=member.fitted[name], high=member.fitted[name])


def _axis(intervals: list[Interval], steps: int, near: float, far: float) -> ChartAxis:
    ends, means = (
        [end for one in intervals for end in (one.low, one.high)],
        sorted(one.mean for one in intervals),
    )
    powers = decades(ends) if min(ends) > 0 and means[-1] > HEAPED * means[len(means) // 2] else None
    return ChartAxis(powers or even_ticks(min(ends), max(ends), steps), near, far, log=bool(powers))
