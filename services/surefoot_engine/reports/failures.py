"""Failed replications, grouped by what went wrong."""

import re
from collections import Counter
from functools import partial

import numpy as np

from surefoot_db.history import HistoryTables
from surefoot_db.records import JobRow
from surefoot_engine.kinds.result import Record
from surefoot_engine.reports.thinning import spread_samples
from surefoot_engine.simulators.work import Done
from surefoot_methods.space import Point, Space

MOST_GROUPS = 20
STRETCH_ROWS, STRETCH_FAILURES = 64, 1_000
_NUMBER = re.compile(r"0x[0-9a-f]+|-?[0-9][0-9.]*(?:e[-+]?[0-9]+)?")


class FailureGroup(Record):
    """Failures whose messages differ only in their numbers, with the first of them."""

    count: int
    """Where there are very many failures, this counts those in a part of the job."""
    message: str
    x: Point
    seed: int


def failure_groups(history: HistoryTables, job: JobRow, space: Space) -> list[FailureGroup]:
    """The commonest first."""
    counts: Counter[str] = Counter()
    examples: dict[str, tuple[str, Point, int]] = {}
    for done in spread_samples(partial(history.failed_samples, job.id), job.replications, _share):
        work = done.work
        for index in sorted(done.failures)[:STRETCH_FAILURES]:
            kind = _NUMBER.sub("0", done.failures[index][-300:])
            counts[kind] += 1
            if kind not in examples:
                x = work.points[np.searchsorted(np.cumsum(work.counts), index, side="right")]
                examples[kind] = done.failures[index], space.decode(x), int(work.seeds[index])
    commonest = ((count, *examples[kind]) for kind, count in counts.most_common(MOST_GROUPS))
    return [FailureGroup(count=count, message=text, x=x, seed=seed) for count, text, x, seed in commonest]


def _share(done: Done) -> float:
    return max(1 / STRETCH_ROWS, len(done.failures) / STRETCH_FAILURES)
