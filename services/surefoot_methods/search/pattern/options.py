"""The options of MGPS-RS: table 4.1 of Sriver (2004), in words."""

from typing import Literal

from pydantic import Field

from surefoot_methods.core.method import Method
from surefoot_methods.search.pattern.state import PatternState


class PatternOptions(Method[PatternState]):
    selection: Literal["rinott", "sas", "ssm"] = "ssm"
    """How each step picks its winner: Rinott's procedure, screen-and-select, or sequential selection."""
    surrogate: bool = False
    """Begin with a Latin hypercube, and let a kernel regression nominate a point in each search step."""

    initial_zone: float | None = Field(None, gt=0)
    """The first indifference zone, in the objective's units. Setting it gives the paper's fixed schedule
    and single mesh size. By default both are paced by the noise and the budget."""
    zone_decay: float = Field(0.95, gt=0, lt=1)
    """What the zone is multiplied by after each selection, on the fixed schedule."""
    initial_significance: float = Field(0.4, ge=1e-12, lt=1)
    """The chance of a wrong selection that the first step allows."""
    significance_decay: float = Field(0.95, gt=0, lt=1)
    """What that chance is multiplied by after each selection."""
    first_stage: int | None = Field(None, ge=2, le=1000)
    """Replications of each candidate before any is judged. By default 2 to 5, as the budget allows."""

    mesh_size: float = Field(1.0, gt=0, le=1e6)
    """The first step, in units of each variable's `scale`."""
    coarsening: float = Field(1.5, ge=1, le=100)
    """What the mesh size is multiplied by after a success."""
    refinement: float = Field(0.5, ge=0.01, lt=1)
    """What the mesh size is multiplied by after a failure."""
    boundary: Literal["project", "barrier"] = "project"
    """Whether a poll point outside the space is moved to the boundary or, as in the paper, left out."""
    model_step: bool = True
    """Search along the slopes that the last poll measured, and along the recent path. Not in the paper."""
    trigger: float | None = Field(None, gt=0)
    """A neighbouring choice within this of the incumbent gets an extended poll. By default each gets one
    in turn, and another only while it is no worse than the incumbent's own poll points."""
    early_trigger: float | None = Field(None, gt=0)
    """A wider `trigger` for the first two extended polls."""

    design_levels: int = Field(10, ge=2, le=1000)
    """The levels of each variable in the surrogate's Latin hypercube."""
    design_strength: int = Field(2, ge=1, le=10)
    """How many times each level appears in it."""
    design_reach: float = Field(5.0, gt=0, le=1e6)
    """How far it reaches from the start where a variable has no bound, in units of `scale`."""
    exploration: float = Field(10.0, ge=0, le=1e6)
    """How strongly the first surrogate steps favour points far from those already tried."""

    final_mesh_size: float = Field(1e-6, ge=0)
    """The search stops once the mesh is this fine (4.9) and the next two conditions hold too. With 0, never."""
    final_significance: float = Field(0.1, gt=0, lt=1)
    """The significance must have fallen to this (4.8). When paced, it falls no further."""
    final_noise_ratio: float = Field(1.0, ge=0)
    """The noise must be this many zones wide (4.7), or absent. When paced, the zone must be the narrowest
    that the budget affords."""
