"""A list of scenarios as a space: a point's one coordinate is its place in the list."""

from collections.abc import Mapping, Sequence

from surefoot_methods.arrays import Floats
from surefoot_methods.errors import invalid, shown
from surefoot_methods.space import Point, Setting, Space
from surefoot_methods.space.variable import identity


class Scenarios(Space):
    def __init__(self, points: Sequence[Point], constants: Point | None = None) -> None:
        super().__init__({"scenario": {"type": "int", "low": 0, "high": max(len(points) - 1, 1), "start": 0}})
        self.points, self.constants = points, constants or {}

    def decode(self, x: Floats) -> Point:
        return dict(self.points[round(x[0])])

    def inputs(self, x: Floats) -> Point:
        """A scenario may give a constant another value."""
        point = self.decode(x)
        return point | {name: value for name, value in self.constants.items() if name not in point}

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point))


def distinct_scenarios(rows: Sequence[Mapping[str, Setting]], declared: Space | None) -> list[Point]:
    """The rows without repeats, checked against the job's variables and constraints if it has any."""
    points = [
        _checked(row, declared, f"scenarios.{i}") if declared else dict(row) for i, row in enumerate(rows)
    ]
    first: dict[frozenset[object], Point] = {}
    for point in points:
        first.setdefault(frozenset((name, identity(value)) for name, value in point.items()), point)
    return list(first.values())


def _checked(row: Mapping[str, Setting], space: Space, field: str) -> Point:
    """Columns that are not variables, such as a label, pass through."""
    if changed := [
        name for name in space.read_constants if row.get(name, space.constants[name]) != space.constants[name]
    ]:
        raise invalid(
            field, f"it sets the constant {changed[0]}, which a constraint reads; make that a variable"
        )
    try:
        x = space.encode({name: value for name, value in row.items() if space.layout.knows(name)})
    except ValueError as error:
        raise invalid(field, str(error)) from None
    if not space.contains(x):
        raise invalid(
            field, f"{shown(row, 200)} breaks a constraint or is between steps; change or remove it"
        )
    return {name: value for name, value in row.items() if not space.layout.knows(name)} | space.decode(x)
