"""Run every repeat of every case, here or in worker processes, skipping what a results file holds."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Protocol

import cloudpickle
from threadpoolctl import threadpool_limits

from surefoot_compare.case import Case
from surefoot_compare.results import ResultsFile
from surefoot_compare.run import Macroreplication
from surefoot_methods.errors import JobFailed, invalid

_Task = tuple[int, int]
"""The index of a case, and a repeat."""

_worker_cases: list[Case] = []


def run_cases(
    cases: Sequence[Case],
    *,
    seed: int = 1,
    workers: int = 1,
    results: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Macroreplication]:
    """The runs, by case and then by repeat. Neither `workers` nor an interruption changes them.

    `progress` is told how many runs are done, and of how many.
    """
    _check(cases)
    # Repeat by repeat, so that a comparison that is cut short has covered every case alike.
    tasks = sorted(((i, r) for i, case in enumerate(cases) for r in range(case.repeats)), key=lambda t: t[1])
    keys = {(index, repeat): cases[index].key(seed, repeat) for index, repeat in tasks}
    file = ResultsFile(results) if results else None
    done = file.resume(set(keys.values())) if file else {}
    waiting = [task for task in tasks if keys[task] not in done]
    report = progress or (lambda *_: None)
    report(len(done), len(tasks))
    workers = min(workers, len(waiting))
    runs = _in_processes(cases, seed, waiting, workers) if workers > 1 else _here(cases, seed, waiting)
    with closing(runs):
        for run in runs:
            done[run.key] = run
            if file:
                file.add(run)
            report(len(done), len(tasks))
    return [done[keys[task]] for task in sorted(tasks)]


def grouped(runs: Iterable[Macroreplication]) -> dict[tuple[str, str], list[Macroreplication]]:
    """The runs of each problem and method, by their names."""
    groups: dict[tuple[str, str], list[Macroreplication]] = {}
    for run in runs:
        groups.setdefault((run.problem, run.method), []).append(run)
    return groups


def _check(cases: Sequence[Case]) -> None:
    seen = set()
    for case in cases:
        if (case.name, case.subject.name) in seen:
            raise invalid("method", f"{case.name} is listed twice for {case.subject.name}; list each once")
        seen.add((case.name, case.subject.name))
        case.check()


def _here(
    cases: Sequence[Case], seed: int, tasks: Iterable[_Task]
) -> Generator[Macroreplication, None, None]:
    try:
        with threadpool_limits(1):  # threads only slow small matrices down, and change their rounding
            for index, repeat in tasks:
                yield cases[index].run(seed, repeat)
    finally:
        _close(cases)


def _close(cases: Iterable[Case]) -> None:
    for case in cases:
        case.subject.close()


def _in_processes(
    cases: Sequence[Case], seed: int, tasks: Iterable[_Task], workers: int
) -> Generator[Macroreplication, None, None]:
    spawn = multiprocessing.get_context("spawn")
    lifeline, held = spawn.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, spawn, _start_worker, (cloudpickle.dumps(list(cases)), lifeline))
    submitted = (pool.submit(_run_in_worker, seed, *task) for task in tasks)
    try:
        running = set(islice(submitted, 4 * workers))
        while running:
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for future in sorted(finished, key=lambda future: future.exception() is not None):
                yield future.result()
            running.update(islice(submitted, len(finished)))
    except BrokenProcessPool:
        raise JobFailed(
            "a worker process died, perhaps for lack of memory or in the simulator; try fewer workers"
        ) from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


class _Lifeline(Protocol):
    """The end of a pipe, whose class differs between systems."""

    def poll(self, timeout: None, /) -> bool: ...


def _start_worker(cases: bytes, lifeline: _Lifeline) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # only the lifeline ends a worker, so it always cleans up
        signal.signal(number, lambda *_: None)
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    _worker_cases[:] = cloudpickle.loads(cases)
    threadpool_limits(1)


def _exit_with_parent(lifeline: _Lifeline) -> None:
    """The pipe closes when the parent is done, gives up or is killed. A run may have hours to go."""
    lifeline.poll(None)
    try:
        _close(_worker_cases)
    finally:
        os._exit(0)


def _run_in_worker(seed: int, index: int, repeat: int) -> Macroreplication:
    return _worker_cases[index].run(seed, repeat)
