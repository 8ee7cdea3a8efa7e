"""The set of points that a job may try."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.errors import InvalidJob, invalid, shown, suggest
from surefoot_methods.space import listing
from surefoot_methods.space.axis import Axis
from surefoot_methods.space.constraint import Constraint, Formula, Vocabulary, parse_constraint
from surefoot_methods.space.curves import Curves
from surefoot_methods.space.items import Subset, ranks
from surefoot_methods.space.layout import Layout, Point
from surefoot_methods.space.moves import RandomMoves
from surefoot_methods.space.region import NODE_LIMIT, Feasibility, Region
from surefoot_methods.space.variable import Setting, Variable, identity
from surefoot_methods.space.way_in import WayIn

MAX_LIMITS = 5_000
"""Of all constraints together, where one on a list counts once for each of its items."""


class Space:
    """To a method, a point is a float vector with a coordinate for each single value that can vary.

    A categorical's coordinate is the index of its choice, and a `log` variable's is its logarithm. A list has one
    for each of its values. A permutation has each item's place, and a subset has 1 or 0 for each item.
    `lower` and `upper` may be infinite. The flat constraints are `a @ x <= b` and `a_eq @ x == b_eq`, which
    include the sizes of subsets, and `curves` has any others.
    A variable whose `when` does not hold keeps its coordinates, which then have no effect.
    """

    curves: Curves | None = None
    orders: Sequence[Ints] = ()
    """The coordinates of each permutation."""
    subsets: Sequence[Subset] = ()
    flattened: Sequence[int] = ()
    """The `log` variables whose coordinate is the plain number, and which `in_logarithms` can give their scale."""

    def __init__(
        self,
        variables: Mapping[str, Variable | Mapping[str, Any]],
        constraints: Sequence[str] = (),
        *,
        by_name: bool = False,
        constants: Mapping[str, Setting] | None = None,
        keep_logs: bool = False,
        logs: Collection[str] = (),
        start: Floats | None = None,
    ) -> None:
        """With `by_name`, coordinates go by name, so that the order of a file's keys cannot change a search.

        A linear constraint is curved in logarithms, which few methods can take. So where all else is flat, a `log`
        variable under one is `flattened`, unless `keep_logs` is set. `logs` names more values to take the
        logarithms of, and `start` is a point that is known to be inside.
        """
        self.variables = {name: Variable.model_validate(given) for name, given in variables.items()}
        self.constants = dict(constants or {})
        self._constraints, self._by_name = tuple(constraints), by_name
        self.layout = layout = Layout(self.variables)
        for name in self.constants:
            if name in self.variables or name in layout.singles:
                raise invalid(f"constants.{name}", "is a variable too; remove it from one or the other")
        vocabulary = Vocabulary(layout, self.constants)
        flat, curved = self._lay_axes(_parse(constraints, vocabulary), keep_logs, logs)
        self.read_constants = vocabulary.read_constants
        """Those that a constraint names."""
        self._conditions = layout.conditions(self._all)
        self.names = [axis.name for axis in self.axes]
        self._as_declared = self.names == list(self.variables)  # none is fixed or a list, and none was moved
        self._fixed = {name: axis.value(axis.start()) for name, axis in self._all.items() if axis.size == 1}

        self.dimension = len(self.axes)
        self.lower = np.array([axis.coordinate(axis.low) for axis in self.axes], dtype=float)
        self.upper = np.array([axis.coordinate(axis.high) for axis in self.axes], dtype=float)
        self.scale = np.array([axis.scale() for axis in self.axes], dtype=float)
        self.categorical = np.array([bool(axis.choices) for axis in self.axes], dtype=bool)
        self.numeric = ~self.categorical
        self.discrete = np.array([axis.step > 0 for axis in self.axes], dtype=bool) & self.numeric
        self.size_limits = self._lay_items()
        flat += self.size_limits
        self.a, self.b = self._matrix([row for row in flat if not row.equality])
        self.a_eq, self.b_eq = self._matrix([row for row in flat if row.equality])
        self.curves = Curves(curved, self.axes, self._all) if curved else None
        if self.curves and len(flat) + len(self.curves.equality) > MAX_LIMITS:
            raise _too_many()

        # A grid is uneven in logarithms, so those coordinates are rounded one by one.
        self._uneven = [i for i, axis in enumerate(self.axes) if axis.log and axis.step]
        origin = np.array([axis.origin for axis in self.axes], dtype=float)
        step = np.array([0.0 if axis.log else axis.step for axis in self.axes], dtype=float)
        self.region = Region(
            self.lower, self.upper, self.scale, origin, step, self.a, self.b, self.a_eq, self.b_eq
        )

        self.declared_start = np.array([axis.start() for axis in self.axes], dtype=float)
        self.flat_start = self.snap(self._flat_start() if start is None else start)
        """A point that keeps to the flat constraints."""
        self.start = self._curved_start() if self.curves and start is None else self.flat_start

    def _lay_axes(
        self, limits: Sequence[Constraint | Formula], keep_logs: bool, logs: Collection[str]
    ) -> tuple[list[Constraint], list[Constraint | Formula]]:
        """Choose the coordinates. Returns the constraints that are flat in them, and the others."""
        singles, owners = self.layout.singles, self.layout.owners
        bent = {
            name
            for name, single in singles.items()
            if single.choices or self.variables[owners[name]].type == "permutation"
        }
        rows = [row for row in limits if isinstance(row, Constraint) and bent.isdisjoint(row.terms)]
        keep_logs |= len(rows) < len(limits) or any(variable.items for variable in self.variables.values())
        # Integers that equalities tie need their lattice, which has no counterpart in logarithms.
        tied = {name for row in rows if row.equality for name in row.terms if singles[name].on_grid}
        plain = tied if keep_logs else {name for row in rows for name in row.terms}
        self._all = {
            name: Axis(
                name, single, log=name in logs or (single.log and name not in plain), owner=owners[name]
            )
            for name, single in singles.items()
        }
        self.axes = [axis for axis in self._all.values() if axis.size > 1]
        if self._by_name:
            self.axes.sort(key=lambda axis: _natural(axis.owner))
        self.flattened = [
            i
            for i, axis in enumerate(self.axes)
            if axis.variable.log and not axis.log and axis.name not in tied
        ]
        bent |= {axis.name for axis in self.axes if axis.log}
        flat = [row for row in rows if bent.isdisjoint(row.terms)]
        taken = set(map(id, flat))
        return flat, [limit for limit in limits if id(limit) not in taken]

    def _lay_items(self) -> list[Constraint]:
        """Find the orders and subsets. Returns the limits on the subsets' sizes."""
        orders, subsets, rows = [], [], []
        for name in dict.fromkeys(axis.owner for axis in self.axes if self.variables[axis.owner].items):
            axes, parts = self.coordinates(name), self.layout.parts[name]
            if self.variables[name].type == "permutation":
                orders.append(axes)
                continue
            least, most = self.variables[name].sizes
            subsets.append(Subset(axes, least, most))
            if most < len(axes):
                rows.append(Constraint(dict.fromkeys(parts, 1.0), most, least == most))
            if 0 < least < most:
                rows.append(Constraint(dict.fromkeys(parts, -1.0), -least, False))
        self.orders, self.subsets = orders, subsets
        return rows

    def coordinates(self, name: str) -> Ints:
        """Those of a declared variable."""
        return np.flatnonzero([axis.owner == name for axis in self.axes])

    @cached_property
    def arranged(self) -> Mask:
        """The coordinates of orders and subsets, which cannot move one at a time."""
        inside = np.zeros(self.dimension, dtype=bool)
        for axes in (*self.orders, *(subset.axes for subset in self.subsets)):
            inside[axes] = True
        return inside

    @cached_property
    def switches(self) -> Mask:
        """The other coordinates that have just two values."""
        return np.where(self.arranged, False, [axis.size == 2 for axis in self.axes]).astype(bool)

    def _flat_start(self) -> Floats:
        start = self.declared_start
        if self.axes:
            found = self.region.search(start)
        else:
            found = Feasibility(empty=True) if self.region.violation(start) else Feasibility(start)
        return self._found(found, f"a search of up to {NODE_LIMIT:,} branches")

    def _curved_start(self) -> Floats:
        if self.axes:
            found = self._way_in.first(self.declared_start)
        else:
            found = (
                Feasibility(empty=True) if self.violation(self.flat_start) else Feasibility(self.flat_start)
            )
        return self._found(found, "a search from many places")

    def _found(self, found: Feasibility, search: str) -> Floats:
        constraints = shown(list(self._constraints), 300)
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
            f"{search} neither found a point that satisfies {constraints} "
            "nor proved that there is none; give such a point as the variables' `start`, or loosen a constraint",
        )

    def in_logarithms(self, names: Collection[str]) -> "Space":
        """The same points, with logarithms as the coordinates of those names and of all that are `flattened`."""
        logs = [i for i, axis in enumerate(self.axes) if (axis.name in names and not axis.log)]
        start, logs = self.start.copy(), sorted({*logs, *self.flattened})
        start[logs] = np.log(start[logs])
        return Space(
            self.variables,
            self._constraints,
            by_name=self._by_name,
            constants=self.constants,
            keep_logs=True,
            logs={*names, *(axis.name for axis in self.axes if axis.log)},
            start=start,
        )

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
        """The nearest point within the bounds and on the grid, ignoring constraints. Takes rows too.

        An order's items are ranked by their coordinates, and a subset takes the highest that its size allows.
        """
        y = self.region.snap(x)
        for i in self._uneven:
            axis = self.axes[i]
            steps = np.round((np.exp(y[..., i]) - axis.low) / axis.step)
            y[..., i] = np.log(np.clip(axis.low + steps * axis.step, axis.low, axis.high))
        for axes in self.orders:
            y[..., axes] = ranks(x[..., axes])
        for axes, least, most in self.subsets:
            y[..., axes] = ranks(-x[..., axes]) < y[..., axes].sum(axis=-1, keepdims=True).clip(least, most)
        return y

    def violation(self, x: Floats) -> Floats:
        """How far each point is outside the constraints, beyond rounding error: zero if it is inside."""
        flat = self.region.violation(x)
        return flat + self.curves.violation(x) if self.curves else flat

    def admits(self, x: Floats) -> Mask:
        """For each row, whether it is within the bounds and constraints and on the grid."""
        snapped = self.snap(x)
        close = np.abs(snapped - x) <= 1e-9 * self.scale + 1e-13 * np.abs(x)
        inside = close.all(axis=-1) & (self.region.violation(x) == 0)
        return np.asarray(inside & (self.curves.violation(snapped) == 0) if self.curves else inside)

    def contains(self, x: Floats) -> bool:
        return bool(self.admits(x))

    def repair(self, x: Floats) -> Floats:
        """A point of the space near `x`, and `x` itself if it is one. Takes rows too."""
        y = self.snap(x)
        wanted, rows = np.atleast_2d(x), np.atleast_2d(y)
        if self.curves:
            if (outside := self.violation(rows) > 0).any():
                rows[outside] = self._way_in.near(wanted[outside].astype(float), self.start)
        elif len(self.b) or len(self.b_eq):
            places = [i for axes in self.orders for i in axes]  # no flat constraint names them
            for i in np.flatnonzero(self.region.violation(rows)):
                nearest, kept = self.region.nearest(wanted[i], self.start), rows[i, places]
                rows[i] = self.start if nearest is None else self.snap(nearest)
                rows[i, places] = kept
        return y

    @cached_property
    def _way_in(self) -> WayIn:
        assert self.curves is not None
        return WayIn(self, self.curves)

    def walls(self, x: Floats) -> tuple[Floats, Floats]:
        """The inequalities as `a @ y <= b`, with each curved one as it looks from `x`."""
        if not self.curves:
            return self.a, self.b
        a, b = self.curves.tangents(x)
        return np.vstack([self.a, a]), np.concatenate([self.b, b])

    def resolution(self, x: Floats) -> Floats:
        """The least move up from `x` that changes each coordinate; zero for a continuous one. Takes rows too."""
        step = np.broadcast_to(self.region.step, x.shape).copy()
        for i in self._uneven:
            step[..., i] = np.log1p(self.axes[i].step / np.exp(x[..., i]))
        return step

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Points drawn evenly from the box and then repaired. An open side ends five steps from the start."""
        return self.repair(self.scattered(rng, count, self.start))

    def scattered(self, rng: np.random.Generator, count: int, centre: Floats) -> Floats:
        """Rows for `snap` or `repair`. Every order is as likely as another, and so is every size of a subset."""
        low = np.where(np.isfinite(self.lower), self.lower - self.region.step / 2, centre - 5 * self.scale)
        high = np.where(np.isfinite(self.upper), self.upper + self.region.step / 2, centre + 5 * self.scale)
        x = rng.uniform(low, high, (count, self.dimension))
        for i in self.flattened:
            x[:, i] = self.lower[i] * (high[i] / self.lower[i]) ** ((x[:, i] - low[i]) / (high[i] - low[i]))
        for axes, least, most in self.subsets:
            sizes = rng.integers(least, most + 1, (count, 1))
            x[:, axes] = 0.5 + (sizes - 0.5 - ranks(x[:, axes])) / len(axes)
        return x

    def varied(self, points: Floats, rng: np.random.Generator, among: Mask | None = None) -> Floats:
        """Each row after one small random move, which begins at a coordinate of `among`. It may break a constraint."""
        return self._moves(points, rng, among)

    @cached_property
    def _moves(self) -> RandomMoves:
        return RandomMoves(self)

    def neighbours(self, x: Floats) -> list[Floats]:
        """The points where one categorical variable has a neighbouring choice, or two items have changed places.

        In an order those two are next to each other. In a subset, one is held and the other follows or precedes it
        among the items. Where a constraint names such variables, the points are repaired.
        """
        return listing.neighbours(self, x)

    def listing(self, limit: int) -> list[Floats] | None:
        """Every distinct point, the start first, or None if there may be more than `limit`."""
        return listing.all_points(self, limit)

    def active(self, x: Floats) -> Mask:
        """Which coordinates reach the simulator at `x`."""
        present = self.decode(x) if self._conditions else self.variables
        return np.array([axis.owner in present for axis in self.axes], dtype=bool)

    def settled(self, points: Floats) -> Floats:
        """The rows with the start's coordinates for those that have no effect, which may break a constraint."""
        present: dict[str, Mask] = {}
        for name, condition in self._conditions.items():
            present[name] = np.ones(len(points), dtype=bool)
            for clause in condition:
                holds = np.any([self._has(points, *pair) for pair in clause], axis=0)
                present[name] &= holds & present.get(self.layout.owners[clause[0][0]], True)
        points = points.copy() if present else points
        for name, there in present.items():
            axes = self.coordinates(name)
            points[np.ix_(~there, axes)] = self.start[axes]
        return points

    def _has(self, points: Floats, name: str, value: Setting) -> Mask:
        if name in self._fixed:
            return np.full(len(points), identity(self._fixed[name]) == identity(value))
        i = self.names.index(name)
        return np.asarray(np.abs(points[:, i] - self.axes[i].locate(value)) <= 1e-9 * self.scale[i])

    def key(self, x: Floats) -> tuple[Any, ...]:
        """Equal for points that are the same to the simulator."""
        return tuple((name, *identity(value)) for name, value in self.decode(x).items())

    def decode(self, x: Floats) -> Point:
        """The variables' values, as the simulator gets them."""
        values = {axis.name: axis.value(c) for axis, c in zip(self.axes, x.tolist(), strict=True)}
        if self._as_declared:
            point: Point = dict(values)
        else:
            point = self.layout.together(values := values | self._fixed)
        for name, condition in self._conditions.items():
            if not all(
                self.layout.owners[clause[0][0]] in point
                and any(identity(values[other]) == identity(value) for other, value in clause)
                for clause in condition
            ):
                del point[name]
        return point

    def inputs(self, x: Floats) -> Point:
        """All that the simulator gets: the variables, and then the constants."""
        return self.decode(x) | self.constants if self.constants else self.decode(x)

    def encode(self, point: Mapping[str, Setting]) -> Floats:
        """The vector of a user's point, with the start for what it leaves out. Raises `ValueError`."""
        given = {}
        for name, value in point.items():
            if not self.layout.knows(name):
                raise ValueError(f"{shown(name)} is not a variable; {suggest(name, self.variables)}")
            part = name
            try:
                for part, single in self.layout.apart(name, value).items():
                    given[part] = self._all[part].locate(single)
            except ValueError as error:
                raise ValueError(f"{part}: {error}") from None
        return np.array(
            [given.get(name, c) for name, c in zip(self.names, self.start, strict=True)], dtype=float
        )


def _natural(name: str) -> tuple[str, str]:
    """Puts x2 before x10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name


def _parse(texts: Sequence[str], vocabulary: Vocabulary) -> list[Constraint | Formula]:
    parsed = []
    for index, text in enumerate(texts):
        try:
            parsed += parse_constraint(text, vocabulary)
        except ValueError as error:
            raise invalid(f"constraints.{index}", f"in {shown(text)}, {error}") from None
        if vocabulary.layout.lists and len(parsed) > MAX_LIMITS:
            raise _too_many()
    return parsed


def _too_many() -> InvalidJob:
    return invalid(
        "constraints",
        f"come to more than {MAX_LIMITS:,} limits, as each item of a list counts; "
        "write limits on single values as low and high",
    )
