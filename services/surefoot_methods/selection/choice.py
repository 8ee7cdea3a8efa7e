"""The outcome of a selection, which the engine turns into the result."""

from typing import Literal, TypeAlias

from surefoot_methods.checkpoint import Checkpoint

Verdict: TypeAlias = Literal["meets", "fails", "undecided"]
Status: TypeAlias = Literal[
    "winner", "near_tie", "in_contention", "worse", "infeasible", "failing", "not_run"
]


class Standing(Checkpoint):
    """How one candidate did. Its figures are in the methods' terms: lower is better."""

    candidate: int
    """Its index in `Context.starts`."""
    replications: int
    failed: int = 0
    mean: float | None = None
    """A failed replication counts as one of the candidate's worse successes; None if none succeeded."""
    low: float | None = None
    """With `high`, a confidence interval for this mean alone."""
    high: float | None = None
    luckiest: float | None = None
    """Its best single replication."""
    verdicts: list[Verdict] = []
    """One for each requirement."""
    behind: float | None = None
    """How far it trails the winner. With common random numbers, on the seeds that the two shared."""
    status: Status


class Choice(Checkpoint):
    """The winner, the evidence, and the claim that the evidence supports."""

    procedure: str
    ranking: list[Standing]
    """Every candidate, the winner first. If none meets the requirements, the nearest miss is first."""
    indifference_zone: float | None
    """With the job's confidence, no candidate that meets the requirements beats the winner by more."""
    guaranteed: bool
    """False if the budget cut the procedure short or one of its assumptions failed."""
    more_replications: int | None = None
    """About how many more would settle it, if it is not settled."""
    notes: list[str] = []
    """Why a claim was dropped, in sentences for the user."""
    remarks: list[str] = []
    """What explains the ranking, such as near ties and lucky runs. These are not warnings."""
