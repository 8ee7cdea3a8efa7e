"""Reading what one replication returned.

Whoever reads it may not know the job. So a value that is no number is only noted here, and fails the
replication later, in `require_outputs`, if the job uses it.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

from surefoot_engine.limits import MAX_FAILURE_MESSAGE, MAX_NAME, MAX_OUTPUT_MAGNITUDE, MAX_OUTPUTS
from surefoot_engine.simulators.flattening import Leaf, LeftOut, as_collection, flattened, is_name
from surefoot_methods.errors import shown

BARE = "value"
"""The name of an output that came as a bare number."""

_NUMBER = re.compile(r"([-+]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++))(?:[eEdDqQ]([-+]?[0-9]++))?")
"""Fortran marks the exponent of a double with D, and next, leaves the mark out if it needs three digits."""
_UNMARKED = re.compile(r"([-+]?[0-9]?\.[0-9]++)([-+][1-3][0-9]{2})")
_NO_VALUE = re.compile(
    r"[-+]?(?:nan|inf|infinity|n/?a|null|none|\*+|[0-9.,]+(?:e[-+]?[0-9]+|#\w+)?)?", re.IGNORECASE
)
_MISNAMED = re.compile(r"^output .* is (missing; the simulator gave \[.+\]|a collection)")


@dataclass(frozen=True)
class Failure(Leaf):
    """The model's own fault. It is recorded and counts against the budget."""

    message: str

    def __post_init__(self) -> None:
        """It goes into results and reports, which cannot hold half of a surrogate pair."""
        object.__setattr__(self, "message", self.message.encode(errors="backslashreplace").decode())


@dataclass(frozen=True)
class Unread:
    """An output that is no finite number."""

    text: str
    """The value as text, which is read in the same way again."""
    complaint: str
    numeric: bool = False
    """Whether it was meant as a number, as NaN is. It is then an output with a value missing."""


class Returned(dict[str, float]):
    """The outputs that are finite numbers, and what is known of the rest."""

    def __init__(self) -> None:
        self.unread: dict[str, Unread] = {}
        self.aliases: dict[str, str] = {}
        """An array of one cell is a number, but it also answers to that cell's label."""


Outcome: TypeAlias = dict[str, float] | Failure


def timed_out(seconds: float) -> Failure:
    return Failure(f"no result within the timeout of {seconds:g} seconds; raise timeout or mend the model")


def read_outcome(returned: Any) -> Outcome:
    """A number, or lists and mappings of them. If there is no number at all, a failure that says why."""
    if isinstance(returned, Failure | Returned):
        return returned
    if _is_plain_number(returned):
        return {BARE: float(returned)}
    if type(returned) is dict and _is_plain(returned):
        return {name: float(value) for name, value in returned.items()}
    readings, named = Returned(), as_collection(returned)
    if not isinstance(named, Mapping):
        named = {BARE: returned}
    elif _is_one_cell(returned):
        readings.aliases, named = {str(next(iter(named))): BARE}, {BARE: next(iter(named.values()))}
    elif isinstance(named.get("failure"), str):
        return Failure(named["failure"] or "the simulator reported a failure")
    elif named.get("failure", 0) is None:  # as a record with an unset field is written
        named = {name: value for name, value in named.items() if name != "failure"}
    if not 0 < len(named) <= MAX_OUTPUTS:
        return Failure(f"the result has {len(named):,} outputs; return between 1 and {MAX_OUTPUTS:,}")
    for name, value in named.items():
        if _is_one_cell(value) and isinstance(cell := as_collection(value), Mapping):
            readings.aliases[f"{name}.{next(iter(cell))}"] = name
    for name, value in flattened({name: _unboxed(value) for name, value in named.items()}):
        _note(readings, name, value)
    return readings or Failure(next(iter(readings.unread.values())).complaint)


def _is_plain(returned: dict[Any, Any]) -> bool:
    return 0 < len(returned) <= MAX_OUTPUTS and all(
        _is_plain_number(value) and is_name(name) for name, value in returned.items()
    )


def _is_plain_number(value: Any) -> bool:
    """Python's own, or numpy's double, which is one of them."""
    return isinstance(value, (float, int)) and abs(value) <= MAX_OUTPUT_MAGNITUDE


def _is_one_cell(value: Any) -> bool:
    return hasattr(value, "shape") and getattr(value, "size", None) == 1


def _unboxed(value: Any) -> Any:
    """An array of one number is that number."""
    return value.item() if _is_one_cell(value) and hasattr(value, "item") else value


