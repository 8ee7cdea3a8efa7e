"""What a Python model holds, as a tree of digests that is the same in every process.

Pickles would not do: they differ with the order of a set, and many models cannot be pickled.
"""

import functools
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

Tree: TypeAlias = str | dict[str, "Tree"]

MOST_VALUES = 200_000
MOST_BRANCHES = 200
"""A larger collection is one leaf."""
MOST_DEPTH = 40
IDENTITY_MARK = "surefoot_identity"
_PLAIN = (type(None), bool, int, float, complex, str, bytes, bytearray, range)
_MACHINERY = {"_io", "_thread", "asyncio", "concurrent", "logging", "multiprocessing", "queue", "socket"}
_MACHINERY |= {"threading", "tempfile", "subprocess", "unittest", "_pytest", "tqdm"}
"""The packages whose objects are never a model's settings."""
_LIBRARIES = tuple({sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")})


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:16]


class Snapshot:
    """`bound` has the arguments of partials, closures, defaults and attributes. `globals` and `code` are by name."""

    def __init__(self, model: Any) -> None:
        self.globals: dict[str, Tree] = {}
        self.code: dict[str, str] = {}
        self._open: set[int] = set()
        self._left = MOST_VALUES
        self._used: dict[str, Any] = {}
        self.bound = self._tree(getattr(model, IDENTITY_MARK, model))
        while waiting := [name for name in self._used if name not in self.globals]:
            self.globals |= {name: self._tree(self._used[name]) for name in waiting}

    def _tree(self, value: Any) -> Tree:
        if type(value) in _PLAIN:
            return _digest(hex(value) if type(value) is int else value)
        kind = type(value)
        self._left -= 1
        opaque = str(kind.__module__).partition(".")[0] in _MACHINERY or value is os.environ
        if opaque or id(value) in self._open or self._left < 0 or len(self._open) > MOST_DEPTH:
            return _digest(kind.__qualname__)
        self._open.add(id(value))
        try:
            return self._opened(value)
        except Exception:  # any of a user's methods may raise
            return _digest(kind.__qualname__)
        finally:
            self._open.discard(id(value))

    def _opened(self, value: Any) -> Tree:
        if isinstance(value, ModuleType):
            return _digest(value.__name__)
        if isinstance(value, type):
            self._note_class(value)
            return _digest(value.__qualname__)
        if isinstance(value, set | frozenset):
            return _digest(sorted(repr(self._tree(member)) for member in value))
        if (content := _content_of_array(value)) is not None:
            return (
                self._tree(content)
                if isinstance(content, list)
                else _digest(hashlib.sha256(content).digest())
            )
        parts = {name: self._tree(part) for name, part in self._parts(value)}
        return parts if len(parts) <= MOST_BRANCHES else _digest(sorted(parts.items()))

    def _parts(self, value: Any) -> Iterator[tuple[str, Any]]:
        """Names in angle brackets are ours."""
        if isinstance(value, FunctionType):
            yield from self._of_function(value)
        elif isinstance(value, MethodType):
            yield from (("<function>", value.__func__), ("<self>", value.__self__))
        elif isinstance(value, functools.partial):
            yield from (("<function>", value.func), ("<arguments>", value.args), *value.keywords.items())
        elif isinstance(value, Mapping):
            yield from ((self._key(key), part) for key, part in list(value.items()))
        elif isinstance(value, list | tuple):
            if len(value) > MOST_BRANCHES and all(type(part) in _PLAIN for part in value):
                yield "<entries>", repr(value)
            else:
                yield from (("<length>", len(value)), *((f"[{i}]", part) for i, part in enumerate(value)))
        else:
            yield "<class>", type(value)
            yield from _state_of(value)

    def _key(self, key: Any) -> str:
        return (
            key
            if type(key) is str and len(key) < 60 and key.isprintable()
            else f"[{_digest(self._tree(key))}]"
        )

    def _of_function(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        code = function.__code__
        yield "<name>", code.co_qualname
        if code.co_name == "<lambda>":  # nothing else tells two of them apart
            yield "<lambda>", _meaning(code)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is not bound yet
                yield name, cell.cell_contents
        defaults = function.__defaults__ or ()
        yield from zip(code.co_varnames[code.co_argcount - len(defaults) :], defaults, strict=False)
        yield from (function.__kwdefaults__ or {}).items()
        yield from ((f".{name}", part) for name, part in vars(function).items() if not name.startswith("__"))
        self._note_code(function)

    def _note_class(self, kind: type) -> None:
        for base in kind.__mro__:
            if not _is_library(getattr(sys.modules.get(base.__module__), "__file__", None), base.__module__):
                for name, member in vars(base).items():
                    member = getattr(member, "__func__", None) or getattr(member, "fget", member)
                    if isinstance(member, FunctionType):
                        self._note_code(member)
                    elif not name.startswith("_"):
                        self._used.setdefault(f"{base.__qualname__}.{name}", member)

    def _note_code(self, function: FunctionType) -> None:
        """Of the user's own functions only, with the globals that they name."""
        code = function.__code__
        if _is_library(code.co_filename, function.__module__):
            return
        if code.co_name != "<lambda>":
            self.code.setdefault(code.co_qualname, _meaning(code))
        names = [name for inner in _nested(code) for name in inner.co_names]
        for name in filter(function.__globals__.__contains__, names):
            used = function.__globals__[name]
            self._used.setdefault(
                name if self._used.get(name, used) is used else f"{function.__module__}.{name}", used
            )
            if isinstance(used, ModuleType) and not _is_library(
                getattr(used, "__file__", None), used.__name__
            ):
                for inner in filter(vars(used).__contains__, names):
                    self._used.setdefault(f"{name}.{inner}", vars(used)[inner])


def _is_library(file: str | None, module: str | None) -> bool:
    if module == "__main__":
        return False
    return file is None or file.startswith((*_LIBRARIES, "<frozen")) or str(module).startswith("surefoot")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _meaning(code: CodeType) -> str:
    """Without its file and lines, so that a comment or a move changes nothing."""
    constants = [
        _meaning(one)
        if isinstance(one, CodeType)
        else sorted(map(repr, one))
        if type(one) is frozenset
        else one
        for one in code.co_consts
    ]
    return _digest(code.co_code, code.co_names, constants)


def _content_of_array(value: Any) -> Any:
    """Of numpy and pandas, whose objects keep caches that say nothing of their data."""
    if str(type(value).__module__).startswith("pandas") and hasattr(value, "to_numpy"):
        labels = [getattr(value, name).to_numpy() for name in ("index", "columns") if hasattr(value, name)]
        columns = [column for _, column in value.items()] if hasattr(value, "columns") else [value]
        return [*labels, *(column.to_numpy() for column in columns)]
    if not (hasattr(type(value), "dtype") and hasattr(value, "tobytes")):
        return None
    if value.dtype.hasobject:
        return [value.shape, value.ravel().tolist()]
    return repr((value.dtype, value.shape)).encode() + value.tobytes()


def _state_of(value: Any) -> Iterator[tuple[str, Any]]:
    """An object's attributes, and what else would be pickled of it, such as a date's or a generator's state."""
    yield from getattr(value, "__dict__", {}).items()
    for name in (name for base in type(value).__mro__ for name in getattr(base, "__slots__", ())):
        if not name.startswith("__") and hasattr(value, name):
            yield name, getattr(value, name)
    if _is_library(
        getattr(sys.modules.get(type(value).__module__), "__file__", None), type(value).__module__
    ):
        with suppress(Exception):
            reduced: Any = value.__reduce_ex__(2)
            if isinstance(reduced, str):
                yield "<name>", reduced
            else:
                _, arguments, state, entries = [*reduced, None, None][:4]
                listed_above = isinstance(state, dict) and hasattr(value, "__dict__")
                yield "<made from>", (arguments, None if listed_above else state, list(entries or ()))
