"""The search along the path of steepest descent (Nicolai and Dekker 2005, 2.1.4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.rsm.experiment import Experiment
from surefoot_methods.search.rsm.region import WIDEST, RegionOfInterest
from surefoot_methods.search.rsm.state import Reading

MOST_STEPS = 1_000
SHORTEST_STEP = 0.25
"""In coded units. A point that an edge or the grid holds this close to the last one is skipped."""
MOST_SKIPS = 8

_RISES = {"1-in-a-row": 1, "2-in-a-row": 2, "3-in-a-row": 3}


@dataclass(frozen=True)
class Descent:
    """The lowest point seen, which is the centre if no step improved on it."""

    x: Floats
    steps: int
    ended_by: str


def steepest_path(region: RegionOfInterest, slope: Floats, growth: float) -> Iterator[Floats]:
    """Points from coded distance 1 onwards. At an edge of the space the path follows the edge."""
    space, last = region.space, region.centre
    blocked = np.where(slope > 0, last <= space.lower, last >= space.upper)
    direction = np.where(blocked, 0.0, -slope)
    if not direction.any():
        return
    direction /= np.abs(direction).max()
    direction /= np.linalg.norm(direction)
    distance, stride, skips = 1.0, growth, 0
    while skips < MOST_SKIPS and distance <= WIDEST:
        x = region.point(distance * direction)
        if np.linalg.norm((x - last) / region.widths) < SHORTEST_STEP:
            skips += 1
        else:
            yield x
            last, skips = x, 0
        distance, stride = distance + stride, stride * growth


def line_search(experiment: Experiment, centre: Reading, slope: Floats, parallelism: int) -> Steps[Descent]:
    """Walk downhill until the recipe's rule says that the response has turned.

    `n-in-a-row` ends after n steps running that are no lower than the step before. `myers-khuri` ends at
    a step that a t test finds higher than the lowest so far. Steps are run ahead in blocks that fill
    `parallelism` and judged one at a time, so the rule decides as it would have without them.
    """
    recipe, rule = experiment.recipe, experiment.recipe.line_search
    evaluations = recipe.centre_runs if rule == "myers-khuri" else 1
    block = max(1, parallelism // (evaluations * experiment.replications))
    path = islice(steepest_path(experiment.region, slope, recipe.stride_growth), MOST_STEPS)
    lowest = last = centre
    steps = rises = 0
    while (affordable := experiment.spare // evaluations) > 0:
        if not (points := list(islice(path, min(block, affordable)))):
            return Descent(lowest.x, steps, "end of the path")
        for reading in (yield from experiment.read(points, evaluations)):
            steps, rises = steps + 1, rises + 1 if reading.mean >= last.mean else 0
            if rule == "myers-khuri":
                turned = reading.mean == lowest.mean or reading.p_higher(lowest) < recipe.significance
            else:
                turned = rises == _RISES[rule]
            if turned:
                return Descent(lowest.x, steps, rule)
            lowest, last = reading if reading.mean < lowest.mean else lowest, reading
    return Descent(lowest.x, steps, "budget")
