"""A job's measures, checked against the rest of the job."""

from collections.abc import Iterator
from typing import Any

from surefoot_engine.spec.scenarios import Scenarios
from surefoot_engine.spec.schema import Job
from surefoot_methods.core.gauges import Gauge, Gauges
from surefoot_methods.core.method import Method
from surefoot_methods.errors import invalid, shown
from surefoot_methods.measures import Measure, flattened
from surefoot_methods.search.measured import MeasuredAuto
from surefoot_methods.space import Space


def checked_measures(job: Job, space: Space) -> dict[str, Measure]:
    measures = {name: job.measure(name) for name in job.measures}
    for name, measure in measures.items():
        for problem in _problems(measure, job, space):
            raise invalid(f"measures.{name}", f"in {shown(job.measures[name])}, {problem}")
    return measures


def gauges_of(job: Job, measures: dict[str, Measure], space: Space) -> Gauges | None:
    """None unless the first objective or a requirement is a pooled measure."""
    judged = [(job.objective or "", job.sign, 0.0), *((r.output, r.sign, r.limit) for r in job.require)]
    columns = [
        Gauge(name, measures[name], sign, limit) if name in measures and measures[name].pooled else None
        for name, sign, limit in judged
    ]
    return Gauges(columns, space) if any(columns) else None


def method_for_measures(method: Method[Any], gauges: Gauges) -> Method[Any]:
    if method.name != "auto":
        gauge = next(gauge for gauge in gauges.columns if gauge)
        raise invalid(
            "method",
            f"{method.name!r} cannot take the measure {gauge.name!r}, which is not a mean or a share; "
            "leave method out, or use auto",
        )
    return MeasuredAuto()


def _problems(measure: Measure, job: Job, space: Space) -> Iterator[str]:
    for name in measure.outputs:
        if name in job.measures:
            yield (
                f"{shown(name)} is the name of a measure; write out its expression, "
                "or if the output is meant, give the measure another name"
            )
    for name in measure.settings:
        for value in _values(name, space):
            if value is None:
                yield f"{shown(name)} does not have a value at every point; return it as an output instead"
            elif not all(
                isinstance(item, int | float) for item in (value if isinstance(value, list) else [value])
            ):
                yield f"{shown(name)} can be {shown(value)}, which is no number; return what it costs as an output"


def _values(name: str, space: Space) -> list[Any]:
    """Enough of those that a setting takes to show every kind."""
    if isinstance(space, Scenarios):
        constants = flattened(space.constants)
        return [flattened(point).get(name, constants.get(name)) for point in space.points]
    if name not in space.variables:
        return [flattened(space.constants)[name]]
    variable = space.variables[name]
    return [None] if variable.when else [*(variable.choices or []), space.decode(space.start)[name]]
