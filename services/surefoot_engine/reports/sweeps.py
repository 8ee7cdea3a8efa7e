"""A sweep's drawings, as coordinates for the report: curves along one variable, and heat maps over two."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from surefoot_engine.kinds.result import Interval, Result
from surefoot_engine.kinds.winner.words import with_interval
from surefoot_engine.reports.charts import ChartAxis, even_ticks
from surefoot_engine.wording import figure, setting, written
from surefoot_methods.space import Point
from surefoot_methods.space.variable import Setting, identity

MOST_CELLS = 2_500
LEFT, RIGHT = 100, 700
"""Of a drawing that is 720 wide."""


class SweptAxis:
    """The values that one variable takes in a table: numbers in rising order, and others as they came."""

    def __init__(self, name: str, points: Sequence[Point]) -> None:
        self.name, values = name, [_value_in(point, name) for point in points]
        self.numeric = all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
        distinct = list({identity(value): value for value in values}.values())
        self.numbers = (
            sorted(float(v) for v in distinct if isinstance(v, int | float)) if self.numeric else []
        )
        self.levels = sorted(distinct, key=lambda v: v if self.numeric and isinstance(v, int | float) else 0)
        order = {identity(value): place for place, value in enumerate(self.levels)}
        self.places = [order[identity(value)] for value in values]
        """Of each row's value among the `levels`."""

    @property
    def logarithmic(self) -> bool:
        """Whether the numbers are nearer to evenly spaced in their logarithms, over a wide range."""
        numbers = self.numbers
        if len(numbers) < 3 or numbers[0] <= 0 or numbers[-1] < 50 * numbers[0]:
            return False
        return numbers[len(numbers) // 2] < numbers[-1] / 4

    def labels(self, most: int, length: int) -> dict[int, str]:
        """By place, at most so many."""
        texts = {
            p: setting(self.levels[p]) for p in range(0, len(self.levels), math.ceil(len(self.levels) / most))
        }
        return {
            place: text if len(text) <= length else f"{text[: length - 1]}…" for place, text in texts.items()
        }


def _value_in(point: Point, name: str) -> Setting:
    if name not in point and (part := re.fullmatch(r"(.*)\[([0-9]+)\]", name)):
        return values[int(part[2])] if isinstance(values := point.get(part[1]), list) else None
    return point.get(name)


def swept_axes(result: Result) -> list[SweptAxis]:
    """None, unless there are one or two."""
    names, points = result.swept or [], [row.x for row in result.table or []]
    return [SweptAxis(name, points) for name in names] if len(names) <= 2 else []


def figures_of(result: Result, output: str, axes: Sequence[SweptAxis]) -> dict[tuple[int, ...], Interval]:
    """By the rows' places along the axes, in order."""
    rows = enumerate(result.table or [])
    found = {
        tuple(axis.places[i] for axis in axes): row.outputs[output]
        for i, row in rows
        if output in row.outputs
    }
    return dict(sorted(found.items()))


@dataclass(frozen=True)
class _ChoiceAxis(ChartAxis):
    names: dict[int, str] = field(default_factory=dict)

    def label(self, tick: float) -> str:
        return self.names.get(round(tick), "") if tick == round(tick) else ""


@dataclass(frozen=True)
class SweepCurve:
    variable: str
    output: str
    x: ChartAxis
    y: ChartAxis
    joined: bool
    marks: list[tuple[float, float, float, float]]
    """Across, and then the low end, the mean and the high end."""

    @property
    def line(self) -> str:
        return " ".join(f"{x},{mean}" for x, _, mean, _ in self.marks)

    @property
    def band(self) -> str:
        upper = [f"{x},{high}" for x, _, _, high in self.marks]
        return " ".join([*upper, *(f"{x},{low}" for x, low, _, _ in reversed(self.marks))])


def curves(result: Result, output: str) -> list[SweepCurve]:
    """One, or none if the table is no sweep of one variable."""
    if len(axes := swept_axes(result)) != 1:
        return []
    (axis,), figures = axes, figures_of(result, output, axes)
    ends = min(one.low for one in figures.values()), max(one.high for one in figures.values())
    room = 0.0 if ends[0] < ends[1] else abs(ends[0]) / 10
    x, y = _across(axis), ChartAxis(even_ticks(ends[0] - room, ends[1] + room, 4), 170, 12)
    marks = [
        (x(axis.numbers[place] if axis.numeric else place), y(one.low), y(one.mean), y(one.high))
        for (place,), one in figures.items()
    ]
    return [SweepCurve(axis.name, output, x, y, axis.numeric, marks)]


def _across(axis: SweptAxis) -> ChartAxis:
    if not axis.numeric:
        names = axis.labels(10, 90 // min(len(axis.levels), 10))
        return _ChoiceAxis([-0.5, *names, len(axis.levels) - 0.5], 80, 690, names=names)
    low, high = axis.numbers[0], axis.numbers[-1]
    if not axis.logarithmic:
        return ChartAxis(even_ticks(low, high), 80, 690)
    least, most = math.floor(math.log10(low)), math.ceil(math.log10(high))
    step = math.ceil((most - least) / 10)
    return ChartAxis([10.0**power for power in range(least, most + step, step)], 80, 690, log=True)


@dataclass(frozen=True)
class HeatCell:
    x: float
    y: float
    depth: float
    text: str
    title: str


class HeatMap:
    """The variable with more values runs across."""

    left = LEFT

    def __init__(self, result: Result, output: str, axes: Sequence[SweptAxis]) -> None:
        across, up = sorted(axes, key=lambda axis: -len(axis.levels))
        figures = figures_of(result, output, (across, up))
        least, most = (end(figures.values(), key=lambda one: one.mean) for end in (min, max))
        self.output, self.across, self.up = output, across.name, up.name
        self.least, self.most = _mean(least), _mean(most)
        self.width = round((RIGHT - LEFT) / len(across.levels), 2)
        self.height = round(min(max(120 / len(up.levels), 30), 360 / len(up.levels)), 2)
        self.foot = self.height * len(up.levels)
        across_labels = across.labels(10, 90 // min(len(across.levels), 10))
        self.columns = [(LEFT + (place + 0.5) * self.width, text) for place, text in across_labels.items()]
        self.rows = [
            (self.foot - (place + 0.5) * self.height, text) for place, text in up.labels(20, 12).items()
        ]
        roomy = self.height >= 16 and self.width >= 7 * max(len(_mean(one)) for one in figures.values())
        self.cells = [
            HeatCell(
                round(LEFT + i * self.width, 2),
                round(self.foot - (j + 1) * self.height, 2),
                round(0.08 + 0.92 * (one.mean - least.mean) / (most.mean - least.mean or 1), 3),
                _mean(one) if roomy else "",
                f"{written({across.name: across.levels[i], up.name: up.levels[j]})[1:-1]}: {with_interval(one)}",
            )
            for (i, j), one in figures.items()
        ]


def _mean(interval: Interval) -> str:
    return figure(interval.mean, interval.high - interval.low)


def heat_maps(result: Result, output: str) -> list[HeatMap]:
    """One, or none if the table is no sweep of two variables. Of a large table, only the first output has one."""
    axes, rows = swept_axes(result), result.table or []
    small = len(rows) <= MOST_CELLS or output == next(name for row in rows for name in row.outputs)
    return [HeatMap(result, output, axes)] if len(axes) == 2 and small else []
