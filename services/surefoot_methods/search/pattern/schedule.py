"""How the zone, the significance and the mesh change: on the paper's fixed schedule, or paced.

The paper's zone is in the objective's units and shrinks whatever the budget, so it needs tuning for each
job. A paced selection is given a number of replications, and asks for the zone that they can deliver.
"""

import math

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.search.pattern.options import PatternOptions
from surefoot_methods.search.pattern.state import PatternState
from surefoot_methods.selection.procedures.rinott import rinott_constant
from surefoot_methods.selection.procedures.sequential import sequential_constant
from surefoot_methods.space import Space

POLLS_AT_FIRST_STAGE = 40
"""The first stage is as large as still leaves room for this many polls."""
POLLS_AT_FULL_EFFORT = 12
"""No poll may cost more than the budget divided by this."""
EFFORT_GROWTH = 1.3
CLEAR = 2.5
"""A difference of this many standard errors is taken to be real."""
STEEP = 12.0
"""A step that costs this many standard errors can be shortened and still be seen."""
MESH_RANGE = (1e-10, 1e12)
LEAST_SIGNIFICANCE = 1e-12


def poll_size(space: Space) -> int:
    """About how many candidates a poll has."""
    choices = min(int(space.upper[space.categorical].sum()), 20)
    return 1 + 2 * int(space.numeric.sum()) + choices


def first_stage_size(options: PatternOptions, context: Context) -> int:
    affordable = context.budget // (POLLS_AT_FIRST_STAGE * poll_size(context.space))
    return options.first_stage or min(max(affordable, 2), 5)


def full_effort(context: Context, state: PatternState) -> float:
    return max(context.budget / (POLLS_AT_FULL_EFFORT * poll_size(context.space)), state.first_stage)


def significance(options: PatternOptions, state: PatternState) -> float:
    least = LEAST_SIGNIFICANCE if options.initial_zone else options.final_significance
    decayed = options.initial_significance * options.significance_decay**state.selections
    return max(decayed, min(least, options.initial_significance))


def zone(options: PatternOptions, state: PatternState, candidates: int) -> float:
    if options.initial_zone:
        return max(options.initial_zone * options.zone_decay**state.selections, 1e-300)
    if not state.noise or state.effort <= state.first_stage:
        return math.inf
    terms = candidates, significance(options, state), state.first_stage
    constant = (
        math.sqrt(2) * sequential_constant(*terms) if options.selection == "ssm" else rinott_constant(*terms)
    )
    return max(constant, 1) * state.noise / math.sqrt(state.effort)


def paced_mesh(
    options: PatternOptions, space: Space, state: PatternState, moves: Floats, rises: Floats, errors: Floats
) -> Floats:
    """Each variable's next mesh size, from the poll points that moved it.

    `rises` is each point's merit over the centre's, with its standard error in `errors`. A variable
    whose steps are lost in the noise is not refined: shorter steps would only be harder to judge.
    """
    moved = np.abs(moves) > 1e-9 * state.mesh * space.scale
    steep = np.maximum(CLEAR * errors, STEEP * state.noise * math.sqrt(2 / state.effort))
    gains = moved[rises < -CLEAR * errors].any(axis=0)
    loses = moved[rises >= steep].any(axis=0) | ~moved.any(axis=0)
    widened = np.maximum(
        state.mesh, np.minimum(state.mesh * math.sqrt(options.coarsening), options.mesh_size)
    )
    return np.select(
        [gains, loses], [state.mesh * options.coarsening, state.mesh * options.refinement], widened
    )


def bounded_mesh(space: Space, x: Floats, mesh: Floats) -> Floats:
    """A paced mesh, kept between the grid's spacing and half the variable's range."""
    widest = (space.upper - space.lower) / 2 / space.scale
    return np.asarray(np.maximum(np.minimum(mesh, widest), _finest(space, x)))


def converged(options: PatternOptions, context: Context, state: PatternState) -> bool:
    """The three conditions of section 4.3. A variable on a grid is as fine as it can be at one step."""
    space = context.space
    finest = np.maximum(_finest(space, state.best), options.final_mesh_size)
    fine = (state.mesh <= finest)[space.numeric & space.active(state.best)].all()  # (4.9)
    careful = significance(options, state) <= options.final_significance  # (4.8)
    if options.initial_zone:
        costly = state.noise >= options.final_noise_ratio * zone(options, state, 2)  # (4.7)
    else:
        costly = state.effort >= full_effort(context, state)
    return bool(options.final_mesh_size and fine and careful and (costly or not state.noise))


def _finest(space: Space, x: Floats) -> Floats:
    return np.asarray(np.maximum(space.resolution(x) / space.scale, MESH_RANGE[0]))
