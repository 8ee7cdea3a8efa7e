"""Reading a bounded part of a history that may hold a billion replications."""

from collections.abc import Callable, Iterator

import numpy as np

from surefoot_db.history import HistoryTables
from surefoot_db.records import IterationRow, SampleRow
from surefoot_engine.simulators.work import Done

BEST_KEPT = 10
WINDOWS = 16
ROWS_AT_ONCE = 32


def thinned_iterations(
    history: HistoryTables, job_id: str, start: int, most: int, *, maximize: bool
) -> tuple[list[IterationRow], bool]:
    """At most `most` iterations from `start` on, and whether any were left out. Every read uses an index.

    The best and the last are kept. The rest lie evenly, and closer at the beginning, where a search moves most.
    """
    if (last := history.last_iteration(job_id)) is None or last.number < start:
        return [], False
    span = last.number - start + 1
    if span <= most:
        return history.iterations(job_id, start, most), False
    share = (most - BEST_KEPT) // 6
    early, even = np.geomspace(1, span, share) - 1, np.linspace(0, span - 1, 4 * share)
    offsets = np.concatenate([early, even, np.arange(span - share, span)])
    rows = history.numbered_iterations(job_id, (start + offsets.round().astype(np.int64)).tolist())
    best = history.best_iterations(job_id, BEST_KEPT, maximize=maximize)
    kept = {row.number: row for row in (*rows, *best) if row.number >= start}
    return [kept[number] for number in sorted(kept)], True


def spread_samples(
    read: Callable[[int, int], list[SampleRow]], total: int, share_of: Callable[[Done], float]
) -> Iterator[Done]:
    """All of a short history, and evenly spaced stretches of a long one.

    `read(start, limit)` gives rows in order. `share_of` says how much of one stretch a row fills.
    """
    cursor = 0
    for window in range(WINDOWS):
        cursor, filled = max(cursor, total * window // WINDOWS), 0.0
        while filled < 1:
            if not (rows := read(cursor, ROWS_AT_ONCE)):
                return
            for done in map(Done.unpack, rows):
                yield done
                cursor, filled = done.work.position + done.work.size, filled + share_of(done)
                if filled >= 1:
                    break
