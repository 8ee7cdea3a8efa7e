"""How declared variables spread over single values, and how those come together again in a point.

| Variable                     | Single values                      | Each is                       |
| ---------------------------- | ---------------------------------- | ----------------------------- |
| `staff`, with `size`         | `staff[0]`, `staff[1]`, ...        | one of its numbers or choices |
| `order`, a permutation       | `order.cut`, `order.weld`, ...     | that item's place, from 0     |
| `depots`, a subset           | `depots.a`, `depots.b`, ...        | 1 if it holds that item, or 0 |
"""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

from surefoot_methods.errors import invalid, shown, suggest
from surefoot_methods.space.axis import Axis
from surefoot_methods.space.variable import MAX_COORDINATES, Setting, Value, Variable, spelling

Point: TypeAlias = dict[str, Setting]
Condition: TypeAlias = list[list[tuple[str, Value]]]
"""It holds if, in each of its lists, one of the single values is as given."""


def copied(point: Mapping[str, Setting]) -> Point:
    """A point of which a model may change any part, as by taking items off a list."""
    return {name: _copy(value) for name, value in point.items()}


def _copy(value: Setting) -> Setting:
    if isinstance(value, list):
        return [_copy(one) if isinstance(one, list | dict) else one for one in value]
    return copied(value) if isinstance(value, dict) else value


class Layout:
    """The single values of some variables, in the order declared."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = variables
        count = sum(len(v.items) if v.items else v.sizes[0] if v.size else 1 for v in variables.values())
        if count > MAX_COORDINATES and any(variable.is_list for variable in variables.values()):
            raise invalid(
                "variables",
                f"have {count:,} values and items in all, and the limit is {MAX_COORDINATES:,}; shorten a list",
            )
        self.singles: dict[str, Variable] = {}
        self.owners: dict[str, str] = {}
        self.parts: dict[str, list[str]] = {}
        """The names of each declared variable's single values."""
        for name, variable in variables.items():
            spread = _spread(name, variable)
            for part in spread:
                if part in self.owners or (part != name and part in variables):
                    raise invalid(
                        f"variables.{name}", f"its part {shown(part)} has the name of another; rename one"
                    )
            self.singles |= spread
            self.owners |= dict.fromkeys(spread, name)
            self.parts[name] = list(spread)
        self.lists = [name for name, variable in variables.items() if variable.is_list]

    def together(self, values: Mapping[str, Value]) -> Point:
        """The point that has these single values."""
        return {
            name: self._list(name, values) if variable.is_list else values[name]
            for name, variable in self.variables.items()
        }

    def _list(self, name: str, values: Mapping[str, Value]) -> list[Value]:
        variable, own = self.variables[name], [values[part] for part in self.parts[name]]
        if variable.items is None:
            return own
        if variable.type == "subset":
            return [item for item, held in zip(variable.items, own, strict=True) if held]
        return [variable.items[i] for i in sorted(range(len(own)), key=lambda i: own[i] or 0)]

    def apart(self, name: str, value: Setting) -> dict[str, Setting]:
        """The single values in a user's value of a variable, or of one in a list. Raises `ValueError`."""
        if (variable := self.variables.get(name)) is None or not variable.is_list:
            return {name: value}
        parts = self.parts[name]
        if variable.items is not None:
            return dict(zip(parts, _codes(variable, variable.positions(value)), strict=True))
        if not isinstance(value, list):
            return dict.fromkeys(parts, value)
        if len(value) != len(parts):
            raise ValueError(f"{shown(value)} has {len(value)} values; give {len(parts)}, or one for all")
        return dict(zip(parts, value, strict=True))

    def knows(self, name: str) -> bool:
        """Whether a point may give this name: a variable's, or one like `staff[0]`."""
        return name in self.variables or (name in self.owners and not self.variables[self.owners[name]].items)

    def conditions(self, axes: Mapping[str, Axis]) -> dict[str, Condition]:
        """Each `when`, ordered so that a variable comes after those that it depends on."""
        conditions = {
            name: [self._clause(f"variables.{name}.when", *pair, axes) for pair in variable.when.items()]
            for name, variable in self.variables.items()
            if variable.when
        }
        needs = {name: [self.owners[clause[0][0]] for clause in all_] for name, all_ in conditions.items()}
        try:
            return {
                name: conditions[name]
                for name in TopologicalSorter(needs).static_order()
                if name in conditions
            }
        except CycleError as error:
            circle = error.args[1]
            raise invalid(
                f"variables.{circle[0]}.when", f"{' -> '.join(circle)} is a circle; remove one `when`"
            ) from None

    def _clause(
        self, field: str, other: str, values: list[Value], axes: Mapping[str, Axis]
    ) -> list[tuple[str, Value]]:
        subset = other in self.variables and self.variables[other].type == "subset"
        if other in self.lists and not subset:
            raise invalid(field, f"{other} is a list; name one of its values, such as {self.parts[other][0]}")
        if other not in axes and not subset:
            raise invalid(field, f"{shown(other)} is not a variable; {suggest(other, axes)}")
        if not values or not (subset or axes[other].step):
            raise invalid(
                field, f"{other} is continuous or has no values listed; list values of a categorical or int"
            )
        try:
            if subset:
                return [(self.parts[other][self.variables[other].position(item)], 1) for item in values]
            return [(other, axes[other].value(axes[other].locate(value))) for value in values]
        except ValueError as error:
            raise invalid(f"{field}.{other}", str(error)) from None


def _spread(name: str, variable: Variable) -> dict[str, Variable]:
    if not variable.is_list:
        return {name: variable}
    if variable.items is None:
        return {f"{name}[{index}]": element for index, element in enumerate(variable.elements())}
    count, (least, most) = len(variable.items), variable.sizes
    first = (
        list(range((least + most + 1) // 2)) if variable.start is None else variable.positions(variable.start)
    )
    low, high = (0, count - 1) if variable.type == "permutation" else (int(least == count), min(most, 1))
    codes = _codes(variable, first)
    singles = {code: Variable(type="int", low=low, high=high, start=code) for code in set(codes)}
    return {
        f"{name}.{spelling(item)}": singles[code] for item, code in zip(variable.items, codes, strict=True)
    }


def _codes(variable: Variable, listed: list[int]) -> list[int]:
    """Each item's single value, from the indices of the items in a list."""
    codes = [0] * len(variable.items or ())
    for place, index in enumerate(listed):
        codes[index] = place if variable.type == "permutation" else 1
    return codes
