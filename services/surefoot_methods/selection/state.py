"""All that a selection remembers."""

from surefoot_methods.arrays import Ints, PackedInts
from surefoot_methods.core.method import State
from surefoot_methods.selection.kept import Kept
from surefoot_methods.selection.kn import Screening
from surefoot_methods.selection.pairs import Shared
from surefoot_methods.selection.tally import Tally


class SelectionState(State):
    tally: Tally
    kept: Kept | None = None
    """If the job judges by pooled measures. `tally` and `shared` are then made from it anew in each round."""
    rounds: int = 0
    leader: int = 0
    """The index of `best` among the candidates."""
    shared: list[Shared] = []
    """The rounds that ran on common random numbers."""
    screening: Screening | None = None
    """Present while KN is in charge."""
    trailing: PackedInts | None = None
    """The replications of each candidate in a round that is still in flight."""
    span: float | None = None
    """For a selection that cannot be extended: its budget over the least that a candidate first ran."""
    single_look: bool = False
    """Whether all the data came in one round that was planned to be the last."""

    @property
    def issued(self) -> Ints:
        """Each candidate's replications, with those in flight."""
        return self.tally.runs if self.trailing is None else self.tally.runs + self.trailing

    @property
    def full(self) -> bool:
        """Whether it can keep no more replications."""
        return self.kept is not None and not self.kept.room

    @property
    def racing(self) -> bool:
        """Whether KN is in charge and has more than one survivor."""
        return self.screening is not None and not self.screening.finished
