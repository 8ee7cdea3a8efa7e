"""Everything that pattern search remembers between iterations."""

from surefoot_methods.arrays import PackedFloats
from surefoot_methods.core.method import State
from surefoot_methods.search.pattern.penalty import Penalty
from surefoot_methods.search.pattern.slopes import Slopes
from surefoot_methods.search.pattern.surrogate import Surrogate
from surefoot_methods.selection.procedures.standings import Standings


class PatternState(State):
    mesh: PackedFloats
    """Each variable's mesh size, in units of its scale."""
    first_stage: int
    effort: float
    """The replications a candidate that a selection should take, when the zone is paced."""
    noise: float = 0.0
    """The standard deviation of one replication near the incumbent, as of the last poll."""
    stalled: bool = False
    """Whether the last poll failed."""
    penalty: Penalty
    archive: Standings | None = None
    slopes: Slopes | None = None
    surrogate: Surrogate | None = None
    rivals: PackedFloats
    """Points, a row each, that the next search step puts up against the incumbent."""
    trail: PackedFloats
    """The last few incumbents, the oldest first."""
    selections: int = 0
    """The counter `r` of figure 3.4."""
    visited: int = 0
    """Candidates put up against an incumbent so far."""
    switches: int = 0
    extended_polls: dict[str, int] = {}
    """How many there have been in each combination of choices."""
    extended_cost: int = 0
