"""A result's table with its values as they are, for a file or a data frame."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from surefoot_engine.kinds.kind import Listing
from surefoot_engine.kinds.result import Interval
from surefoot_methods.space import Point

Column: TypeAlias = tuple[str, Sequence[object]]


def sheet_of(columns: Iterable[Column]) -> Listing:
    """A title that an earlier column has gets `output.` before it."""
    named: dict[str, Sequence[object]] = {}
    for title, values in columns:
        while title in named:
            title = f"output.{title}"
        named[title] = values
    return Listing(list(named), list(zip(*named.values(), strict=True)))


def setting_columns(points: Sequence[Point]) -> list[Column]:
    names = dict.fromkeys(name for point in points for name in point)
    return [(name, [point.get(name) for point in points]) for name in names]


def interval_columns(name: str, intervals: Sequence[Interval | None]) -> list[Column]:
    parts: Mapping[str, str] = {name: "mean", f"{name}_low": "low", f"{name}_high": "high"}
    return [(title, [one and getattr(one, part) for one in intervals]) for title, part in parts.items()]
