"""The comparison as one HTML page, with its plots as inline SVG and no script."""

from dataclasses import dataclass

from surefoot_compare import tables
from surefoot_compare.summary import SOLVED, Comparison, ProblemSummary
from surefoot_engine.reports.charts import ChartAxis, decades, even_ticks, stairs
from surefoot_engine.reports.pages import render

LEFT, RIGHT, TOP, BOTTOM = 80, 690, 12, 280
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a7a7a")
"""Okabe and Ito's, which the colour-blind can tell apart. Dashes tell further methods apart."""
DASHES = ("none", "8 4", "2 4")


@dataclass(frozen=True)
class Plot:
    caption: str
    x_title: str
    y_title: str
    x: ChartAxis
    y: ChartAxis
    lines: dict[str, str]
    """The points of each method's line, as SVG lists them."""
    bands: dict[str, str]


def page(comparison: Comparison) -> str:
    styles = {
        name: (COLOURS[i % len(COLOURS)], DASHES[i // len(COLOURS) % len(DASHES)])
        for i, name in enumerate(comparison.solvability)
    }
    return render(
        "surefoot_compare",
        "page.html",
        comparison=comparison,
        styles=styles,
        tables=tables,
        progress=progress,
        solvability=solvability,
    )


def progress(problem: ProblemSummary) -> Plot:
    curves = {method.method: method.progress for method in problem.methods}
    values = [value for curve in curves.values() for value in (*curve.lower, *curve.upper)]
    x = ChartAxis(even_ticks(0, max(problem.budget, 5)), LEFT, RIGHT)
    positive = min(values) >= -1e-9 * max(values)  # an error may round to just below zero
    powers = decades(values) if positive and not problem.maximize else None
    y = ChartAxis(powers or even_ticks(min(values), max(values)), BOTTOM, TOP, log=bool(powers))
    lines, bands = {}, {}
    for name, curve in curves.items():
        lower, median, upper = (
            stairs(x, y, curve.replications, row) for row in (curve.lower, curve.median, curve.upper)
        )
        lines[name], bands[name] = " ".join(median), " ".join([*upper, *reversed(lower)])
    caption = "Progress: the median over the runs, and the band between the quartiles."
    return Plot(caption, "replications", problem.score, x, y, lines, bands)


def solvability(comparison: Comparison) -> Plot:
    x, y = (ChartAxis(even_ticks(0, 1), *ends, percent=True) for ends in ((LEFT, RIGHT), (BOTTOM, TOP)))
    lines = {
        name: " ".join(stairs(x, y, comparison.budget_shares, shares))
        for name, shares in comparison.solvability.items()
    }
    caption = (
        f"Solvability: the share of runs whose recommendation closes {SOLVED:.0%} of the gap from the "
        "start to the optimum, or where that is unknown, to the best method's median."
    )
    return Plot(caption, "share of the budget", "runs solved", x, y, lines, {})