def _note(readings: Returned, name: Any, value: Any) -> None:
    if not is_name(name):
        complaint = f"an output is named {shown(name)}; use plain text of 1 to {MAX_NAME} characters"
        readings.unread[""] = Unread("unnamed", complaint)
    elif name in readings or name in readings.unread:
        readings.pop(name, None)
        readings.unread[name] = Unread("twice", f"output {name!r} is given twice; return each once")
    elif isinstance(value, LeftOut):
        what = f"a collection of {value.size:,} values, for which the limit of {MAX_OUTPUTS:,} outputs has no room"
        readings.unread[name] = Unread(what, f"output {name!r} is {what}; return fewer")
    elif isinstance(value, Failure):
        readings.unread[name] = Unread(value.message, value.message, numeric=True)
    elif (number := read_number(value)) is not None:
        readings[name] = number
    else:
        readings.unread[name] = _unread(name, value)


def _unread(name: str, value: Any) -> Unread:
    value = value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value
    if value is None or (isinstance(value, str) and not value.strip()):
        text, written = "", "empty"
    elif isinstance(value, int) and value.bit_length() > 1_000:  # too long for Python to print
        text, written = "inf", "too large"
    else:
        written = shown(value)
        text = value[:MAX_NAME] if isinstance(value, str) else written
    numeric = isinstance(value, Real | Decimal) or is_numeric(text)
    complaint = f"output {name!r} is {written}; return a finite number, written like 1.5 or 2e-3"
    return Unread(text, complaint, numeric)


def is_numeric(text: str) -> bool:
    """Whether it is a number, or stands where one was meant, unlike a label."""
    return read_number(text) is not None or bool(_NO_VALUE.fullmatch(text.strip()))


def read_number(value: Any) -> float | None:
    """None unless it is a finite number, or one written as text."""
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if (parts := _NUMBER.fullmatch(text) or _UNMARKED.fullmatch(text)) is None:
            return None
        value = f"{parts[1]}e{parts[2] or 0}"
    elif not isinstance(value := _unboxed(value), Real | Decimal):
        return None
    try:
        number = float(value)
    except (OverflowError, ValueError):
        return None
    return number if abs(number) <= MAX_OUTPUT_MAGNITUDE else None


def require_outputs(outcome: Outcome, needed: Sequence[str]) -> Outcome:
    """The outputs to store, with NaN for a number that is missing; or a failure if the job uses that one."""
    if isinstance(outcome := read_outcome(outcome), Failure):
        return outcome
    unread = outcome.unread if isinstance(outcome, Returned) else {}
    outputs = outcome | {name: math.nan for name, one in unread.items() if one.numeric} if unread else outcome
    for name in needed:
        if name not in outcome:
            if name in unread or (other := _other_name(outcome, name)) is None:
                return Failure(_lack(outcome, unread, name))
            outputs = {key: value for key, value in outputs.items() if key != other or key in needed}
            outputs[name] = outcome[other]
    return outputs


def _other_name(outputs: dict[str, float], name: str) -> str | None:
    """R and MATLAB do not tell a number from a list of one."""
    unread = outputs.unread if isinstance(outputs, Returned) else {}
    if isinstance(outputs, Returned) and outputs.aliases.get(name) in outputs:
        return outputs.aliases[name]
    if f"{name}[0]" in outputs and f"{name}[1]" not in outputs and f"{name}[1]" not in unread:
        return f"{name}[0]"
    return name.removesuffix("[0]") if name.removesuffix("[0]") in outputs else None


def is_misnamed(failure: str) -> bool:
    """Whether a model that ran gave other outputs than the job names, as it then will everywhere."""
    return bool(_MISNAMED.search(failure))


def _lack(outputs: dict[str, float], unread: dict[str, Unread], name: str) -> str:
    for outer, one in unread.items():
        if name == outer or name.startswith((f"{outer}[", f"{outer}.")):
            return one.complaint
    if inner := next((key for key in outputs if key.startswith((f"{name}[", f"{name}."))), None):
        return f"output {name!r} is a collection; return one number, or name an entry such as {inner!r}"
    return (
        f"output {name!r} is missing; the simulator gave {shown(list(outputs), 200)}, "
        "so return it or change the name in the job"
    )


def as_reported(outcome: Outcome) -> dict[str, Any]:
    """JSON from which `read_outcome` gets the same numbers, and the same outputs without one."""
    if isinstance(outcome, Failure):
        return {"failure": outcome.message[:MAX_FAILURE_MESSAGE]}
    unread = outcome.unread if isinstance(outcome, Returned) else {}
    return {**outcome, **{name: one.text for name, one in unread.items() if name != "failure"}}
