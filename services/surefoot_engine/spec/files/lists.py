"""A table's values of variables that are lists: in one cell, or in the columns `staff[0]`, `staff[1]` and so on."""

import json
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from surefoot_engine.spec.files.cells import caseless
from surefoot_engine.spec.files.numbers import PERCENT, fraction, numeral
from surefoot_methods.space import Variable
from surefoot_methods.space.layout import Layout
from surefoot_methods.space.variable import spelling

_SEPARATORS = (r"\n", ";", r"\|", r"-?>|\u2192", ",", r"\s+")
"""The first that a cell has is the one."""


def entries(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """What each column such as `staff[0]` holds. Of an order or a subset, that is the item in that place."""
    lists = {name: variable for name, variable in variables.items() if variable.is_list}
    found = Layout({name: one for name, one in lists.items() if not one.items}).singles
    for name, variable in lists.items():
        if variable.items:
            item = Variable(type="categorical", choices=variable.items)
            found |= {f"{name}[{place}]": item for place in range(len(variable.items))}
    return found


def with_lists(rows: list[dict[str, Any]], variables: Mapping[str, Variable]) -> list[dict[str, Any]]:
    """Each list under its variable's name. Entries that do not make a whole list stay as they are."""
    for name, variable in variables.items():
        if not variable.is_list:
            continue
        parts = [f"{name}[{place}]" for place in range(len(variable.items or ()) or variable.sizes[0])]
        for row in rows:
            if isinstance(row.get(name), str):
                row[name] = _split(row[name], variable)
            given = [part for part in parts if part in row]
            if name not in row and given and (variable.items or len(given) == len(parts)):
                row[name] = [row.pop(part) for part in given]
    return rows


def _split(cell: str, variable: Variable) -> Any:
    """JSON, or values with something between them. One number stands for every entry of a list of numbers."""
    with suppress(ValueError, RecursionError):
        if isinstance(listed := json.loads(cell), list):
            json.dumps(listed, allow_nan=False)
            return listed
    known = {caseless(spelling(value)): value for value in variable.items or variable.choices or ()}
    known |= {spelling(value): value for value in variable.items or variable.choices or ()}
    text = cell if cell in known else cell.strip("[]() ")
    separator = None if text in known else next((one for one in _SEPARATORS if re.search(one, text)), None)
    pieces = [piece.strip().strip("'\"") for piece in (re.split(separator, text) if separator else [text])]
    values = [known.get(piece, known.get(caseless(piece), _number(piece))) for piece in pieces if piece]
    return values[0] if len(values) == 1 and not variable.items else values


def _number(piece: str) -> Any:
    """Text that is no finite number, or that could be two, is left for the job's check to refuse."""
    if (one := numeral(piece)) is None or (one.ambiguous and "," in piece):
        return piece
    if abs(one.under(".")) > sys.float_info.max:
        return piece
    return fraction(one.under(".")) if one.unit == PERCENT else one.under(".")
