"""What a search's model adds to a result: how much is left to gain, and where."""

from surefoot_engine.kinds.records.base import Record
from surefoot_methods.space import Point


class Headroom(Record):
    """How much better than `best` the best settings around it are, in the objective's units. Never negative."""

    likely: float
    """The expected gain, by the search's model."""
    at_most: float
    """A bound at the job's confidence. It rests on that model, and says nothing of a distant basin."""
    doubled: float = 0.0
    """About how much of `likely` twice the budget would gain."""


class Contender(Record):
    """A finalist that looks better than `best`, but was shown neither to meet the requirements nor to miss them."""

    x: Point
    """Its settings."""
    gain: float
    """By how much it looks better, in the objective's units."""
    chance: float
    """That it meets every requirement, from the search's model and the selection together."""
    replications: int
    """About how many more of it would decide that."""
