"""Numbers and points as people read them. The dashboard's `format.js` writes numbers in the same way."""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal

from surefoot_methods.space import Point, Setting, Value
from surefoot_methods.space.variable import spelling

MAX_WRITTEN_VARIABLES = 8
MAX_WRITTEN_ITEMS = 30
ROUNDING = 1e-9
"""An interval this narrow beside its mean is the arithmetic's rounding, and no noise."""


def setting(value: Setting, most: int | None = None) -> str:
    if isinstance(value, list):
        shown = value[:most]
        return "[" + ", ".join(map(setting, shown)) + (", ...]" if len(shown) < len(value) else "]")
    return brief(value, 6).replace(",", "") if isinstance(value, float) else spelling(value)


def count(number: int) -> str:
    return f"{number:,}"


def joined(parts: Sequence[str]) -> str:
    """As in "a, b and c". A long list is cut short."""
    if len(parts) > MAX_WRITTEN_VARIABLES:
        parts = [*parts[: MAX_WRITTEN_VARIABLES - 1], f"{len(parts) - MAX_WRITTEN_VARIABLES + 1:,} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some_of(part: int, whole: int) -> str:
    """As in "both", "all 5" and "none of the 5", before a plural."""
    if part == whole:
        return "both" if whole == 2 else f"all {whole:,}"
    return f"{count(part) if part else 'neither' if whole == 2 else 'none'} of the {whole:,}"


def across(values: Sequence[Value], choices: bool) -> str:
    """Some choices, or the ends of a range of numbers."""
    if choices:
        return ", ".join(map(setting, values))
    low, high = values[0], values[-1]
    if isinstance(low, float) and isinstance(high, float):
        return f"{figure(low, high - low)} to {figure(high, high - low)}"
    return f"{setting(low)} to {setting(high)}"


def written(point: Point, among: Sequence[Point] = ()) -> str:
    """Of a long point, those variables are written in which it differs from most of the points `among`."""
    names = list(point)
    if len(names) > MAX_WRITTEN_VARIABLES:
        telling = sorted(names, key=lambda name: sum(other.get(name) == point[name] for other in among))
        names = sorted(telling[:MAX_WRITTEN_VARIABLES], key=names.index)
    parts = [f"{name} = {setting(point[name], MAX_WRITTEN_ITEMS)}" for name in names]
    return "(" + ", ".join(parts) + (", ...)" if len(point) > len(parts) else ")")


def brief(number: float, digits: int = 4) -> str:
    """So many significant digits, but every digit of a whole part."""
    if number == 0 or not math.isfinite(number):
        return f"{number + 0.0:g}"
    last = _power(number) - digits + 1
    if _is_extreme(number):
        return f"{_rounded(number, last).normalize():e}"
    return f"{_rounded(number, min(last, 0)).normalize():,f}"


def figure(number: float, width: float = 0.0) -> str:
    """A number with the digits that an interval of this width justifies: down to the width's second."""
    if number == 0 or not ROUNDING * abs(number) < width < math.inf:
        return brief(number, 6)
    last = _power(width) - 1
    if _is_extreme(max(abs(number), width)):
        return f"{_rounded(number, min(last, _power(number) - 1)):e}"
    return f"{_rounded(number, min(last, 0)):z,f}"


def _power(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _is_extreme(number: float) -> bool:
    return not 1e-6 <= abs(number) < 1e15


def _rounded(number: float, power: int) -> Decimal:
    """To a power of ten. A half goes up, as it does on paper and in a browser."""
    return Decimal(repr(float(number))).quantize(Decimal(f"1e{power}"), ROUND_HALF_UP, Context(prec=40))
