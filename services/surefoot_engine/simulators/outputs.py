"""Reading what one replication returned."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

from surefoot_engine.limits import MAX_NAME, MAX_OUTPUT_MAGNITUDE, MAX_OUTPUTS
from surefoot_methods.errors import shown

BARE = "value"
"""The name of an output that came as a bare number."""

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Failure:
    """The model's own fault. It is recorded and counts against the budget."""

    message: str

    def __post_init__(self) -> None:
        """It goes into results and reports, which cannot hold half of a surrogate pair."""
        object.__setattr__(self, "message", self.message.encode(errors="backslashreplace").decode())


Outcome: TypeAlias = dict[str, float] | Failure


def timed_out(seconds: float) -> Failure:
    return Failure(f"no result within the timeout of {seconds:g} seconds; raise timeout or mend the model")


def read_outcome(returned: Any) -> Outcome:
    """A number or a mapping of names to numbers; anything else is a failure that says why."""
    if isinstance(returned, Failure):
        return returned
    if not isinstance(returned, Mapping):
        returned = {BARE: returned}
    elif isinstance(returned.get("failure"), str):
        return Failure(returned["failure"] or "the simulator reported a failure")
    elif returned.get("failure", 0) is None:  # as a record with an unset field is written
        returned = {name: value for name, value in returned.items() if name != "failure"}
    if not 0 < len(returned) <= MAX_OUTPUTS:
        return Failure(f"the result has {len(returned):,} outputs; return between 1 and {MAX_OUTPUTS:,}")
    outputs = {}
    for name, value in returned.items():
        if not isinstance(name, str) or not 0 < len(name) <= MAX_NAME or not name.isprintable():
            return Failure(f"an output is named {shown(name)}; use plain text of 1 to {MAX_NAME} characters")
        if (number := _number(value)) is None:
            return Failure(
                f"output {name!r} is {_written(value)}; return a finite number, written like 1.5 or 2e-3"
            )
        outputs[name] = number
    return outputs


def require_outputs(outcome: Outcome, needed: Sequence[str]) -> Outcome:
    if not isinstance(outcome, Failure):
        for name in needed:
            if name not in outcome:
                return Failure(
                    f"output {name!r} is missing; the simulator gave {shown(list(outcome), 200)}, "
                    "so return it or change the name in the job"
                )
    return outcome


def _written(value: Any) -> str:
    if value is None or (isinstance(value, str) and not value.strip()):
        return "empty"
    if isinstance(value, int) and value.bit_length() > 1_000:  # too long for Python to print
        return "too large"
    return shown(value.item() if getattr(value, "shape", None) == () else value)


def _number(value: Any) -> float | None:
    if type(value) is not float:
        value = value.item() if getattr(value, "size", None) == 1 and hasattr(value, "item") else value
        if not (
            _NUMBER.fullmatch(value.strip()) if isinstance(value, str) else isinstance(value, Real | Decimal)
        ):
            return None
    try:
        number = float(value)
    except (OverflowError, ValueError):
        return None
    return number if abs(number) <= MAX_OUTPUT_MAGNITUDE else None
