"""One iteration of MGPS-RS: search, poll and extended poll (Sriver 2004, figures 3.4 and 4.10)."""

import math
from dataclasses import replace

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.search.pattern import schedule
from surefoot_methods.search.pattern.archive import meeting, pruned, row_of, typical_deviation
from surefoot_methods.search.pattern.extended import extended_poll
from surefoot_methods.search.pattern.judge import Judge
from surefoot_methods.search.pattern.options import PatternOptions
from surefoot_methods.search.pattern.poll import distinct, poll_points, step_lengths
from surefoot_methods.search.pattern.slopes import Slopes
from surefoot_methods.search.pattern.state import PatternState
from surefoot_methods.search.pattern.surrogate import Surrogate, design
from surefoot_methods.selection.procedures.contest import Outcome
from surefoot_methods.selection.procedures.standings import Standings

TRAIL = 2
"""The recent path spans this many iterations."""
SCOUTS = 4
"""Random points in a search step, while nothing has met the requirements."""
SEARCH_SHARE = 0.7
"""What a paced search step may cost, as a share of a poll."""
DESIGN_SHARE = 0.2
"""The most of the budget that the surrogate's first sites may take."""
MAX_DESIGN = 400


class PatternIteration(Judge):
    """The steps of one iteration, each of which reads and replaces `state`."""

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
            yield from self._build_surrogate()
        step = "search" if (yield from self._search()) else None
        # A paced selection may prefer a point by chance, so a success in the search skips no poll.
        if (self.paced or not step) and self.room >= 2:
            step = (yield from self._poll_and_extend()) or step
        return self._finish(step)

    def _poll_and_extend(self) -> Steps[str | None]:
        """Steps 2 and 3. Name the one that succeeded, if any."""
        poll = yield from self._poll()
        gained = self._gained(poll)
        self._learn(poll, gained)
        if gained:
            self._accept(poll)
        elif found := (yield from extended_poll(self, poll.tally, self.rng)):
            self._accept(found)
            self.update(slopes=None)
            return "extended_poll"
        # A winner that is not clear may be the luckiest of many, so it must win again among few.
        self.update(rivals=np.array([*self._suggestions(), poll.tally.points[poll.winner]]))
        return "poll" if gained else None

    def _build_surrogate(self) -> Steps[None]:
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
        if self.paced:  # a small budget ends before the surrogate stops exploring and returns to this site
            best = sites[self.state.penalty.merit(tally.means).argmin()]
            self.update(rivals=np.vstack([self.state.rivals, best]))

    def _search(self) -> Steps[bool]:
        """Step 1. Say whether it found a new incumbent."""
        state, space, merit = self.state, self.space, self.state.penalty.merit
        points = [state.best, *state.rivals]
        if state.surrogate:
            start = self.context.starts[0]
            points.insert(1, state.surrogate.nominee(space, start, state.best, state.mesh, merit, self.rng))
            self.update(surrogate=state.surrogate.but(exploration=state.surrogate.exploration / 2))
        stalled = self.context.tolerances and state.stalled
        if stalled and state.archive is not None and not meeting(state.archive, 0.0):
            points += list(space.sample(self.rng, SCOUTS))  # far from a limit, the polls may see no slope
        self.update(rivals=state.rivals[:0])
        candidates = distinct(space, np.array(points))[: self.room]
        if len(candidates) < 2:
            return False
        # These few points hold what a whole poll has taught, so they are worth telling apart well.
        weight = max(SEARCH_SHARE * schedule.poll_size(space) / len(candidates), 1)
        outcome = yield from self._priced(candidates, weight)
        self._add_site(outcome.tally, 1)
        self._accept(outcome)
        return outcome.winner > 0

    def _poll(self) -> Steps[Outcome]:
        """Step 2: the poll set and the discrete neighbours, in one selection."""
        state, space = self.state, self.space
        around = poll_points(
            space, state.best, state.mesh, self.rng, project=self.options.boundary == "project"
        )
        neighbours = space.neighbours(state.best)
        if self.paced:
            neighbours = self._some(neighbours, max(self.context.budget // (20 * state.first_stage), 4))
        points = distinct(space, np.vstack([state.best, around, *neighbours]))
        points = np.array([state.best, *self._some(list(points[1:]), self.room - 1)])
        self.update(shape=points)
        return (yield from self._priced(points))

    def _some(self, points: list[Floats], most: int) -> list[Floats]:
        if len(points) <= most:
            return points
        return [points[i] for i in np.sort(self.rng.choice(len(points), most, replace=False))]

    def _priced(self, points: Floats, weight: float = 1) -> Steps[Outcome]:
        """Select. The very first selection under requirements is judged by the prices that it reveals."""
        outcome = yield from self.select(points, weight)
        if self.context.tolerances and not self.state.penalty.spreads.all():
            self.update(penalty=self.state.penalty.measured(outcome.tally))
            return replace(outcome, winner=int(self.state.penalty.merit(outcome.tally.means).argmin()))
        return outcome

    def _contrasts(self, tally: Standings) -> tuple[Floats, Floats, float]:
        """Each point's merit over the centre's, its standard error, and the noise of one replication."""
        merit = self.state.penalty.merit
        merits = merit(tally.means)
        noise = typical_deviation(merit.first_stage(tally), merits, paired=self.common)
        return merits - merits[0], noise * np.sqrt(1 / tally.counts + 1 / tally.counts[0]), noise

    def _gained(self, poll: Outcome) -> bool:
        """Whether the poll succeeded: by any new winner or, when paced, by a clear one."""
        rises, errors, _ = self._contrasts(poll.tally)
        return poll.winner > 0 and (
            not self.paced or rises[poll.winner] < -schedule.CLEAR * errors[poll.winner]
        )

    def _learn(self, poll: Outcome, gained: bool) -> None:
        """Take the noise, the slopes, the prices and, when paced, the mesh and the effort from a poll."""
        tally, space = poll.tally, self.space
        rises, errors, noise = self._contrasts(tally)
        self.update(noise=noise, stalled=not gained)
        state, centre = self.state, tally.points[0]
        if self.options.model_step:
            self.update(slopes=Slopes.fit(space, tally, step_lengths(space, centre, state.mesh)))
        if self.context.tolerances:
            self.update(penalty=state.penalty.measured(tally).judged(tally, poll.winner))
        if self.paced:
            mesh = schedule.paced_mesh(self.options, space, state, tally.points - centre, rises, errors)
            mesh = np.where(space.active(centre), schedule.bounded_mesh(space, centre, mesh), state.mesh)
            effort = state.effort * (1 if gained else schedule.EFFORT_GROWTH)
            self.update(mesh=mesh, effort=min(effort, schedule.full_effort(self.context, state)))

    def _accept(self, outcome: Outcome) -> None:
        if outcome.winner:
            self.update(best=outcome.tally.points[outcome.winner])
            self._add_site(outcome.tally, outcome.winner)

    def _add_site(self, tally: Standings, row: int) -> None:
        if surrogate := self.state.surrogate:
            self.update(surrogate=surrogate.including(tally.points[row], tally.means[row]))

    def _suggestions(self) -> list[Floats]:
        """The model's points, and Hooke and Jeeves's move: the recent path, once more."""
        state, space = self.state, self.space
        if not self.options.model_step:
            return []
        ahead = np.where(space.numeric, 2 * state.best - state.trail[0], state.best)
        modelled = state.slopes.suggestions(space, state.penalty.merit, self.rng) if state.slopes else []
        return [*modelled, space.repair(ahead)]

    def _finish(self, step: str | None) -> PatternState:
        """Update the mesh by (3.11) or (3.12), test for the end, and write the log."""
        options, state = self.options, self.state
        mesh = state.mesh if self.paced else state.mesh * (options.coarsening if step else options.refinement)
        self.update(
            mesh=np.clip(mesh, *schedule.MESH_RANGE), trail=np.vstack([state.trail, state.best])[-TRAIL:]
        )
        assert state.archive is not None
        archive = pruned(self.space, state.archive, state.best, state.penalty.merit)
        row = row_of(self.space, archive, state.best)
        return self.state.but(
            archive=archive,
            value=float(archive.means[row, 0]),
            error=float(archive.first[row, :, 0].std(ddof=1) / math.sqrt(archive.counts[row])),
            stop="converged" if not step and schedule.converged(options, self.context, self.state) else None,
            log=self._log(step),
        )

    def _log(self, step: str | None) -> dict[str, object]:
        state = self.state
        zone = schedule.zone(self.options, state, schedule.poll_size(self.space))
        return {
            "success": step,
            "mesh_size": float(state.mesh[self.space.numeric].max(initial=0)),
            "indifference_zone": zone if math.isfinite(zone) else None,
            "significance": schedule.significance(self.options, state),
            "candidates": state.visited,
            "switches": state.switches,
        }
