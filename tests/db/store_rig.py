"""Rows for the store's tests. The store never looks inside the packed arrays."""

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

from support.handing_out import claimed

from surefoot_db.records import JobRow, SampleRow, Step, WorkRow

LONG, LAPSED = 600, -1
"""Seconds of a lease that outlasts the test, and of one that has run out when it is given."""


def work(position, size=1):
    return WorkRow(
        position=position, size=size, phase="search", iteration=0, points=b"p", counts=b"c", seeds=b"s"
    )


def sample(task, outputs=b"y"):
    fields = vars(work(task.position, task.size))
    return SampleRow(**fields, names="[]", outputs=outputs, failures=None, version=None, seconds=0.5)


def new_job(store, tasks=0, document="{}", **fields):
    """A job, with a first stage of this many tasks if there are any."""
    defaults = {
        "name": "job",
        "simulator": "model",
        "kind": "python",
        "route": "here",
        "digest": "",
        "secret": "",
    }
    job = store.jobs.create(JobRow(id=uuid.uuid4().hex, budget=1000, **defaults | fields), document)
    if tasks:
        assert store.steps.commit(job, Step(tasks=[work(position) for position in range(tasks)]))
    return job.id


def take(store, most=1, holder="worker-a", seconds=LONG, route="here"):
    return claimed(store, holder, route, seconds, most)


def together(function, arguments):
    """Call the function on each argument, in threads that start at one moment."""
    start = threading.Barrier(len(arguments))

    def call(argument):
        start.wait()
        return function(argument)

    with ThreadPoolExecutor(len(arguments)) as threads:
        return list(threads.map(call, arguments))
