"""A front's part of a result."""

from surefoot_engine.kinds.records.base import Interval, Record
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.space import Point


class FrontMember(Record):
    """One of the best trade-offs. Members are listed from the best in the first objective to the worst."""

    x: Point
    """Its settings."""
    outputs: dict[str, Interval] = {}
    """Each output's `mean`, `low` and `high`, from unused seeds. Empty if the front is unconfirmed."""
    fitted: dict[str, float] = {}
    """Each objective as the search saw it, which is optimistic. Quote `outputs`."""
    knee: bool = False
    """Whether it is the result's `best`: the member nearest to being best in every objective at once."""
    tied_with: list[int] = []
    """The members that it cannot be told from in any objective, by their places in `front`, counted from 0."""
    verdicts: list[Verdict] = []
    """One for each requirement."""
    replications: int = 0
    """How many stand behind `outputs`."""
    failure_rate: float = 0.0
    """The share of those that failed. The intervals describe the rest."""
