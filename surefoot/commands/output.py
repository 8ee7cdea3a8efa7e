"""What commands print. Users' text stays text: it never reaches the terminal as a control sequence."""

import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from surefoot_engine.kinds.records.fit import FittedTarget
    from surefoot_engine.kinds.result import Result
    from surefoot_engine.service.views import JobView

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def say(message: object) -> None:
    """A message for the person at the terminal, apart from the command's output."""
    print(printable(message), file=sys.stderr, flush=True)


def table_lines(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    lines = [[printable(cell).replace("\n", " ") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print("\n".join(table_lines(header, rows)))


def print_paragraph(text: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else 10**6
    print(textwrap.fill(printable(text), width, break_long_words=False, break_on_hyphens=False))


def print_result(result: "Result", *, as_json: bool = False) -> None:
    from surefoot_engine.kinds.registry import kind_behind
    from surefoot_engine.kinds.winner.words import with_interval
    from surefoot_engine.reports.summary import summarize
    from surefoot_engine.wording import setting

    if as_json:
        print(result.model_dump_json(indent=2))
        return
    kind = kind_behind(result)
    rows = [
        (name, setting(x), setting(result.start[name]) if name in result.start else "")
        for name, x in (result.best or {}).items()
    ]
    print()
    print_table((kind.headline(result), "", "start" if rows else ""), rows)
    print()
    for sentence in (*summarize(result), *(result.selection.remarks if result.selection else ())):
        print_paragraph(sentence)
    if result.fit:
        print()
        print_table(("Output", "mean (interval)", "target", "z"), list(map(_target_row, result.fit.targets)))
    targeted = {one.output for one in result.fit.targets} if result.fit else set()
    if len(result.outputs) > 1 and (others := [name for name in result.outputs if name not in targeted]):
        print()
        print_table(
            ("Output", "mean (interval)"), [(name, with_interval(result.outputs[name])) for name in others]
        )
    if table := kind.table(result):
        print()
        print_table(table.header, table.rows)
        if table.more:
            print(f"... and {table.more:,} more; --json lists them all.")
    print()
    for warning in result.warnings:
        print_paragraph(f"Warning: {warning}")
    phases = ", ".join(f"{phase} {count:,}" for phase, count in result.phases.items())
    print_paragraph(
        f"{result.replications:,} replications ({phases}); {result.method}, seed {result.seed}; job {result.job}."
    )


def _target_row(target: "FittedTarget") -> tuple[str, ...]:
    from surefoot_engine.kinds.result import Interval
    from surefoot_engine.kinds.winner.words import with_interval
    from surefoot_engine.wording import brief

    mean = with_interval(Interval(mean=target.mean, low=target.low, high=target.high))
    return target.output, mean, f"{brief(target.value)} +/- {brief(target.error)}", f"{target.z:z.1f}"


def print_job(job: "JobView", *, as_json: bool = False) -> None:
    if as_json:
        print(job.model_dump_json(indent=2))
        return
    print_paragraph(
        f"Job {job.id} ({job.name}) is {job.status}, at {job.replications:,} of {job.budget:,} replications."
    )
    if job.waiting_for:
        print_paragraph(f"It is waiting for {job.waiting_for}.")
    if job.error:
        print_paragraph(f"It failed: {job.error}")
    if job.result:
        print_result(job.result)
