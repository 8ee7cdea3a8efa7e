"""Optuna's table of trials, as `Study.trials_dataframe()` gives it, read as earlier runs."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from surefoot_engine.spec.files.text import refusal
from surefoot_methods.errors import shown

STATE = "state"
PARAMETER = "params_"
_STATE = ""
"""The state's column while the rows are read, under a name that no variable can have."""
_VALUE = re.compile(r"values?(?:_.+)?")


def are_trials(header: Collection[str], variables: Collection[str]) -> bool:
    """A table with a column of a variable's own name is taken as it is."""
    ours = any(name.startswith(PARAMETER) for name in header) and any(map(_VALUE.fullmatch, header))
    return ours and not any(name in header for name in variables if name not in ("number", "value", STATE))


def trial_columns(header: Sequence[str], outputs: Sequence[str], objectives: Sequence[str]) -> dict[str, str]:
    """The columns to keep, with their new names: each parameter, the state, and what stands for each output.

    An output is a value or a user attribute of its name. If there is none, the values stand for the
    `objectives` in order.
    """
    names = {column: column.removeprefix(PARAMETER) for column in header if column.startswith(PARAMETER)}
    values = [column for column in header if _VALUE.fullmatch(column)]
    for output in outputs:
        spellings = (f"value_{output}", f"values_{output}", f"user_attrs_{output}", output)
        if column := next((column for column in spellings if column in header), None):
            names[column] = output
    unnamed = [output for output in objectives or ["value"] if output not in names.values()]
    if unnamed and (len(values) != max(len(objectives), 1) or (values[1:] and values[0] != "values_0")):
        raise refusal(
            f"the trials have the values {shown(values, 200)}, and it is not clear which is {unnamed[0]}; "
            f"rename its column to values_{unnamed[0]}"
        )
    names |= {
        c: output for c, output in zip(values, objectives or ["value"], strict=False) if output in unnamed
    }
    return names | ({STATE: _STATE} if STATE in header else {})


def completed(rows: Sequence[Mapping[str, Any]], variables: Collection[str]) -> list[dict[str, Any]]:
    """A pruned trial's value is of a part of a run. So only a complete trial keeps its outputs."""
    return [
        {
            name: value
            for name, value in row.items()
            if name != _STATE
            and not (isinstance(value, float) and math.isinf(value))
            and (name in variables or str(row.get(_STATE, "COMPLETE")).upper().endswith("COMPLETE"))
        }
        for row in rows
    ]
