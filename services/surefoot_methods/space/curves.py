"""The constraints that are not flat in a space's coordinates: how far a point is outside them, and their slopes.

They are the nonlinear ones, and linear ones on a logarithm, a choice, or an item's place in an order.
"""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.space.axis import Axis
from surefoot_methods.space.constraint import Constraint, Formula
from surefoot_methods.space.polytope import TOLERANCE

DIFFERENCE = 1e-7
"""In first steps."""
MOST_CELLS = 2_000_000
"""In one array of a calculation that goes through its points in parts."""
LARGEST_LOG = 300.0
SOLVER_MARGIN = 1e-6
UNDEFINED = 1e6
"""How far outside a point counts as being where a constraint is not a number."""


class Curves:
    """A point is inside if each of its `gaps` is at most zero, or zero where it is an `equality`."""

    def __init__(
        self, limits: Sequence[Constraint | Formula], axes: Sequence[Axis], every: Mapping[str, Axis]
    ) -> None:
        """`axes` are the coordinates, and `every` has the fixed values too."""
        rows = [limit for limit in limits if isinstance(limit, Constraint)]
        formulas = [limit for limit in limits if isinstance(limit, Formula)]
        read = {name for row in rows for name in row.terms} | {name for one in formulas for name in one.names}
        self._moving = np.array([i for i, axis in enumerate(axes) if axis.name in read], dtype=np.int64)
        self._axes = [axes[i] for i in self._moving]
        fixed = [axis for name, axis in every.items() if name in read and axis.size == 1]
        self._fixed = np.array([axis.value(axis.start()) for axis in fixed], dtype=float)
        place = {axis.name: i for i, axis in enumerate([*self._axes, *fixed])}
        self._logs = [i for i, axis in enumerate(self._axes) if axis.log]
        self._tables = {i: np.array(a.choices, dtype=float) for i, a in enumerate(self._axes) if a.choices}
        self._a, self._b = np.zeros((len(rows), len(place))), np.array([row.bound for row in rows])
        for index, row in enumerate(rows):
            self._a[index, [place[name] for name in row.terms]] = list(row.terms.values())
        self._formulas = [(one, np.array([place[name] for name in one.names])) for one in formulas]
        self._steps = np.array([0.0 if axis.choices else DIFFERENCE * axis.scale() for axis in self._axes])
        self._upper = np.array([axis.coordinate(axis.high) for axis in self._axes])
        self._through, self._free = np.array([axis.start() for axis in axes]), np.arange(len(axes))

        values = self._values(self._coordinates(self._through[None]))
        widths = [one.gaps(values[:, at])[0].shape[1] for one, at in self._formulas]
        equality = np.repeat([one.equality for one in formulas], np.array(widths, dtype=np.int64))
        self.equality: Mask = np.append([row.equality for row in rows], equality).astype(bool)
        sizes = self.gaps(self._through[None])[1][0]
        self._sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)

    @property
    def reads(self) -> Mask:
        """Which coordinates any of them depends on."""
        return np.isin(self._free, self._moving)

    def held(self, through: Floats, free: Ints) -> Self:
        """The same constraints on the coordinates `free` alone, with the others as in `through`."""
        part = copy.copy(self)
        part._through, part._free = through, free
        return part

    def _coordinates(self, x: Floats) -> Floats:
        if len(self._free) < len(self._through):
            whole = np.tile(self._through, (len(x), 1))
            whole[:, self._free] = x
            x = whole
        return x[:, self._moving]

    def _values(self, coordinates: Floats) -> Floats:
        values = np.hstack([coordinates, np.broadcast_to(self._fixed, (len(coordinates), len(self._fixed)))])
        values[:, self._logs] = np.exp(np.minimum(values[:, self._logs], LARGEST_LOG))
        for i, table in self._tables.items():
            values[:, i] = table.take(np.rint(values[:, i]).astype(np.int64), mode="clip")
        return values

    def gaps(self, x: Floats) -> tuple[Floats, Floats]:
        """For rows of points, a column a constraint: the gap, and the magnitude that sets its rounding error."""
        values = self._values(self._coordinates(x))
        parts = [(values @ self._a.T - self._b, np.abs(values) @ np.abs(self._a.T) + np.abs(self._b))]
        parts += [one.gaps(values[:, at]) for one, at in self._formulas]
        return np.hstack([gaps for gaps, _ in parts]), np.hstack([sizes for _, sizes in parts])

    def beyond(self, gaps: Floats, sizes: Floats) -> Floats:
        """How far each gap is from what is allowed, beyond rounding error."""
        rounding = np.where(np.isfinite(sizes), TOLERANCE * sizes, 0)
        rounding += self.equality * 1e-14 * np.minimum(self._sizes, 1)
        return np.asarray(np.maximum(np.where(self.equality, np.abs(gaps), gaps) - rounding, 0))

    def violation(self, x: Floats) -> Floats:
        """How far each point is outside them all: zero if it is inside."""
        if x.ndim > 1 and not len(x):
            return np.zeros(0)
        with np.errstate(over="ignore"):
            beyond = self.beyond(*self.gaps(np.atleast_2d(x))) / self._sizes
        total = np.where(np.isfinite(beyond), np.log1p(beyond), UNDEFINED).sum(axis=1)
        return np.asarray(total.reshape(x.shape[:-1]))

    def slopes(self, x: Floats) -> Floats:
        """By point, constraint and coordinate. A choice has none, and neither has what is undefined."""
        here = self._coordinates(x)
        steps = np.where(self._steps > 0, np.maximum(self._steps, 1e-11 * np.abs(here)), 0)
        steps = np.where(here + steps > self._upper, -steps, steps)
        values, moved = self._values(here), self._values(here + steps)
        steps = np.pad(steps, ((0, 0), (0, len(self._fixed))))
        rates = np.divide(1, steps, out=np.zeros_like(steps), where=steps != 0)
        parts = [self._a * ((moved - values) * rates)[:, None]]
        with np.errstate(all="ignore"):
            for formula, at in self._formulas:
                changes = _changes(formula, values[:, at], moved[:, at]) * rates[:, None, at]
                parts.append(np.zeros((*changes.shape[:2], values.shape[1])))
                parts[-1][:, :, at] = np.where(np.isfinite(changes), changes, 0)
        slopes = np.zeros((len(x), len(self.equality), len(self._through)))
        slopes[:, :, self._moving] = np.concatenate(parts, axis=1)[:, :, : len(self._moving)]
        return slopes[:, :, self._free]

    def tangents(self, x: Floats) -> tuple[Floats, Floats]:
        """The inequalities as they look from one point, in the form `a @ y <= b`."""
        gaps, slopes = self.gaps(x[None])[0][0], self.slopes(x[None])[0]
        usable = ~self.equality & np.isfinite(gaps) & slopes.any(axis=1)
        return slopes[usable], (slopes @ x - gaps)[usable]

    def for_solver(self, origin: Floats, axes: Floats, first: Floats) -> list[dict[str, Any]]:
        """As constraints for SciPy's SLSQP, whose unknowns begin with the `z` of a point `origin + axes @ z`.

        Each is scaled to a slope of 1 at `first`. One that has no slope there is left out.
        """
        lengths = np.linalg.norm(self.slopes((origin + axes @ first)[None])[0] @ axes, axis=1)

        def at(v: Floats) -> Floats:
            return np.atleast_2d(origin + axes @ np.nan_to_num(v[: len(first)]).clip(-1e6, 1e6))

        def part(kind: str, rows: Mask) -> dict[str, Any]:
            def room(v: Floats) -> Floats:
                left = -self.gaps(at(v))[0][0, rows] / lengths[rows] - SOLVER_MARGIN * (kind == "ineq")
                return np.asarray(np.nan_to_num(left, nan=-UNDEFINED).clip(-UNDEFINED, UNDEFINED))

            def slopes(v: Floats) -> Floats:
                by_z = -self.slopes(at(v))[0, rows] @ axes / lengths[rows, None]
                return np.hstack([by_z, np.zeros((len(by_z), len(v) - len(first)))])

            return {"type": kind, "fun": room, "jac": slopes}

        kinds = {"ineq": ~self.equality & (lengths > 0), "eq": self.equality & (lengths > 0)}
        return [part(kind, rows) for kind, rows in kinds.items() if rows.any()]


def _changes(formula: Formula, values: Floats, moved: Floats) -> Floats:
    """By point, item and value: the change in the gap when that value alone has moved."""
    count, found = values.shape[1], []
    alone = np.vstack([np.zeros(count, dtype=bool), np.eye(count, dtype=bool)])
    for first in range(0, len(values), most := max(MOST_CELLS // alone.size, 1)):
        rows = np.where(alone, moved[first : first + most, None], values[first : first + most, None])
        gaps = formula.gaps(rows.reshape(-1, count))[0].reshape(len(rows), count + 1, -1)
        found.append((gaps[:, 1:] - gaps[:, :1]).transpose(0, 2, 1))
    return np.concatenate(found)
