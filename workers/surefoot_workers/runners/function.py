"""Python simulators: finding one, and calling it in this process."""

import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn, TypeVar

from surefoot_engine.errors import UnusableSimulator
from surefoot_engine.simulators.outputs import Failure, Outcome, read_outcome
from surefoot_methods.errors import shown, suggest
from surefoot_workers.runners.runner import Calls, Runner

BATCH_MARK = "surefoot_batch"

T = TypeVar("T")
_in_model = ContextVar("in_model", default=False)


class FunctionRunner(Runner):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.batched = bool(getattr(function, BATCH_MARK, False))

    def run(self, calls: Calls) -> list[Outcome]:
        if self.batched:
            return [outcome for x, seeds in calls for outcome in self._many(x, seeds)]
        return [self._one(x, seed) for x, seeds in calls for seed in seeds]

    def _one(self, x: Mapping[str, Any], seed: int) -> Outcome:
        try:
            return read_outcome(call_model(self._function, dict(x), seed))
        except (Exception, SystemExit) as error:
            return Failure(describe(error))

    def _many(self, x: Mapping[str, Any], seeds: list[int]) -> list[Outcome]:
        try:
            returned = call_model(self._function, dict(x), list(seeds))
        except (Exception, SystemExit) as error:
            return [Failure(describe(error))] * len(seeds)
        try:
            return [read_outcome(row) for row in _rows(returned, len(seeds), "")]
        except _WrongLength as error:
            return [Failure(str(error))] * len(seeds)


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
        returned = function(*arguments)
    except BaseException as error:
        if os.getpid() != pid:
            _end_copy(error)
        raise
    finally:
        _in_model.reset(outside)
    if os.getpid() != pid:
        _end_copy(SystemExit())
    return returned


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


os.register_at_fork(before=_before_fork)


def describe(error: BaseException) -> str:
    """The error and the place in the user's code, on one line and the same in every process."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    frames = [frame for frame in frames if "importlib" not in frame.filename]
    ours = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(ours[-1].filename).name}, line {ours[-1].lineno})" if ours else ""
    return f"{type(error).__name__}: {error}{place}"


def load_function(target: str, folder: str | None) -> Callable[..., Any]:
    """The function that `file.py:function` or `module:function` names."""
    source, _, name = target.rpartition(":")
    base = Path(folder or ".").absolute()
    if source.endswith(".py") and not (base / source).is_file():
        raise UnusableSimulator(
            f"there is no file {base / source}; paths are relative to the file that holds them"
        )
    try:
        if source.endswith(".py"):
            module = call_model(_import_file, base / source)
        else:
            module = call_model(_import_module, source, base)
    except (Exception, SystemExit) as error:
        raise UnusableSimulator(
            f"{source} cannot be imported: {describe(error)}; mend it or install it"
        ) from None
    function = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
        remedy = suggest(name, known) if known else f"define {name}(x, seed) in it"
        raise UnusableSimulator(f"{source} has no function {name!r}; {remedy}")
    found: Callable[..., Any] = function
    return found


def _import_module(name: str, folder: Path) -> ModuleType:
    sys.path.insert(0, str(folder))
    return importlib.import_module(name)


def _import_file(path: Path) -> ModuleType:
    """Import it as a script would be: the modules beside it can be imported too."""
    sys.path.insert(0, str(path.parent))
    name = path.stem if path.stem not in sys.modules else f"surefoot_model_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
