"""A table and a screening, drawn with matplotlib."""

from typing import TYPE_CHECKING

import numpy as np

from surefoot_engine.kinds.evaluate.words import labels, output_names
from surefoot_engine.kinds.result import Result
from surefoot_engine.reports.sweeps import SweptAxis, figures_of, swept_axes
from surefoot_methods.errors import SurefootError, invalid, shown, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 30


def draw_effects(result: Result, axes: "Axes") -> None:
    effects = (result.effects or [])[:MOST_BARS]
    _bars(axes, [one.variable for one in effects], [(one.low, one.share, one.high) for one in effects])
    axes.set_xlabel(f"share in the variance of {result.objective.output}", parse_math=False)


def draw_table(result: Result, axes: "Axes", output: str | None) -> None:
    rows, swept = result.table or [], swept_axes(result)
    if not (names := output_names(rows)):
        raise SurefootError("the table has no figures to draw")
    if (output := output or names[0]) not in names:
        raise invalid("output", f"is {shown(output)}, which the table lacks; {suggest(output, names)}")
    if len(swept) == 2:
        _heat_map(result, axes, output, swept)
    elif swept and swept[0].numeric:
        figures = figures_of(result, output, swept)
        x = [swept[0].numbers[place] for (place,) in figures]
        low, mean, high = np.array([(one.low, one.mean, one.high) for one in figures.values()]).T
        (line,) = axes.plot(x, mean, marker=".")
        axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        axes.set_xscale("log" if swept[0].logarithmic else "linear")
        axes.set_xlabel(swept[0].name, parse_math=False)
        axes.set_ylabel(output, parse_math=False)
    else:
        found = [
            (text, row.outputs[output])
            for text, row in zip(labels(rows), rows, strict=True)
            if output in row.outputs
        ]
        _bars(
            axes,
            [text for text, _ in found[:MOST_BARS]],
            [(y.low, y.mean, y.high) for _, y in found[:MOST_BARS]],
        )
        axes.set_xlabel(output, parse_math=False)


def _bars(axes: "Axes", names: list[str], intervals: list[tuple[float, float, float]]) -> None:
    low, mean, high = np.array(intervals).T
    axes.errorbar(mean, range(len(names)), xerr=np.array([mean - low, high - mean]), fmt="o", capsize=3)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.invert_yaxis()


def _heat_map(result: Result, axes: "Axes", output: str, swept: list[SweptAxis]) -> None:
    across, up = swept
    means = np.full((len(up.levels), len(across.levels)), np.nan)
    for (i, j), interval in figures_of(result, output, swept).items():
        means[j, i] = interval.mean
    image = axes.imshow(means, origin="lower", aspect="auto")
    axes.figure.colorbar(image, ax=axes).set_label(output, parse_math=False)
    for drawn, axis in ((axes.xaxis, across), (axes.yaxis, up)):
        ticks = axis.labels(10, 14)
        drawn.set_ticks(list(ticks), list(ticks.values()), parse_math=False)
        drawn.set_label_text(axis.name, parse_math=False)
