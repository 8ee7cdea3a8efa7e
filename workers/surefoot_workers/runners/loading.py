"""Finding a Python model, and the data beside it."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from surefoot_engine.errors import UnusableSimulator
from surefoot_methods.errors import suggest
from surefoot_workers.runners.function import call_model, describe

T = TypeVar("T")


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
            module = near_its_data(base, _import_file, base / source)
        else:
            module = near_its_data(base, _import_module, source, base)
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
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def near_its_data(home: Path, function: Callable[..., T], *arguments: Any) -> T:
    """Call the user's code in the caller's working directory.

    If it misses a file there that is in `home`, it was written to be run from `home`. So this process moves
    there for good, and calls it again.
    """
    try:
        return call_model(function, *arguments)
    except OSError as error:
        name = error.filename or str(error).removesuffix(" not found.")  # as numpy says it
        if not isinstance(name, str | os.PathLike) or os.path.exists(name) or not os.path.exists(home / name):  # noqa: PTH110
            raise
    os.chdir(home)
    return call_model(function, *arguments)
