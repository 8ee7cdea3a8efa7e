"""What a job that evaluates is given: the combinations of a sweep, and the half-widths that it wants."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from surefoot_engine.limits import MAX_EVALUATED_SCENARIOS
from surefoot_methods.errors import invalid, shown, suggest
from surefoot_methods.experiments.precision import HalfWidth
from surefoot_methods.space import Point, Space
from surefoot_methods.space.variable import MAX_MAGNITUDE, Plains, Setting

_HALF_WIDTH = re.compile(r"(?:\u00b1|\+/?-)?\s*([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*(%?)")


def _values(given: Any) -> Any:
    if isinstance(given, Mapping | set | frozenset):
        raise ValueError(f"is {shown(given)}; list the values to try in order, like [20, 25, 30]")
    if isinstance(given, range):
        return list(given[: MAX_EVALUATED_SCENARIOS + 1])
    given = given.tolist() if hasattr(given, "tolist") else given
    return [given] if isinstance(given, bool | int | float | str) else given


def _half_width(given: Any) -> float | str:
    """In one spelling, so that `2 %` and `2%` are the same job."""
    if parts := _HALF_WIDTH.fullmatch(str(given).strip()):
        size = float(parts[1])
        if 0 < size < (100 if parts[2] else MAX_MAGNITUDE):
            return f"{size:.15g}%" if parts[2] else size
    raise ValueError(
        f'is {shown(given)}; write a number above 0, or a share of the mean below 100%, like "2%"'
    )


SweptValues = Annotated[
    list[Plains], Field(min_length=1, max_length=MAX_EVALUATED_SCENARIOS), BeforeValidator(_values)
]
WantedHalfWidth = Annotated[float | str, BeforeValidator(_half_width)]


def half_width(given: float | str) -> HalfWidth:
    return HalfWidth(float(given[:-1]) / 100, relative=True) if isinstance(given, str) else HalfWidth(given)


def combinations(
    sweep: Mapping[str, Sequence[Setting]], space: Space | None, notices: list[str]
) -> list[Point]:
    """The first variable changes slowest. Those that break a constraint are left out."""
    if (count := math.prod(map(len, sweep.values()))) > MAX_EVALUATED_SCENARIOS:
        size = f"{count:,}" if count < 10**15 else "too many"
        raise invalid("sweep", f"has {size} combinations; keep to the limit of {MAX_EVALUATED_SCENARIOS:,}")
    rows = [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]
    if space is None:
        return rows
    for name, values in sweep.items():
        _check(name, values, space)
    varied = [name for name in sweep if space.layout.knows(name)]
    kept = [row for row in rows if space.contains(space.encode({name: row[name] for name in varied}))]
    if not kept:
        raise invalid(
            "sweep",
            "every combination breaks a constraint, with the other variables at their start; change one",
        )
    for name in varied:
        owner = space.layout.owners.get(name, name)
        if space.variables[owner].when and not any(
            owner in space.decode(space.encode({other: row[other] for other in varied})) for row in kept
        ):
            other, values = next(iter((space.variables[owner].when or {}).items()))
            raise invalid(
                f"sweep.{name}",
                f"is absent from every combination, as it exists only when {other} is one of {shown(values)}; "
                f"sweep {other} too, or change its start",
            )
    if len(kept) < count:
        notices.append(
            f"{count - len(kept):,} of the {count:,} combinations break a constraint and were left out."
        )
    return kept


def _check(name: str, values: Sequence[Setting], space: Space) -> None:
    field = f"sweep.{name}"
    if name in space.read_constants:
        raise invalid(field, "is a constant that a constraint reads; make it a variable")
    if name in space.constants:
        return
    if not space.layout.knows(name):
        raise invalid(
            field, f"is not a variable or a constant; {suggest(name, [*space.variables, *space.constants])}"
        )
    for value in values:
        try:
            x = space.encode({name: value})
        except ValueError as error:
            raise invalid(field, str(error).removeprefix(f"{name}: ")) from None
        if (abs(space.snap(x) - x) > 1e-9 * space.scale + 1e-13 * abs(x)).any():
            raise invalid(field, f"{shown(value)} is between the variable's steps; change it or the step")
