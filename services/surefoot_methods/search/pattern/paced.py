"""Our variant of MGPS-RS, which paces itself by the noise and the budget, as its departures from the paper.

A paced selection stops when its allowance is spent, so it may prefer a point by chance. Most of what
follows guards against that.
"""

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.pattern import schedule
from surefoot_methods.search.pattern.archive import ranked
from surefoot_methods.search.pattern.iteration import PatternIteration
from surefoot_methods.search.pattern.trigger import choices_of
from surefoot_methods.selection.procedures.contest import Outcome
from surefoot_methods.selection.procedures.standings import Standings

SEARCH_SHARE = 0.7
"""What a search step may cost, as a share of a poll."""
DESCENT_TURNS = 4


class PacedIteration(PatternIteration):
    def allowance(self, wanted: float) -> float:
        return min(wanted, self.context.remaining - self.spent)

    def build_surrogate(self) -> Steps[Standings]:
        """A small budget ends before the surrogate stops exploring and returns to its best site."""
        sites = yield from super().build_surrogate()
        best = sites.points[self.state.penalty.merit(sites.means).argmin()]
        self.update(rivals=np.vstack([self.state.rivals, best]))
        return sites

    def steps(self) -> Steps[str | None]:
        """A success in the search skips no poll."""
        found = yield from self.search()
        return (yield from self.poll_and_extend()) or ("search" if found else None)

    def select_in_search(self, candidates: Floats) -> Steps[Outcome]:
        """These few points hold what a whole poll has taught, so they are worth telling apart well."""
        weight = max(SEARCH_SHARE * schedule.poll_size(self.space) / len(candidates), 1)
        return self.select_and_price(candidates, weight)

    def neighbours(self) -> list[Floats]:
        """Only as many as a twentieth of the budget has a first stage for."""
        most = max(self.context.budget // (20 * self.state.first_stage), 4)
        return self.at_most(most, super().neighbours())

    def succeeded(self, poll: Outcome) -> bool:
        """Only by a clear winner."""
        rises, errors = self._contrasts(poll.tally)
        return poll.winner > 0 and rises[poll.winner] < -schedule.CLEAR * errors[poll.winner]

    def learn(self, poll: Outcome, succeeded: bool) -> None:
        """Each variable has its own mesh size, which the poll sets. A failed poll raises the effort."""
        rises, errors = self._contrasts(poll.tally)
        super().learn(poll, succeeded)
        state, space, centre = self.state, self.space, poll.tally.points[0]
        mesh = schedule.paced_mesh(self.options, space, state, poll.tally.points - centre, rises, errors)
        mesh = np.where(space.active(centre), schedule.bounded_mesh(space, centre, mesh), state.mesh)
        effort = state.effort * (1 if succeeded else schedule.EFFORT_GROWTH)
        self.update(mesh=mesh, effort=min(effort, schedule.full_effort(self.context, state)))

    def endpoint(self, neighbour: Floats) -> Steps[Floats]:
        """A few turns, on a wider mesh than the incumbent's, from where any earlier descent got to."""
        options, state, choices = self.options, self.state, choices_of(self.space, neighbour)
        assert state.archive is not None
        wider = options.mesh_size * options.refinement ** state.extended_polls.get(choices, 0)
        seen = (state.archive.points[row] for row in ranked(state.archive, state.penalty.merit))
        start = next((point for point in seen if choices_of(self.space, point) == choices), neighbour)
        return self.descend(start, np.maximum(state.mesh, wider), range(DESCENT_TURNS))

    def next_mesh(self, success: str | None) -> Floats:
        """As `learn` left it."""
        return self.state.mesh

    def _contrasts(self, poll: Standings) -> tuple[Floats, Floats]:
        """Each point's merit over the centre's, and its standard error."""
        merits = self.state.penalty.merit(poll.means)
        return merits - merits[0], self.noise_in(poll) * np.sqrt(1 / poll.counts + 1 / poll.counts[0])
