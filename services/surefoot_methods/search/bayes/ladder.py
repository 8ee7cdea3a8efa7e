"""Finding the scale, where the bounds only mean 'any number'.

A start of 1 between bounds of a million says that the user thinks in units. Probes go out from the start on both
sides, ever farther, until both are clearly worse than it. The optimum along that line then lies between them.
"""

import numpy as np

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.search.bayes import tuning
from surefoot_methods.space import Space


def careless(space: Space, start: Floats) -> Mask:
    """The variables whose range dwarfs their start, and for which the job gives no `scale`."""
    plain = np.array([axis.variable.scale is None and not axis.log for axis in space.axes], dtype=bool)
    span = space.upper - space.lower
    return np.asarray(
        plain & space.numeric & np.isfinite(span) & (span >= tuning.CARELESS * _unit(space, start))
    )


def _unit(space: Space, start: Floats) -> Floats:
    return np.asarray(np.maximum(np.maximum(np.abs(start), 1), space.resolution(start)))


def climb(context: Context, start: Floats, rng: np.random.Generator) -> Steps[tuple[Floats, list[Samples]]]:
    """How far from the start each variable is worth searching, which may be infinite, and the samples taken."""
    space, reach = context.space, np.full(len(start), np.inf)
    suspects = np.flatnonzero(careless(space, start))
    left = int(tuning.PROBE_SHARE * context.remaining) - tuning.PROBE_RUNS
    if not len(suspects) or left < 2:
        return reach, []
    # Variables share a line if there are too many for four rungs each.
    lines = np.array_split(suspects, np.clip(left // 8, 1, len(suspects)))
    taken = yield from simulate([start], tuning.PROBE_RUNS)
    base, distance = taken[0], _unit(space, start) * rng.choice([-1, 1], len(start))
    while base.count - base.failed.sum() > 1:
        distance = tuning.RUNG * distance
        lines = [line[np.abs(distance[line]) < space.scale[line] / 2] for line in lines]
        if not (lines := [line for line in lines if len(line)]) or (left := left - 2 * len(lines)) < 0:
            break
        steps = np.array([np.isin(np.arange(len(start)), line) * distance for line in lines])
        probes = yield from simulate(space.repair(start + np.vstack([steps, -steps])))
        taken = taken + probes
        moved = np.array([np.abs((p.x - start) / distance).max() > 0.5 for p in probes]).reshape(2, -1)
        worse = np.array([_is_worse(probe, base) for probe in probes]).reshape(2, -1)
        closed = (worse | ~moved).all(axis=0) & worse.any(axis=0)  # a bound closes a side too
        for line in (line for line, ends in zip(lines, closed, strict=True) if ends):
            reach[line] = np.abs(distance[line])
        lines = [line for line, ends in zip(lines, closed, strict=True) if not ends]
    return reach, taken


def _is_worse(probe: Samples, base: Samples) -> bool:
    """Whether it fails, misses a limit by clearly more, or costs clearly more and mends no limit."""
    if probe.failed.any():
        return True
    table = np.column_stack([base.values, base.excess])[~base.failed]
    before, now, doubt = table.mean(axis=0), np.append(probe.values, probe.excess), table.std(axis=0, ddof=1)
    rise = np.append(now[0] - before[0], np.maximum(now[1:], 0) - np.maximum(before[1:], 0))
    clear = rise > tuning.PROBE_SURPRISE * doubt
    return bool(clear[1:].any() or (clear[0] and not (rise[1:] < -doubt[1:]).any()))
