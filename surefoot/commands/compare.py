"""`surefoot compare`."""

import argparse
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from surefoot.commands import options
from surefoot.commands.output import print_paragraph, print_table, say
from surefoot_engine.limits import MAX_BUDGET, MAX_WORKERS
from surefoot_methods.errors import invalid

if TYPE_CHECKING:
    from surefoot_compare import Case
    from surefoot_compare.summary import Comparison

DEFAULT_BUDGET = 2_000
MAX_REPEATS = 10_000
MAX_SCORING = 1_000_000


def configure(parser: argparse.ArgumentParser) -> None:
    whole, add = options.whole_number, parser.add_argument
    add("problems", nargs="+", metavar="PROBLEM", help="a job file, or a name from `surefoot problems`")
    add(
        "--methods",
        "--method",
        action="append",
        metavar="LIST",
        help="such as auto,rss,nelder-mead:preset=classic (default: all that can take the problems)",
    )
    add("--repeats", type=whole(2, MAX_REPEATS), default=10, metavar="R", help="runs of each (default: 10)")
    add(
        "--budget",
        type=whole(1, MAX_BUDGET),
        metavar="B",
        help=f"replications a run (default: the job's, or {DEFAULT_BUDGET})",
    )
    add(
        "--scoring",
        type=whole(1, MAX_SCORING),
        default=50,
        metavar="N",
        help="fresh replications to score a point of a job file (default: 50)",
    )
    add("--seed", type=whole(0, 2**64), default=1, metavar="S", help="of the whole comparison (default: 1)")
    add(
        "--workers",
        type=whole(1, MAX_WORKERS),
        default=options.cores(),
        metavar="N",
        help="runs at once (default: one for each core)",
    )
    add("--results", type=Path, metavar="FILE", help="keep finished runs here; the same command resumes")
    add("--html", type=Path, metavar="FILE", help="write the plots and tables as one self-contained page")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot_compare import run_cases
    from surefoot_compare.plots import page
    from surefoot_compare.summary import summarize

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _check_page(arguments)
    cases, workers = _plan(arguments)
    try:
        with _progress(cases, arguments.results) as progress:
            runs = run_cases(
                cases, seed=arguments.seed, workers=workers, results=arguments.results, progress=progress
            )
    except KeyboardInterrupt:
        kept = f"The finished runs are in {arguments.results}; to resume, run the same command again."
        say(f"Stopped. {kept if arguments.results else 'With --results FILE, a comparison can be resumed.'}")
        raise
    comparison = summarize(cases, runs, arguments.seed)
    if arguments.json:
        print(comparison.model_dump_json(indent=2))
    else:
        _print(comparison)
    if arguments.html:
        arguments.html.write_text(page(comparison), encoding="utf-8")
        say(f"The plots are in {arguments.html}.")
    return 0


def _check_page(arguments: argparse.Namespace) -> None:
    """Before the runs, which may take hours."""
    if (path := arguments.html) is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise invalid("--html", f"{path} cannot be written; name a file in a folder that exists")
    if path.resolve() in [Path(other).resolve() for other in (*arguments.problems, arguments.results or ".")]:
        raise invalid("--html", f"{path} is also the job or results file; name another")


def _plan(arguments: argparse.Namespace) -> tuple[list["Case"], int]:
    """The cases, and how many may run at once."""
    from surefoot._compare import Field
    from surefoot_compare import lineup

    methods = lineup.named(arguments.methods) if arguments.methods else None
    field = Field(arguments.scoring)
    for target in dict.fromkeys(arguments.problems):
        field.add(target, arguments.budget, DEFAULT_BUDGET)
    cases = lineup.cases_of(
        methods or lineup.everyone() | field.own_methods, field.budgets, arguments.repeats
    )
    if methods is None:
        cases, refusals = lineup.able(cases)
        for name, refusal in refusals.items():
            say(f"Leaving out {name}: {refusal.faults[0].message.partition(';')[0]}.")
    return cases, min([arguments.workers, *field.limits])


@contextmanager
def _progress(cases: Sequence["Case"], results: Path | None) -> Iterator[Callable[[int, int], None]]:
    from surefoot._progress import LINE_SECONDS

    terminal, shown_at = sys.stderr.isatty(), None

    def show(done: int, total: int) -> None:
        nonlocal shown_at
        if shown_at is None:
            most = sum(case.repeats * (case.budget + case.subject.scoring_cost) for case in cases)
            stored = f" {done:,} of the runs are already in {results}." if done else ""
            say(f"{total:,} runs, of at most {most:,} replications in all.{stored}")
            shown_at = time.monotonic()
        if terminal:
            print(f"\r{done:,} of {total:,} runs", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - shown_at > LINE_SECONDS:
            shown_at = time.monotonic()
            say(f"{done:,} of {total:,} runs")

    try:
        yield show
    finally:
        if terminal and shown_at is not None:
            say("")


def _print(comparison: "Comparison") -> None:
    from surefoot_compare import tables

    for problem in comparison.problems:
        print()
        print_paragraph(tables.heading(problem))
        for table in tables.tables(problem):
            print()
            print_table(table.header, table.rows)
            if table.note:
                print_paragraph(table.note)
    if len(comparison.problems) > 1:
        overall = tables.overall(comparison)
        print()
        print_paragraph(overall.title)
        print_table(overall.header, overall.rows)
    print()
    print_paragraph(tables.legend(comparison))
    for warning in comparison.warnings:
        print_paragraph(f"Warning: {warning}")
