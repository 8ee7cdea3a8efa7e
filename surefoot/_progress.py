"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from surefoot_engine.service.views import JobView
from surefoot_engine.wording import brief

LINE_SECONDS = 10.0
"""Between lines, where there is no terminal to redraw a bar in."""


def _status(job: JobView) -> str:
    best = "" if job.value is None else f", best so far {brief(job.value, 5)}"
    waiting = f", waiting for {job.waiting_for}" if job.waiting_for else ""
    return f"{job.replications:,}/{job.budget:,} replications{best}{waiting}"


def _phase(job: JobView) -> str:
    return job.phase if job.status == "running" else job.status


@contextmanager
def progress_bar() -> Iterator[Callable[[JobView], None]]:
    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _lines()
        return
    text = TextColumn("{task.fields[status]}", markup=False)
    columns = (TextColumn("{task.description:9}"), BarColumn(30), text, TimeRemainingColumn())
    with Progress(*columns, console=console, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None, status="")
        yield lambda job: bar.update(
            task, description=_phase(job), total=job.budget, completed=job.replications, status=_status(job)
        )


def _lines() -> Callable[[JobView], None]:
    shown, at = "", 0.0

    def watch(job: JobView) -> None:
        nonlocal shown, at
        if _phase(job) != shown or time.monotonic() - at > LINE_SECONDS:
            shown, at = _phase(job), time.monotonic()
            print(f"{shown}: {_status(job)}", file=sys.stderr, flush=True)

    return watch
