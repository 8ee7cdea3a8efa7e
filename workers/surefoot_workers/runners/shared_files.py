"""Noticing when replications that run at once use one file, such as `input.txt` in their working directory.

An audit hook sees each file that Python code opens. A replication claims those that it writes, or that it
reads after they have changed under it, until it ends. A claim is a small file in the temporary folder, so it is
seen by every process of the machine, and whoever finds a live claim has found a clash.
"""

import hashlib
import os
import stat
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from surefoot_workers import system

CLOCK_SECONDS = 0.02
"""How far a file's time may lag behind the clock."""
MOST_FILES = 200
MOST_NOTES = 3
HABIT = 5
"""A file that is rewritten during this many replications in a row is taken to be theirs."""
_STARTS_A_PROGRAM = ("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn")
_EVENTS = frozenset(("open", *_STARTS_A_PROGRAM))
_DATABASE = ("-wal", "-shm", "-journal")
_REMEDY = (
    "Give each a folder of its own: set `private_folder: true` under simulator, or put "
    "`@surefoot.private_folder` above the function"
)


class SharedFiles:
    """One for the process. `notes` has a warning for each clash, with whether the results must be doubted."""

    def __init__(self) -> None:
        self.notes: dict[str, bool] = {}
        self._began: float | None = None
        self._held: dict[str, Path | None] = {}
        """The claim on each file that this replication has asked for; None if another has it."""
        self._used: dict[str, bool] = {}
        """Whether it has gone on to read the file, or to start a program that may."""
        self._earlier: set[str] = set()
        self._usual: set[str] = set()
        self._ran_program = False
        self._rewritten: Counter[str] = Counter()
        self._sizes: dict[str, tuple[int, int]] = {}
        self._pid = os.getpid()
        owner = hashlib.sha256(os.fsencode(os.path.expanduser("~"))).hexdigest()[:12]  # noqa: PTH111
        self._claims = Path(tempfile.gettempdir(), f"surefoot-claims-{owner}")
        sys.addaudithook(self._hear)

    @contextmanager
    def replication(self) -> Iterator[None]:
        self._used, self._ran_program = {}, False
        for path in self._usual:  # from the start, as another program may write it before Python opens it
            self._claim(path)
        began = self._began = time.time() - CLOCK_SECONDS
        try:
            yield
        finally:
            self._began = None
            if self._ran_program:
                self._look_around(began)
            if self._held or self._used or self._earlier:
                self._settle()

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or (began := self._began) is None or os.getpid() != self._pid:
            return
        self._began = None  # not to hear ourselves
        try:
            if event == "open":
                with suppress(OSError, TypeError, ValueError):
                    self._opened(os.path.abspath(os.fsdecode(arguments[0])), arguments[2], began)  # noqa: PTH100
            else:
                self._ran_program, self._used = True, dict.fromkeys(self._used, True)
        finally:
            self._began = began

    def _opened(self, path: str, flags: int, began: float) -> None:
        writes = bool(flags & (os.O_WRONLY | os.O_RDWR))
        if (
            flags & (os.O_APPEND | os.O_EXCL)
            or len(self._used) >= MOST_FILES
            or path.endswith((".pyc", ".lock"))
        ):
            return
        try:
            status = os.stat(path)  # noqa: PTH116
        except FileNotFoundError:
            status = None
        if status and not (stat.S_ISREG(status.st_mode) and (writes or status.st_size or path in self._used)):
            return  # a device, or what only looks like a file, as under /proc
        if (
            writes
            or path in self._used
            or (status and began <= status.st_mtime <= time.time() + CLOCK_SECONDS)
        ):
            # What another process wrote meanwhile may be a cache, unless this one had a hand in it.
            read_back = not writes and (path in self._used or self._ran_program)
            self._used[path] = read_back or self._used.get(path, False)
            self._claim(path)

    def _claim(self, path: str) -> None:
        if path in self._held:
            return
        claim = self._claims / hashlib.sha256(os.fsencode(os.path.normcase(path))).hexdigest()
        with suppress(OSError):
            self._claims.mkdir(mode=0o700, exist_ok=True)
            for _ in range(2):
                try:
                    with claim.open("x") as file:
                        file.write(str(self._pid))
                except FileExistsError:
                    if _is_live(claim):
                        self._held[path] = None
                        return
                    claim.unlink(missing_ok=True)
                else:
                    self._held[path] = claim
                    return

    def _look_around(self, began: float) -> None:
        """Find the files in the working directory that only other programs touch. A log grows, and is none."""
        changed = {}
        with suppress(OSError), os.scandir(Path.cwd()) as entries:
            for _, entry in zip(range(10 * MOST_FILES), entries, strict=False):
                with suppress(OSError):
                    if entry.is_file() and (status := entry.stat()).st_mtime >= began:
                        changed[entry.path] = (status.st_size, status.st_mtime_ns)
        databases = {path.rpartition("-")[0] for path in changed if path.endswith(_DATABASE)}
        for path, (size, moment) in changed.items():
            before, then = self._sizes.get(path, (0, 0))
            if size <= before and moment != then and not path.endswith(_DATABASE) and path not in databases:
                self._rewritten[path] += 1
            if self._rewritten[path] >= HABIT:
                self._used.setdefault(path, False)
        self._sizes, self._rewritten = changed, Counter({path: self._rewritten[path] for path in changed})

    def _settle(self) -> None:
        for path, claim in self._held.items():
            if claim:
                with suppress(OSError):
                    claim.unlink()
            elif path in self._used and len(self.notes) < MOST_NOTES:
                self.notes[_warning(Path(path).name, self._used[path])] = self._used[path]
        self._held, self._usual, self._earlier = {}, self._earlier & self._used.keys(), set(self._used)


def _is_live(claim: Path) -> bool:
    """A process that was killed leaves its claims behind."""
    holder = claim.read_text()
    if not holder.isdecimal():  # it is being written
        return time.time() - claim.stat().st_mtime < 1
    return int(holder) != os.getpid() and system.is_alive(int(holder))


def _warning(name: str, read_back: bool) -> str:
    name = os.fsencode(name).decode(errors="backslashreplace")  # a result can hold only Unicode
    if read_back:
        return (
            f"Replications that ran at the same time wrote and read one file, {name}, so one may have got another's "
            f"data, and nothing is guaranteed. {_REMEDY}. Then run the job anew."
        )
    return (
        f"Replications that ran at the same time wrote one file, {name}. If the model reads it, one may have got "
        f"another's data. {_REMEDY}."
    )
