"""Data frames, of pandas, Polars or Arrow, as rows. None of those is imported."""

import datetime
from collections import Counter
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from surefoot_engine.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from surefoot_engine.spec.files.text import refusal
from surefoot_methods.errors import shown


def is_frame(table: Any) -> bool:
    return any(hasattr(table, method) for method in ("to_dict", "to_pylist"))


def frame_rows(frame: Any, expected: Collection[str] = ()) -> list[dict[str, Any]]:
    """The rows without their missing values. An index counts as a column if it has an `expected` name."""
    if isinstance(frame, list):
        return [_row(record) for record in frame]
    if hasattr(frame, "iloc") and frame.ndim == 1:  # one row, as `frame.iloc[0]` gives
        return [_row(frame.to_dict())]
    length, width = getattr(frame, "shape", (0, 0))
    if length > MAX_TABLE_ROWS or length * width > MAX_TABLE_CELLS:
        raise refusal(
            f"it has more than {MAX_TABLE_ROWS:,} rows or {MAX_TABLE_CELLS:,} cells; make it smaller"
        )
    if hasattr(frame, "iloc"):
        if twice := [name for name, count in Counter(map(_name, frame.columns)).items() if count > 1]:
            raise refusal(f"the column {shown(twice[0])} comes twice; rename or remove one")
        if levels := [name for name in frame.index.names if name in expected and name not in frame.columns]:
            frame = frame.reset_index(levels)
    records = getattr(frame, "to_dicts", None) or getattr(frame, "to_pylist", None)
    return [_row(record) for record in (records() if records else frame.to_dict("records"))]


def _row(record: dict[Any, Any]) -> dict[str, Any]:
    return {_name(name): _plain(value) for name, value in record.items() if _present(value)}


def _name(column: Any) -> str:
    """Levels are joined, as Optuna does when it is not asked for them."""
    return "_".join(filter(None, map(str, column))) if isinstance(column, tuple) else str(column)


def _present(value: Any) -> bool:
    return not (isinstance(value, float) and value != value) and type(value).__name__ not in (
        "NAType",
        "NaTType",
    )


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.date) else str(value)
    return (
        float(value) if isinstance(value, Decimal) else value.tolist() if hasattr(value, "tolist") else value
    )
