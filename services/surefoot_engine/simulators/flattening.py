"""From nested results to named values: `y[0]` for a list's entry and `kpi.wait` for a mapping's."""

import dataclasses
import heapq
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from surefoot_engine.limits import MAX_NAME, MAX_OUTPUTS


class Leaf:
    """A record of ours that stands for one value, and is not opened."""


@dataclasses.dataclass(frozen=True)
class LeftOut(Leaf):
    """A collection for which there was no room."""

    size: int


def as_collection(value: Any) -> Mapping[Any, Any] | Sequence[Any] | None:
    """The value as a mapping or a list, whichever library it is from. None if it is a single value."""
    if isinstance(value, float | int | str | bytes | bytearray | Leaf):
        return None
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return dict(value._asdict())
    if isinstance(value, Mapping | Sequence):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(type(value), "model_fields"):  # pydantic's
        return dict(value)
    return _from_array(value) if getattr(value, "ndim", 0) else None


def _from_array(array: Any) -> Mapping[Any, Any] | Sequence[Any]:
    """Of numpy, pandas and what resembles them. A table of one row is that row."""
    if hasattr(array, "columns"):
        return {name: column.iloc[0] if len(array) == 1 else column for name, column in array.items()}
    if len(array) > MAX_OUTPUTS:
        return range(len(array))  # only its length is read
    if hasattr(array, "index") and len(array) and all(isinstance(label, str) for label in array.index):
        return dict(array.items())
    return array.tolist() if array.ndim == 1 and hasattr(array, "tolist") else list(array)


def flattened(outputs: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """At most `MAX_OUTPUTS` names with their values, in order.

    The shortest collections are opened first, so that a long trace which nobody uses crowds out nothing.
    """
    leaves: list[tuple[tuple[int, ...], Any, Any]] = []
    closed: list[tuple[int, tuple[int, ...], str, Any]] = [(len(outputs), (), "", outputs)]
    room = MAX_OUTPUTS - 1
    while closed:
        size, place, name, collection = heapq.heappop(closed)
        if size - 1 > room:
            leaves.append((place, name, LeftOut(size)))
            continue
        room -= size - 1
        for index, (inner, value) in enumerate(_entries(name, collection)):
            if is_name(inner) and (nested := as_collection(value)):
                heapq.heappush(closed, (len(nested), (*place, index), inner, nested))
            else:
                leaves.append(((*place, index), inner, value))
    return [(name, value) for _, name, value in sorted(leaves, key=lambda leaf: leaf[0])]


def _entries(name: str, collection: Any) -> list[tuple[Any, Any]]:
    if not isinstance(collection, Mapping):
        return [(f"{name}[{index}]", value) for index, value in enumerate(collection)]
    return [(_joined(name, key), value) for key, value in collection.items()]


def _joined(name: str, key: Any) -> Any:
    """A key that is a whole number is written as JSON would write it."""
    if isinstance(key, Integral) and abs(int(key)) < 10**20:
        key = str(key)
    return f"{name}.{key}" if name and isinstance(key, str) else key


def is_name(name: Any) -> bool:
    return isinstance(name, str) and 0 < len(name) <= MAX_NAME and name.isprintable()
