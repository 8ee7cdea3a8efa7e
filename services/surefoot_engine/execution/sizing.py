"""Cutting a stage into tasks: large enough to dwarf their bookkeeping, small enough to share out."""

import math

from surefoot_db.records import JobRow
from surefoot_engine.simulators.work import Work

LOCAL_SECONDS = (0.01, 0.1)
REMOTE_SECONDS = (0.25, 2.0)
"""The least and most that a task should take. A request over HTTP costs more than a local task."""
SECONDS_FOR_EACH_SLOT = 0.03
"""One job's results are stored in turn, so the more slots it has, the longer its tasks should be."""
MAX_SHARE_SECONDS = 0.5
SPREAD = 64
MAX_TASKS = 10_000
MAX_TASK_SIZE = 10_000
MAX_BATCH = 1_000
MIN_BATCHES = 4
REMOTE_KINDS = ("url", "pull")


def in_batches(work: Work, job: JobRow, parallelism: int) -> Work:
    """The calls that a batch simulator gets. They never depend on timing, in case its results depend on them."""
    if not job.batched:
        return work
    return work.in_pieces(min(MAX_BATCH, math.ceil(work.size / max(MIN_BATCHES, parallelism))))


def cut(work: Work, job: JobRow, pace: float | None, parallelism: int, slots: int = 1) -> list[Work]:
    """`slots` is how many could take the job's tasks now."""
    remote = job.kind in REMOTE_KINDS
    if pace and not (remote or job.batched) and (shares := _shares(work.size, pace, slots)):
        return list(work.in_shares(shares))
    least, most = REMOTE_SECONDS if remote else LOCAL_SECONDS
    size = int(min(max(work.size * pace / SPREAD, least), most) / pace) if pace else 1
    size = max(min(size, MAX_TASK_SIZE), math.ceil(work.size / MAX_TASKS))
    if remote:  # a request holds one point
        return list(work.in_pieces(min(size, MAX_BATCH)).in_parts(1))
    return list((in_batches(work, job, parallelism) if job.batched else work.in_pieces(size)).in_parts(size))


def _shares(size: int, pace: float, slots: int) -> int | None:
    """With many slots, the number of tasks that gives each the same few; None if the usual sizes will do."""
    longest = min(slots * SECONDS_FOR_EACH_SLOT, MAX_SHARE_SECONDS)
    if longest <= max(LOCAL_SECONDS[1], 2 * pace) or size * pace < slots * LOCAL_SECONDS[0]:
        return None
    shares = slots * math.ceil(size / slots / min(int(longest / pace), MAX_TASK_SIZE))
    return shares if shares < min(size, MAX_TASKS) else None
