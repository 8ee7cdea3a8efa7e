"""What a process remembers of the jobs at hand. It forgets a job that has ended, wherever that happened."""

import threading
import time
from collections import OrderedDict
from typing import Generic, TypeVar

T = TypeVar("T")

IDLE_SECONDS = 30.0


class JobCache(Generic[T]):
    """Keeps `most` entries at most, and none that has not been used for a while. Threads may share it."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._entries: OrderedDict[str, tuple[float, T]] = OrderedDict()

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, job_id: str) -> T | None:
        with self._lock:
            if (entry := self._entries.get(job_id)) is None:
                return None
            self._keep(job_id, entry[1])
            return entry[1]

    def put(self, job_id: str, value: T) -> None:
        with self._lock:
            self._keep(job_id, value)

    def pop(self, job_id: str) -> T | None:
        with self._lock:
            return self._entries.pop(job_id, (0.0, None))[1]

    def _keep(self, job_id: str, value: T) -> None:
        now, entries = time.monotonic(), self._entries
        entries[job_id] = now, value
        entries.move_to_end(job_id)
        while len(entries) > self._most or next(iter(entries.values()))[0] < now - IDLE_SECONDS:
            entries.popitem(last=False)
