"""The arithmetic of the SVG charts in self-contained pages. charts.html draws their frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MOST_DECADES = 10


@dataclass(frozen=True)
class ChartAxis:
    """Maps figures to pixels, from the first tick at `near` to the last at `far`."""

    ticks: list[float]
    near: float
    far: float
    log: bool = False
    percent: bool = False

    def __call__(self, value: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        value = min(max(value, low), high)
        share = math.log(value / low) / math.log(high / low) if self.log else (value - low) / (high - low)
        return round(self.near + share * (self.far - self.near), 1)

    def label(self, tick: float) -> str:
        return f"{tick:.0%}" if self.percent else f"{tick:g}" if self.log else f"{tick:,.10g}"


def even_ticks(low: float, high: float, steps: int = 6) -> list[float]:
    """Round numbers that span `low` to `high` in about this many steps."""
    least = 1e-8 * max(abs(low), abs(high)) or 1.0
    if high - low <= 1e-8 * abs(high):
        low, high = low - least, high + least
    unit = 10.0 ** math.floor(math.log10(max((high - low) / steps, 1e-300)))
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor * steps >= high - low)
    return [i * step for i in range(math.floor(low / step), math.ceil(high / step) + 1)]


def decades(values: Sequence[float]) -> list[float] | None:
    """Powers of ten, if the values span enough of them. Smaller values are drawn at the foot of the plot."""
    positive = [value for value in values if value > 1e-290]
    if not positive or max(positive) < 20 * min(positive):
        return None
    top = math.ceil(math.log10(max(positive)))
    bottom = max(math.floor(math.log10(min(positive))), top - MOST_DECADES)
    return [10.0**power for power in range(bottom, top + 1)]


def stairs(x: ChartAxis, y: ChartAxis, xs: Sequence[float], ys: Sequence[float]) -> list[str]:
    """Corners as SVG lists them. A recommendation stands until the next one, so the line steps."""
    corners = zip(np.repeat(xs, 2)[1:].tolist(), np.repeat(ys, 2)[:-1].tolist(), strict=True)
    return [f"{x(across)},{y(up)}" for across, up in corners]
