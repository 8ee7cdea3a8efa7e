"""What the user already knows: more starts, and earlier runs."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from surefoot_engine.spec.schema import Job
from surefoot_engine.wording import written
from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Samples
from surefoot_methods.errors import invalid, shown, suggest
from surefoot_methods.space import Setting, Space
from surefoot_methods.space.variable import spelling


def starts(job: Job, space: Space, notices: list[str]) -> list[Floats]:
    """The start and the further ones, each moved inside the constraints if need be."""
    wanted = [space.declared_start]
    for index, row in enumerate(job.starts):
        try:
            wanted.append(space.encode(row))
        except ValueError as error:
            raise invalid(f"starts.{index}", str(error)) from None
    found = [space.start, *(space.repair(x) for x in wanted[1:])]
    given = np.array([space.variables[axis.owner].start is not None for axis in space.axes], dtype=bool)
    for index, (x, moved) in enumerate(zip(wanted, found, strict=True)):
        if (np.abs(moved - x) > 1e-9 * space.scale)[given | (index > 0)].any():
            which = f"Start {index + 1}" if index else "The start"
            notices.append(
                f"{which} was outside the constraints or between steps, so it was moved to "
                f"{written(space.decode(moved))}."
            )
    return list({space.key(x): x for x in found}.values())


def earlier_runs(job: Job, space: Space, notices: list[str]) -> list[Samples]:
    """The usable earlier runs, grouped by point."""
    if not job.earlier_runs:
        return []
    columns = list(dict.fromkeys(name for row in job.earlier_runs for name in row))
    objectives = job.judged[: len(job.judged) - len(job.require)] or [_objective(job, space, columns)]
    judged = [*objectives, *(limit.output for limit in job.require)]
    measures = {name: job.measure(name) for name in judged if name in job.measures}
    outputs = [output for name in judged for output in job.statistic(name).reads]
    outputs += [name for name in columns if any(measure.uses(name) for measure in measures.values())]
    outputs = list(dict.fromkeys(outputs))
    always = [
        name for name in dict.fromkeys(axis.owner for axis in space.axes) if not space.variables[name].when
    ]
    for name in (*always, *outputs):
        if not _is_given(name, columns, space):
            raise invalid("earlier_runs", f"there is no column {name!r}; add it, or {suggest(name, columns)}")
    groups: dict[bytes, list[list[float]]] = {}
    for row in job.earlier_runs:
        if usable := _usable(row, space, always, outputs):
            groups.setdefault(usable[0].tobytes(), []).append(usable[1])
    found = [
        _scored(job, space, np.frombuffer(key).copy(), judged, outputs, np.array(rows))
        for key, rows in groups.items()
    ]
    if skipped := len(job.earlier_runs) - sum(samples.count for samples in found):
        notices.append(
            f"{skipped:,} of {len(job.earlier_runs):,} earlier runs were not used: "
            f"they lie outside the space{', have other constants' if space.constants else ''} or lack a number."
        )
    return [samples for samples in found if samples.count]


def _scored(job: Job, space: Space, x: Floats, judged: list[str], names: list[str], rows: Floats) -> Samples:
    """One point's runs, less those at which a measure is undefined."""
    given, scores = dict(zip(names, rows.T, strict=True)), {}
    for name in (name for name in judged if name in job.measures):
        table = job.measure(name).table(names, rows, space.inputs(x))
        scores[name], sound = np.full(len(table), np.nan), ~np.isnan(table[:, 0])
        if sound.any():
            scores[name][sound] = job.measure(name).scored(table[sound])
    columns = given | scores
    outputs = np.column_stack(list(columns.values()))
    outputs = outputs[~np.isnan(outputs).any(axis=1)]
    own = outputs[:, [list(columns).index(name) for name in judged]]
    signs, limits = np.array([[r.sign, r.limit] for r in job.require]).reshape(-1, 2).T
    excess = signs * (own[:, len(judged) - len(limits) :] - limits)
    return replace(Samples.of(x, job.sign * own[:, 0], excess), names=list(columns), outputs=outputs)


def _objective(job: Job, space: Space, columns: list[str]) -> str:
    bookkeeping = {"phase", "iteration", "seed", "replication", "failure", "version", "estimate_of"}
    others = [
        name
        for name in columns
        if not space.layout.knows(name) and name not in {*space.constants, *bookkeeping}
    ]
    if job.objective is None and len(others) != 1:
        raise invalid("earlier_runs", f"its outputs are {shown(others)}; name one under minimize or maximize")
    return job.objective or others[0]


def _is_given(name: str, columns: Collection[str], space: Space) -> bool:
    """In a column of its own or, for a list, in one for each of its values."""
    return name in columns or all(part in columns for part in space.layout.parts.get(name, [name]))


def _usable(
    row: Mapping[str, Setting], space: Space, always: list[str], outputs: list[str]
) -> tuple[Floats, list[float]] | None:
    numbers = [float(value) for name in outputs if isinstance(value := row.get(name), int | float)]
    point = {name: value for name, value in row.items() if value is not None and space.layout.knows(name)}
    if len(numbers) < len(outputs) or not all(_is_given(name, point, space) for name in always):
        return None
    if any(row.get(name) not in (None, value, spelling(value)) for name, value in space.constants.items()):
        return None
    try:
        x = space.encode(point)
    except ValueError:
        return None
    return (space.snap(x), numbers) if space.contains(x) else None
