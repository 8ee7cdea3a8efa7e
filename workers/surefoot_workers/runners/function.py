"""Calling a Python simulator in this process."""

import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Coroutine, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from surefoot_engine.simulators.outputs import Failure, Outcome, read_outcome
from surefoot_methods.errors import shown
from surefoot_workers import system
from surefoot_workers.runners.runner import Calls, Runner

BATCH_MARK = "surefoot_batch"

T = TypeVar("T")
_HERE = Path(__file__).parent
_in_model = ContextVar("in_model", default=False)


class FunctionRunner(Runner):
    def __init__(self, function: Callable[..., Any], call: Callable[..., Any] | None = None) -> None:
        """`call` stands in for `call_model`."""
        self._function, self._call = function, call or call_model
        self.around: Callable[[], AbstractContextManager[None]] = nullcontext
        """Entered for each call of the model."""
        self.batched = bool(getattr(function, BATCH_MARK, False))

    def run(self, calls: Calls) -> list[Outcome]:
        if self.batched:
            return [outcome for x, seeds in calls for outcome in self._many(x, seeds)]
        return [self._one(x, seed) for x, seeds in calls for seed in seeds]

    def _one(self, x: dict[str, Any], seed: int) -> Outcome:
        try:
            with self.around():
                return read_outcome(self._call(self._function, _own(x), seed))
        except (Exception, SystemExit) as error:
            return Failure(describe(error))

    def _many(self, x: dict[str, Any], seeds: list[int]) -> list[Outcome]:
        try:
            with self.around():
                returned = self._call(self._function, _own(x), list(seeds))
        except (Exception, SystemExit) as error:
            return [Failure(describe(error))] * len(seeds)
        try:
            return [read_outcome(row) for row in _rows(returned, len(seeds), "")]
        except _WrongLength as error:
            return [Failure(str(error))] * len(seeds)


def _own(x: dict[str, Any]) -> dict[str, Any]:
    """A copy of which the model may change any part. `space.copied` would load numpy into each model's process."""
    flat = {list, dict}.isdisjoint(map(type, x.values()))
    return dict(x) if flat else pickle.loads(pickle.dumps(x))


class _WrongLength(Exception):
    pass


def _rows(returned: Any, seeds: int, name: str) -> list[Any]:
    """A batch's result for each seed, from a column or from mappings of columns."""
    if (hasattr(returned, "keys") and hasattr(returned, "columns")) or isinstance(returned, Mapping):
        columns = {
            key: _column(returned[key], seeds, f"{name}.{key}" if name else str(key)) for key in returned
        }
        return [{key: column[row] for key, column in columns.items()} for row in range(seeds)]
    if (size := _length(returned)) != seeds:
        what = f"output {shown(name)}" if name else "the result"
        found = shown(returned) if size is None else f"{size} values"
        raise _WrongLength(f"{what} is {found} for {seeds} seeds; return one value a seed")
    return list(returned)


def _column(returned: Any, seeds: int, name: str) -> list[Any]:
    """One of the wrong length fails the replications only if the job uses it."""
    try:
        return _rows(returned, seeds, name)
    except _WrongLength as error:
        return [Failure(str(error))] * seeds


def _length(column: Any) -> int | None:
    try:
        return None if isinstance(column, str | bytes) else len(column)
    except TypeError:
        return None


def call_model(function: Callable[..., T], *arguments: Any) -> T:
    """Run the user's code. Only this process comes back from it: a copy that it forks ends here."""
    pid, outside = os.getpid(), _in_model.set(True)
    try:
        returned: T = awaited(function(*arguments))
    except BaseException as error:
        if os.getpid() != pid:
            _end_copy(error)
        raise
    finally:
        _in_model.reset(outside)
    if os.getpid() != pid:
        _end_copy(SystemExit())
    return returned


def awaited(returned: Any) -> Any:
    """The result of an `async def` model. All calls share one loop, to which its clients may be bound."""
    if not isinstance(returned, Coroutine):
        return returned
    import asyncio

    future = asyncio.run_coroutine_threadsafe(_outcome_of(returned), _loop(os.getpid()))
    try:
        value, error = future.result()
    finally:
        future.cancel()
    if error:
        raise error
    return value


async def _outcome_of(coroutine: Coroutine[Any, Any, Any]) -> tuple[Any, BaseException | None]:
    """`sys.exit` would otherwise end the loop."""
    try:
        return await coroutine, None
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        return None, error


@cache
def _loop(pid: int) -> Any:
    """In a thread of its own, since a notebook's thread already runs one."""
    import asyncio

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="model", daemon=True).start()
    return loop


def _end_copy(error: BaseException) -> NoReturn:
    """Exit with a script's status, but run no `finally` or `atexit` of the program around the model."""
    status = 1
    try:
        if not isinstance(error, SystemExit):
            traceback.print_exception(error)
        elif isinstance(error.code, int | None):
            status = (error.code or 0) % 256
        else:
            print(error.code, file=sys.stderr)
        traceback.clear_frames(error.__traceback__)  # closes the files that the model left open
        flush_output()
    finally:
        os._exit(status)


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):  # absent, broken or closed
            stream.flush()


def _before_fork() -> None:
    """A copy would print again whatever was waiting in a buffer."""
    if _in_model.get():
        flush_output()


system.before_fork(_before_fork)


def describe(error: BaseException) -> str:
    """The error and the place in the user's code, on one line and the same in every process."""
    frames = list(traceback.extract_tb(error.__traceback__))
    frames = [f for f in frames if Path(f.filename).parent != _HERE and "importlib" not in f.filename]
    ours = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(ours[-1].filename).name}, line {ours[-1].lineno})" if ours else ""
    return f"{type(error).__name__}: {error}{place}"
