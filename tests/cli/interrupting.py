"""A program that runs one job again and again, with Ctrl-C at a later function call each time.

Usage: python interrupting.py run|optimize. It prints how each try ended, and the job's status after it.
"""

import faulthandler
import itertools
import json
import signal
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path

import surefoot
from surefoot.cli import main

JOB = {"simulator": {"problem": "sphere"}, "method": "spsa", "budget": 10**7, "seed": 1}
MOMENTS = range(1, 1500, 67)


def run():
    return main(["run", "job.json", "--store", "store.db", "--workers", "2"])


def optimize():
    try:
        surefoot.optimize(store="store.db", **JOB)
    except KeyboardInterrupt:
        return 130


def interrupt_at(moment):
    """Calls are counted once the job's threads have begun to start.

    The hook must not remove itself: Python 3.11 may then call it after it is freed, and crash.
    """
    calls = itertools.count(1)

    def count(*_):
        if threading.active_count() > 1 and next(calls) == moment:
            signal.raise_signal(signal.SIGINT)

    sys.setprofile(count)


if __name__ == "__main__":
    Path("job.json").write_text(json.dumps(JOB))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    faulthandler.enable()
    for moment in MOMENTS:
        faulthandler.dump_traceback_later(60, exit=True)
        interrupt_at(moment)
        status = {"run": run, "optimize": optimize}[sys.argv[1]]()
        sys.setprofile(None)
        with closing(sqlite3.connect("store.db")) as store:
            ((left,),) = store.execute("SELECT status FROM jobs")
        print(status, left, threading.active_count(), flush=True)
