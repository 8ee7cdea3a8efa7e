"""The set of points that a job may try."""

import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.errors import invalid, shown, suggest
from surefoot_methods.space.axis import Axis
from surefoot_methods.space.constraint import Constraint, parse_constraint
from surefoot_methods.space.region import NODE_LIMIT, Feasibility, Region
from surefoot_methods.space.variable import Value, Variable, identity

Point: TypeAlias = dict[str, Value]
MAX_LISTED_GRID = 20_000


class Space:
    """To a method, a point is a float vector with a coordinate for each variable that can vary.

    A categorical's coordinate is the index of its choice, and a `log` variable's is its logarithm.
    `lower` and `upper` may be infinite. The constraints are `a @ x <= b` and `a_eq @ x == b_eq`.
    A variable whose `when` does not hold keeps its coordinate, which then has no effect.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable | Mapping[str, Any]],
        constraints: Sequence[str] = (),
        *,
        by_name: bool = False,
    ) -> None:
        """With `by_name`, coordinates go by name, so that the order of a file's keys cannot change a search."""
        self.variables = {name: Variable.model_validate(given) for name, given in variables.items()}
        self._constraints, self._by_name = tuple(constraints), by_name
        parsed = _parse(constraints, self.variables)
        constrained = {name for constraint in parsed for name in constraint.terms}
        self._all = {
            name: Axis(name, v, constrained=name in constrained) for name, v in self.variables.items()
        }
        self._conditions = _conditions(self._all)
        self.axes = [axis for axis in self._all.values() if axis.size > 1]
        if by_name:
            self.axes.sort(key=lambda axis: _natural(axis.name))
        self.names = [axis.name for axis in self.axes]
        self._as_declared = self.names == list(self._all)  # none is fixed, and none was moved
        self._fixed = {name: axis.value(axis.start()) for name, axis in self._all.items() if axis.size == 1}

        self.dimension = len(self.axes)
        self.lower = np.array([axis.coordinate(axis.low) for axis in self.axes], dtype=float)
        self.upper = np.array([axis.coordinate(axis.high) for axis in self.axes], dtype=float)
        self.scale = np.array([axis.scale() for axis in self.axes], dtype=float)
        self.categorical = np.array([bool(axis.choices) for axis in self.axes], dtype=bool)
        self.numeric = ~self.categorical
        self.discrete = np.array([axis.step > 0 for axis in self.axes], dtype=bool) & self.numeric
        self.a, self.b = self._matrix([row for row in parsed if not row.equality])
        self.a_eq, self.b_eq = self._matrix([row for row in parsed if row.equality])

        # A grid is uneven in logarithms, so those coordinates are rounded one by one.
        self._uneven = [i for i, axis in enumerate(self.axes) if axis.log and axis.step]
        origin = np.array([axis.origin for axis in self.axes], dtype=float)
        step = np.array([0.0 if axis.log else axis.step for axis in self.axes], dtype=float)
        self.region = Region(
            self.lower, self.upper, self.scale, origin, step, self.a, self.b, self.a_eq, self.b_eq
        )

        self.declared_start = np.array([axis.start() for axis in self.axes], dtype=float)
        self.start = self.snap(self._feasible_start())

    def _feasible_start(self) -> Floats:
        start, constraints = self.declared_start, shown(list(self._constraints), 300)
        if self.axes:
            found = self.region.search(start)
        else:
            found = Feasibility(empty=True) if self.region.violation(start) else Feasibility(start)
        if found.point is not None:
            return found.point
        if found.empty:
            raise invalid(
                "constraints",
                f"no point within the bounds and steps satisfies {constraints}; "
                "loosen a constraint or widen a bound",
            )
        raise invalid(
            "constraints",
            f"a search of up to {NODE_LIMIT:,} branches neither found a point that satisfies {constraints} "
            "nor proved that there is none; give such a point as the variables' `start`, or loosen a constraint",
        )

    def in_logarithms(self, names: Collection[str]) -> "Space":
        """The same points, with the logarithms of those variables as their coordinates."""
        variables = {
            name: variable.model_copy(update={"log": True}) if name in names else variable
            for name, variable in self.variables.items()
        }
        return Space(variables, self._constraints, by_name=self._by_name)

    def _matrix(self, rows: Sequence[Constraint]) -> tuple[Floats, Floats]:
        a = np.array([[row.terms.get(name, 0.0) for name in self.names] for row in rows], dtype=float)
        fixed = [
            sum(n * self._all[name].low for name, n in row.terms.items() if name in self._fixed)
            for row in rows
        ]
        b = np.array([row.bound for row in rows], dtype=float)
        b = np.where(np.isclose(b, fixed, rtol=1e-12, atol=0), 0.0, b - fixed)
        return a.reshape(len(rows), self.dimension), b

    def snap(self, x: Floats) -> Floats:
        """The nearest point within the bounds and on the grid, ignoring constraints. Takes rows too."""
        x = self.region.snap(x)
        for i in self._uneven:
            axis = self.axes[i]
            x[..., i] = np.log(
                np.clip(
                    axis.low + np.round((np.exp(x[..., i]) - axis.low) / axis.step) * axis.step,
                    axis.low,
                    axis.high,
                )
            )
        return x

    def admits(self, x: Floats) -> Mask:
        """For each row, whether it is within the bounds and constraints and on the grid."""
        close = np.abs(self.snap(x) - x) <= 1e-9 * self.scale + 1e-13 * np.abs(x)
        return np.asarray(close.all(axis=-1) & (self.region.violation(x) == 0))

    def contains(self, x: Floats) -> bool:
        return bool(self.admits(x))

    def repair(self, x: Floats) -> Floats:
        """A point of the space near `x`, and `x` itself if it is one. Takes rows too."""
        y = self.snap(x)
        if len(self.b) or len(self.b_eq):
            wanted, rows = np.atleast_2d(x), np.atleast_2d(y)
            for i in np.flatnonzero(self.region.violation(rows)):
                nearest = self.region.nearest(wanted[i], self.start)
                rows[i] = self.start if nearest is None else self.snap(nearest)
        return y

    def resolution(self, x: Floats) -> Floats:
        """The least move up from `x` that changes each coordinate; zero for a continuous one."""
        step = self.region.step.copy()
        for i in self._uneven:
            step[i] = math.log1p(self.axes[i].step / math.exp(x[i]))
        return step

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Points drawn evenly from the box and then repaired. An open side ends five steps from the start."""
        low = np.where(
            np.isfinite(self.lower), self.lower - self.region.step / 2, self.start - 5 * self.scale
        )
        high = np.where(
            np.isfinite(self.upper), self.upper + self.region.step / 2, self.start + 5 * self.scale
        )
        return self.repair(rng.uniform(low, high, (count, self.dimension)))

    def neighbours(self, x: Floats) -> list[Floats]:
        """The points that differ from `x` by one categorical variable moving to a neighbouring choice."""
        found = []
        for i in np.flatnonzero(self.categorical & self.active(x)):
            variable, here = self.axes[i].variable, round(x[i])
            listed = {variable.position(key): near for key, near in (variable.neighbours or {}).items()}
            others = map(variable.position, listed[here]) if here in listed else range(int(self.upper[i]) + 1)
            found += [np.where(np.arange(len(x)) == i, other, x) for other in others if other != here]
        return found

    def listing(self, limit: int) -> list[Floats] | None:
        """Every distinct point, the start first, or None if there may be more than `limit`."""
        if math.prod(float(axis.size) for axis in self.axes) > MAX_LISTED_GRID:
            return None
        values = [
            [axis.coordinate(axis.low + k * axis.step) for k in range(int(axis.size))] for axis in self.axes
        ]
        grid = self.snap(np.array(list(itertools.product(*values)), dtype=float))
        distinct = {self.key(self.start): self.start}
        for x in grid[self.region.violation(grid) == 0]:
            distinct.setdefault(self.key(x), x)
            if len(distinct) > limit:
                return None
        return list(distinct.values())

    def active(self, x: Floats) -> Mask:
        """Which coordinates reach the simulator at `x`."""
        present = self.decode(x) if self._conditions else self._all
        return np.array([name in present for name in self.names], dtype=bool)

    def key(self, x: Floats) -> tuple[Any, ...]:
        """Equal for points that are the same to the simulator."""
        return tuple((name, *identity(value)) for name, value in self.decode(x).items())

    def decode(self, x: Floats) -> Point:
        """The point as the simulator gets it."""
        point = {axis.name: axis.value(c) for axis, c in zip(self.axes, x.tolist(), strict=True)}
        if not self._as_declared:
            point = {name: point[name] if name in point else self._fixed[name] for name in self._all}
        for name, condition in self._conditions.items():
            if not all(
                other in point and identity(point[other]) in values for other, values in condition.items()
            ):
                del point[name]
        return point

    def encode(self, point: Mapping[str, Value]) -> Floats:
        """The vector of a user's point, with the start for what it leaves out. Raises `ValueError`."""
        given = {}
        for name, value in point.items():
            if name not in self._all:
                raise ValueError(f"{shown(name)} is not a variable; {suggest(name, self._all)}")
            try:
                given[name] = self._all[name].locate(value)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return np.array(
            [given.get(name, c) for name, c in zip(self.names, self.start, strict=True)], dtype=float
        )


