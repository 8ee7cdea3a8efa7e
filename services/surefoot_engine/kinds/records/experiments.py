"""What `evaluate` and `screen` find."""

from surefoot_engine.kinds.records.base import Interval, Record
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.space import Point


class ScenarioRow(Record):
    """One scenario of a job that evaluates."""

    x: Point
    """Its settings."""
    replications: int
    """How many it got, those that failed included."""
    failed_replications: int = 0
    """The intervals describe the others."""
    outputs: dict[str, Interval]
    """Each output and measure that came in two replications or more."""
    differences: dict[str, Interval]
    """This row less the first, on the seeds that both had. They are zero in the first row."""
    verdicts: dict[str, Verdict] = {}
    """For each output under `require`, whether this row keeps to its limits."""
    precise: bool | None = None
    """Whether it has every half-width under `precision`. Null if the job asks for none."""
    more_replications: int | None = None
    """If not, about how many more would give them. Null if its mean may be zero and a share of it is asked for."""


class VariableShare(Record):
    """How much one variable moves the objective's mean, across the variables' ranges."""

    variable: str
    """Each value of a list has its own row, as `staff[3]`."""
    share: float
    """Its total Sobol index: the share of the mean's variance in which it has a part, alone or with others."""
    low: float
    """The least that the share may be, at the job's confidence."""
    high: float
    """The most, which allows for what the job could not explain."""
    matters: bool
    """Whether its effect is beyond doubt, and not slight."""
    also_moves: list[str] = []
    """The other objectives and required outputs to which it matters, and `failures` if it sways their rate."""


class Variation(Record):
    """What the shares of a screening are shares of."""

    deviation: float
    """The standard deviation of the objective's mean across the variables' ranges."""
    noise: float
    """That of one replication about its mean."""
    unexplained: float
    """The share of the mean's variance that was seen to be there, but could not be traced to variables."""
