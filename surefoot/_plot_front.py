"""A front, drawn with matplotlib."""

from typing import TYPE_CHECKING

import numpy as np

from surefoot_engine.kinds.front.words import objective_names
from surefoot_engine.kinds.result import Result
from surefoot_engine.reports.front_chart import front_charts
from surefoot_methods.errors import SurefootError, invalid, shown, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_front(result: Result, axes: "Axes", output: str | None) -> None:
    """The first objective against `output`, which is by default the second."""
    others = objective_names(result)[1:]
    if (output := output or others[0]) not in others:
        raise invalid(
            "output", f"is {shown(output)}, which is no further objective; {suggest(output, others)}"
        )
    if not (charts := front_charts(result)):
        raise SurefootError("the job ended before it had a front to draw")
    chart = charts[others.index(output)]
    ends = np.array([[(one.mean, one.low, one.high) for one in pair] for _, *pair in chart.marks])
    (x, y), reach = ends[:, :, 0].T, np.abs(ends[:, :, 1:] - ends[:, :, :1])
    axes.errorbar(x, y, xerr=reach[:, 0].T, yerr=reach[:, 1].T, fmt="o", markersize=4, linewidth=1)
    for number, (member, across, up) in enumerate(chart.marks, 1):
        text = f"{number}, the knee" if member.knee else str(number)
        axes.annotate(text, (across.mean, up.mean), xytext=(4, 4), textcoords="offset points")
    axes.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    axes.set_xlabel(chart.titles[0], parse_math=False)
    axes.set_ylabel(chart.titles[1], parse_math=False)
