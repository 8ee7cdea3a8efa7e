"""A comparison as tables of plain text, which the terminal and the page both show."""

import math
from dataclasses import dataclass

from surefoot_compare.summary import LEVEL, SOLVED, Comparison, ProblemSummary

MEANINGS = {
    "Q": "the share left of the start's error",
    "P": "the share left of its distance from the optimum",
    "D": "the relative error of the objective",
    "B": "the largest relative error of a coordinate",
    "A": "the mean relative error of the coordinates",
    "L": "the natural logarithm of the replications",
    "S95": "the replications until the method's own estimate had made 95% of its whole change",
    "S99": "the same for 99%",
}


@dataclass(frozen=True)
class PrintedTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""


def tables(problem: ProblemSummary) -> list[PrintedTable]:
    return [table for table in (_ranking(problem), _measures(problem)) if len(table.header) > 1]


def heading(problem: ProblemSummary) -> str:
    direction = "higher" if problem.maximize else "lower"
    return (
        f"{problem.problem}: {problem.score} after at most {problem.budget:,} replications "
        f"({direction} is better; the start has {figure(problem.start, _digits(problem))})"
    )


def legend(comparison: Comparison) -> str:
    used = {name for problem in comparison.problems for method in problem.methods for name in method.measures}
    meanings = "".join(f" {name}: {meaning}." for name, meaning in MEANINGS.items() if name in used)
    return (
        f"Means and medians are over {comparison.repeats} runs of the search alone, from seed {comparison.seed}. "
        f'"Beaten by" rests on pairwise Wilcoxon tests with Holm\'s correction, at {LEVEL:.0%}.{meanings}'
    )


def overall(comparison: Comparison) -> PrintedTable:
    problems = comparison.problems
    rows = [
        [name, f"{solved[-1]:.0%}", f"{sum(not p.beaten_by(name) for p in problems)} of {len(problems)}"]
        for name, solved in sorted(comparison.solvability.items(), key=lambda item: -item[1][-1])
    ]
    header = ["Method", f"Runs that close {SOLVED:.0%} of the gap", "Problems unbeaten"]
    return PrintedTable("Over all the problems", header, rows)


def pair_table(problem: ProblemSummary) -> PrintedTable:
    rows = [
        [pair.first, pair.second, f"{pair.first_wins:.0%}", f"{pair.p_value:.2g}", f"{pair.adjusted:.2g}"]
        for pair in problem.pairs
    ]
    return PrintedTable("Wilcoxon rank-sum tests", ["First", "Second", "First wins", "p", "Adjusted p"], rows)


def figure(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _digits(problem: ProblemSummary) -> int:
    """Enough to tell the methods apart when their scores share a large constant."""
    ends = [end for method in problem.methods for end in method.interval]
    spread = max(ends) - min(ends)
    return min(3 + max(0, int(math.log10(max(map(abs, ends)) / spread))), 12) if spread else 6


def _ranking(problem: ProblemSummary) -> PrintedTable:
    digits = _digits(problem)
    rows = [
        [
            method.method,
            figure(method.median, digits),
            figure(method.mean, digits),
            " to ".join(figure(end, digits) for end in method.interval),
            f"{method.replications:,.0f}",
            ", ".join(problem.beaten_by(method.method)) or "none",
        ]
        for method in problem.methods
    ]
    note = f"Kruskal-Wallis test that the methods are alike: p = {problem.kruskal_wallis:.2g}."
    header = ["Method", "Median", "Mean", "95% interval", "Spent", "Beaten by"]
    return PrintedTable("Ranking", header, rows, note if problem.pairs else "")


def _measures(problem: ProblemSummary) -> PrintedTable:
    names = list(dict.fromkeys(name for method in problem.methods for name in method.measures))
    rows = [
        [method.method, *(figure(method.measures[name]) if name in method.measures else "" for name in names)]
        for method in problem.methods
    ]
    return PrintedTable("Mean measures", ["Method", *names], rows)
