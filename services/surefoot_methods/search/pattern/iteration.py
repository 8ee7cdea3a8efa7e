"""One iteration of MGPS-RS, in the order of Sriver (2004), figures 3.4 and 4.10.

The paper lets the search step try any finite set of points, and `hints` holds those that we add. The
variant that needs no tuning is in `paced`.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.search.pattern import hints, schedule
from surefoot_methods.search.pattern.archive import pruned, row_of
from surefoot_methods.search.pattern.judge import Judge
from surefoot_methods.search.pattern.options import PatternOptions
from surefoot_methods.search.pattern.poll import distinct, poll_points
from surefoot_methods.search.pattern.state import PatternState
from surefoot_methods.search.pattern.surrogate import Surrogate, design
from surefoot_methods.search.pattern.trigger import choices_of, triggered
from surefoot_methods.selection.procedures.contest import Outcome
from surefoot_methods.selection.procedures.standings import Standings

DESIGN_SHARE = 0.2
"""The most of the budget that the surrogate's first sites may take."""
MAX_DESIGN = 400


class PatternIteration(Judge):
    """The steps of one iteration, each of which reads and replaces `state`.

    `select` is Procedure RS, and advances the counter `r` by which the zone and the significance shrink.
    The paper has no budget; here a step takes only as many candidates as there is `room` for.
    """

    def __init__(
        self, options: PatternOptions, context: Context, state: PatternState, rng: np.random.Generator
    ) -> None:
        super().__init__(options, context, state)
        self.space, self.rng = context.space, rng

    def run(self) -> Steps[PatternState]:
        designing = self.options.surrogate and self.state.surrogate is None
        if self.room < (4 if designing else 2):
            return self.state.but(stop="budget")
        if designing:
            yield from self.build_surrogate()
        success = yield from self.steps()
        self.update(mesh=np.clip(self.next_mesh(success), *schedule.MESH_RANGE))
        return self._concluded(success)

    def build_surrogate(self) -> Steps[Standings]:
        """The initialization of figure 4.10: simulate the design sites."""
        options, count = self.options, self.state.first_stage
        shape = options.design_levels, options.design_strength
        most = min(max(int(DESIGN_SHARE * self.room), 2), MAX_DESIGN)
        sites = design(self.space, self.context.starts[0], shape, options.design_reach, most, self.rng)
        tally = Standings.of((yield from simulate(sites, count)))
        self.spent += len(sites) * count
        surrogate = Surrogate(
            sites=sites, means=tally.means, designed=len(sites), exploration=options.exploration
        )
        self.update(surrogate=surrogate, penalty=self.state.penalty.measured(tally))
        return tally

    def steps(self) -> Steps[str | None]:
        """Steps 1 to 3, until one succeeds. Name that one."""
        if (yield from self.search()):
            return "search"
        return (yield from self.poll_and_extend())

    def search(self) -> Steps[bool]:
        """Step 1: the incumbent against the surrogate's nominee, and any hints."""
        points = [self.state.best, *self._nominee(), *hints.for_search(self, self.rng)]
        candidates = distinct(self.space, np.array(points))[: self.room]
        if len(candidates) < 2:
            return False
        outcome = yield from self.select_in_search(candidates)
        self._add_site(outcome.tally, 1)
        self._accept(outcome)
        return outcome.winner > 0

    def select_in_search(self, candidates: Floats) -> Steps[Outcome]:
        return self.select_and_price(candidates)

    def _nominee(self) -> list[Floats]:
        """The mesh point that minimizes (4.6), if there is a surrogate."""
        state, start = self.state, self.context.starts[0]
        if (surrogate := state.surrogate) is None:
            return []
        self.update(surrogate=surrogate.but(exploration=surrogate.exploration / 2))
        return [surrogate.nominee(self.space, start, state.best, state.mesh, state.penalty.merit, self.rng)]

    def poll_and_extend(self) -> Steps[str | None]:
        """Step 2, and step 3 if that fails."""
        if self.room < 2:
            return None
        poll = yield from self.poll()
        succeeded = self.succeeded(poll)
        self.learn(poll, succeeded)
        if succeeded:
            self._accept(poll)
        elif (yield from self.extended_poll(poll.tally)):
            return "extended_poll"
        hints.after_poll(self, poll, self.rng)
        return "poll" if succeeded else None

    def poll(self) -> Steps[Outcome]:
        """Step 2: the poll set (3.9) and the discrete neighbours, in one selection."""
        best = self.state.best
        around = self._poll_set(best, self.state.mesh)
        points = distinct(self.space, np.vstack([best, around, *self.neighbours()]))
        points = np.array([best, *self.at_most(self.room - 1, list(points[1:]))])
        self.update(shape=points)
        return (yield from self.select_and_price(points))

    def neighbours(self) -> list[Floats]:
        return self.space.neighbours(self.state.best)

    def succeeded(self, poll: Outcome) -> bool:
        return poll.winner > 0

    def learn(self, poll: Outcome, succeeded: bool) -> None:
        """The noise is for the stopping test (4.7). The rest is for hints and requirements."""
        self.update(noise=self.noise_in(poll.tally), stalled=not succeeded)
        hints.fit_slopes(self, poll.tally)
        if self.context.tolerances:
            self.update(penalty=self.state.penalty.measured(poll.tally).judged(poll.tally, poll.winner))

    def extended_poll(self, poll: Standings) -> Steps[bool]:
        """Step 3: another choice may win once its numbers are adjusted."""
        for neighbour in triggered(self, poll):
            before, name, polls = self.spent, choices_of(self.space, neighbour), self.state.extended_polls
            endpoint = yield from self.endpoint(neighbour)
            pair = distinct(self.space, np.array([self.state.best, endpoint]))
            outcome = (yield from self.select(pair)) if self.room >= len(pair) > 1 else None  # step 3b
            self.update(
                extended_polls={**polls, name: polls.get(name, 0) + 1},
                extended_cost=self.state.extended_cost + self.spent - before,
            )
            if outcome and outcome.winner:
                self._accept(outcome)
                self.update(slopes=None)
                return True
        return False

    def endpoint(self, neighbour: Floats) -> Steps[Floats]:
        return self.descend(neighbour, self.state.mesh, itertools.count())

    def descend(self, x: Floats, mesh: Floats, turns: Iterable[int]) -> Steps[Floats]:
        """Step 3a: poll the numbers around `x`, and move, until that fails."""
        hinted: list[Floats] = []
        for _ in turns:
            points = distinct(self.space, np.vstack([x, self._poll_set(x, mesh)]))
            if not 1 < len(points) <= self.room - 2:
                break
            outcome = yield from self.select(points)
            x, hinted = yield from hints.in_descent(self, outcome, mesh, hinted, self.rng)
            if not outcome.winner:
                break
        return x

    def next_mesh(self, success: str | None) -> Floats:
        """Coarsen by (3.12) after a success, and refine by (3.11) after a failure."""
        return self.state.mesh * (self.options.coarsening if success else self.options.refinement)

    def at_most(self, most: int, points: list[Floats]) -> list[Floats]:
        if len(points) <= most:
            return points
        return [points[i] for i in np.sort(self.rng.choice(len(points), most, replace=False))]

    def _poll_set(self, x: Floats, mesh: Floats) -> Floats:
        return poll_points(self.space, x, mesh, self.rng, project=self.options.boundary == "project")

    def _accept(self, outcome: Outcome) -> None:
        if outcome.winner:
            self.update(best=outcome.tally.points[outcome.winner])
            self._add_site(outcome.tally, outcome.winner)

    def _add_site(self, tally: Standings, row: int) -> None:
        if surrogate := self.state.surrogate:
            self.update(surrogate=surrogate.including(tally.points[row], tally.means[row]))

    def _concluded(self, success: str | None) -> PatternState:
        """Test for the end (section 4.3), and write the estimate and the log."""
        options, state = self.options, self.state
        assert state.archive is not None
        archive = pruned(self.space, state.archive, state.best, state.penalty.merit)
        row = row_of(self.space, archive, state.best)
        zone = schedule.zone(options, state, schedule.poll_size(self.space))
        return state.but(
            archive=archive,
            trail=hints.trail(state),
            value=float(archive.means[row, 0]),
            error=float(archive.first[row, :, 0].std(ddof=1) / math.sqrt(archive.counts[row])),
            stop="converged" if not success and schedule.converged(options, self.context, state) else None,
            log={
                "success": success,
                "mesh_size": float(state.mesh[self.space.numeric].max(initial=0)),
                "indifference_zone": zone if math.isfinite(zone) else None,
                "significance": schedule.significance(options, state),
                "candidates": state.visited,
                "switches": state.switches,
            },
        )
