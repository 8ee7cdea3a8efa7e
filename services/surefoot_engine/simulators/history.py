"""A replication that is known to work, with which to tell an outage from a point that breaks the simulator."""

import numpy as np

from surefoot_db import Store
from surefoot_engine.simulators.work import Done, Work

FIRST_TASKS = 64
"""Every job that goes on has a replication that worked among its first this many tasks."""


def first_good(store: Store, job_id: str) -> Work | None:
    for row in store.history.samples(job_id, limit=FIRST_TASKS):
        done = Done.unpack(row)
        work = done.work
        if (
            index := next((index for index in range(work.size) if index not in done.failures), None)
        ) is not None:
            point = int(np.searchsorted(np.cumsum(work.counts), index, side="right"))
            points, seeds = work.points[point : point + 1], work.seeds[index : index + 1]
            return Work(work.position, work.phase, work.iteration, points, np.ones(1, np.int64), seeds)
    return None
