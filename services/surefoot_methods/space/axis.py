"""One coordinate of a point: how a variable's values map to floats and back."""

import math
from decimal import Decimal
from functools import cached_property

from surefoot_methods.errors import shown
from surefoot_methods.space.variable import Setting, Value, Variable

FIRST_STEP = 0.2


class Axis:
    """A categorical's coordinate is the index of its choice; a number's is itself, or its logarithm.

    `low`, `high`, `origin` and `step` are in the user's units, and `high` is on the grid.
    """

    def __init__(self, name: str, variable: Variable, *, log: bool, owner: str | None = None) -> None:
        """`variable` is a single one. If it is a part of a declared list, order or subset, that is the `owner`."""
        self.name, self.variable, self.log = name, variable, log
        self.owner = name if owner is None else owner
        self.choices = variable.choices
        self.step = variable.step or (0.0 if variable.type == "float" else 1.0)
        self.low, self.high = (0.0, len(self.choices) - 1.0) if self.choices else variable.bounds
        assert not isinstance(variable.start, list)
        self.origin = self.low if math.isfinite(self.low) else float(variable.start or 0)
        self.decimals = max(_decimals(self.step), _decimals(self.origin))
        if self.step and math.isfinite(self.high):
            steps = (Decimal(repr(self.high)) - Decimal(repr(self.origin))) / Decimal(repr(self.step))
            self.high = round(self.origin + math.floor(steps) * self.step, self.decimals)

    @property
    def size(self) -> float:
        """How many values there are; infinite for a continuous or unbounded variable."""
        if self.low == self.high:
            return 1
        span = self.high - self.low
        return round(span / self.step) + 1 if self.step and math.isfinite(span) else math.inf

    def grid(self) -> list[float]:
        """The coordinate of each value, if there are finitely many."""
        return [self.coordinate(self.low + k * self.step) for k in range(int(self.size))]

    @cached_property
    def adjacent(self) -> dict[int, list[int]]:
        """For each choice whose `neighbours` are listed, by index, the others that are next to it."""
        position = self.variable.position
        listed = {
            position(key): map(position, near) for key, near in (self.variable.neighbours or {}).items()
        }
        return {here: [other for other in near if other != here] for here, near in listed.items()}

    def coordinate(self, number: float) -> float:
        return math.log(number) if self.log else number

    def value(self, coordinate: float) -> Value:
        """What the simulator is given."""
        if self.choices:
            return self.choices[round(coordinate)]
        number = math.exp(coordinate) if self.log else coordinate
        if self.step:
            number = round(self.origin + round((number - self.origin) / self.step) * self.step, self.decimals)
        elif self.log:
            number = float(f"{number:.14g}")  # so that exp(log(0.1)) is 0.1 again
        number = min(max(number, self.low), self.high)
        return round(number) if self.variable.type == "int" else number + 0.0

    def locate(self, value: Setting) -> float:
        """The coordinate of a user's value. It may be off the grid, but not out of bounds."""
        if self.choices:
            return self.variable.position(value)
        if not isinstance(value, int | float) or isinstance(value, bool):
            raise ValueError(f"{shown(value)} is not a number; write a number")
        high = self.variable.bounds[1]
        if not self.low <= value <= high:
            raise ValueError(
                f"{shown(value)} is outside {self.low:.15g} to {high:.15g}; change it or the bounds"
            )
        return self.coordinate(value)

    def start(self) -> float:
        if self.variable.start is not None:
            return self.locate(self.variable.start)
        if self.choices:
            return 0.0
        if self.variable.log:
            return self.coordinate(math.sqrt(self.low) * math.sqrt(self.high))
        return (self.low + self.high) / 2

    def scale(self) -> float:
        """The size of a first step, in coordinates."""
        if self.choices:
            return 1.0
        here = math.exp(self.start()) if self.log else 1.0
        one, given = (
            math.log1p(size / here) if self.log else size for size in (self.step, self.variable.scale or 0)
        )
        return max(given or FIRST_STEP * (self.coordinate(self.high) - self.coordinate(self.low)), one)


def _decimals(number: float) -> int:
    return max(0, -int(Decimal(repr(number)).as_tuple().exponent))
