"""Our figures beside a paper's: the command's options, the paper's cells, the verdicts and the tables."""

import argparse
import csv
import math
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Literal, Self

import numpy as np

from surefoot_compare import Case, Macroreplication, grouped, run_cases

TABLES = Path(__file__).parent / "tables"
Verdict = Literal["within sampling error", "better", "within a factor of two", "miss"]
SIGNS: dict[Verdict, str] = {
    "within sampling error": "=",
    "better": "+",
    "within a factor of two": "~",
    "miss": "**miss**",
}


@dataclass(frozen=True)
class Cell:
    """One figure of a paper's table, and ours."""

    row: str
    column: str
    ours: float
    paper: float
    ours_error: float = 0.0
    """The standard error of `ours`."""
    paper_error: float = 0.0
    rounding: float = 0.0
    """Half a unit in the last digit that the paper printed."""
    ideal: float = 0.0
    """The figure of a perfect method. "Better" and "a factor of two" are about the distance from it."""
    ranked: bool = True
    """False for a figure that is neither better nor worse for being nearer `ideal`."""

    @classmethod
    def of(
        cls,
        row: str,
        column: str,
        values: Iterable[float | None],
        paper: str,
        paper_repeats: int,
        paper_deviation: str | float | None = None,
        *,
        ideal: float = 0.0,
        ranked: bool = True,
    ) -> Self:
        """The mean of our runs against the paper's, as printed. Ours stands in for a deviation it omits."""
        ours = np.array(list(values), dtype=float)
        deviation = float(ours.std(ddof=1)) if len(ours) > 1 else 0.0
        theirs = deviation if paper_deviation in (None, "") else float(paper_deviation or 0)
        errors = deviation / math.sqrt(len(ours)), theirs / math.sqrt(paper_repeats)
        rounding = 0.5 * 10.0 ** int(Decimal(paper).as_tuple().exponent)
        return cls(row, column, float(ours.mean()), float(paper), *errors, rounding, ideal, ranked)

    @property
    def verdict(self) -> Verdict:
        """The first that holds. Sampling error is two standard errors of the difference, plus rounding.

        One wild run makes a mean and its standard error equally large, and would excuse any difference.
        So our standard error counts for no more than the size of the paper's figure.
        """
        ours, paper = abs(self.ours - self.ideal), abs(self.paper - self.ideal)
        error = min(math.hypot(self.ours_error, self.paper_error), abs(self.paper) + self.rounding)
        if abs(self.ours - self.paper) <= 2 * error + self.rounding:
            return "within sampling error"
        if self.ranked and ours < paper:
            return "better"
        if (paper - self.rounding) / 2 <= ours <= 2 * (paper + self.rounding):
            return "within a factor of two"
        return "miss"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def table(cells: Sequence[Cell], corner: str = "", digits: int = 3) -> str:
    """Each cell as `ours / paper's` and the sign of its verdict, with the count underneath."""
    texts = {
        (cell.row, cell.column): f"{cell.ours:.{digits}g} / {cell.paper:g} {SIGNS[cell.verdict]}"
        for cell in cells
    }
    rows, columns = (list(dict.fromkeys(names)) for names in zip(*texts, strict=True))
    body = [[row, *(texts.get((row, column), "") for column in columns)] for row in rows]
    return f"{markdown([corner, *columns], body)}\n\nOurs / the paper's. {tally(cells)}\n"


def tally(cells: Sequence[Cell]) -> str:
    counts = Counter(cell.verdict for cell in cells)
    kinds = ", ".join(f"{counts[kind]} {kind} ({sign})" for kind, sign in SIGNS.items() if kind != "miss")
    agreeing = len(cells) - counts["miss"]
    return f"{agreeing} of {len(cells)} cells agree ({agreeing / len(cells):.0%}): {kinds}."


def read_table(name: str) -> list[dict[str, str]]:
    """The rows of `tables/NAME.csv`, whose opening `#` lines credit the paper."""
    lines = (TABLES / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def parser(description: str | None, repeats: int) -> argparse.ArgumentParser:
    """The options that every paper's command takes."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--repeats", type=_positive, default=repeats, help="runs a case (%(default)s)")
    options.add_argument("--seed", type=int, default=1)
    options.add_argument("--workers", type=_positive, default=1, help="processes (%(default)s)")
    options.add_argument("--results", type=Path, help="keep finished runs in this file, and resume from it")
    return options


def run(cases: Sequence[Case], options: argparse.Namespace) -> dict[tuple[str, str], list[Macroreplication]]:
    """The runs of each problem and method, by their names."""
    return grouped(
        run_cases(cases, seed=options.seed, workers=options.workers, results=options.results, progress=_show)
    )


def _show(done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"\r{done} of {total} runs", end="\n" if done == total else "", file=sys.stderr)


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is below 1; give 1 or more")
    return int(text)