def _natural(name: str) -> tuple[str, str]:
    """Puts x2 before x10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name


def _parse(texts: Sequence[str], variables: Mapping[str, Variable]) -> list[Constraint]:
    numeric = dict.fromkeys(name for name, variable in variables.items() if variable.type != "categorical")
    parsed = []
    for index, text in enumerate(texts):
        try:
            parsed += parse_constraint(text, numeric)
        except ValueError as error:
            raise invalid(f"constraints.{index}", f"in {shown(text)}, {error}") from None
    return parsed


def _conditions(axes: Mapping[str, Axis]) -> dict[str, dict[str, set[tuple[bool, Value]]]]:
    """Each `when`, ordered so that a variable comes after those that it depends on."""
    conditions: dict[str, dict[str, set[tuple[bool, Value]]]] = {}
    for name, axis in axes.items():
        for other, values in (axis.variable.when or {}).items():
            field = f"variables.{name}.when"
            if other not in axes:
                raise invalid(field, f"{shown(other)} is not a variable; {suggest(other, axes)}")
            if not axes[other].step or not values:
                raise invalid(
                    field,
                    f"{other} is continuous or has no values listed; list values of a categorical or int",
                )
            try:
                wanted = {identity(axes[other].value(axes[other].locate(value))) for value in values}
            except ValueError as error:
                raise invalid(f"{field}.{other}", str(error)) from None
            conditions.setdefault(name, {})[other] = wanted
    try:
        return {
            name: conditions[name]
            for name in TopologicalSorter(conditions).static_order()
            if name in conditions
        }
    except CycleError as error:
        circle = error.args[1]
        raise invalid(
            f"variables.{circle[0]}.when", f"{' -> '.join(circle)} is a circle; remove one `when`"
        ) from None
