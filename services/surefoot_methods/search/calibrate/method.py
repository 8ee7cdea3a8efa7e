"""The search of a calibration: local fits, from more than one place if the first is poor."""

from typing import ClassVar

import numpy as np
from scipy.special import chdtri

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.search.calibrate.descent import NARROWEST, LocalCalibration, free_at
from surefoot_methods.search.calibrate.readings import Aims, Residuals
from surefoot_methods.search.calibrate.surface import MOST_CROSSED
from surefoot_methods.space import Space

LEAST_PAIRS, CENTRE_RUNS = 5, 3
ITERATIONS = 40
"""A budget for more than these goes into replicates."""
SETTLED = 3
"""Calm iterations after which a fit is as good as it will get, but for the noise."""
REFINING_SHARE = 0.35
"""Of the budget, for the best fit after all others have been tried."""
MOST_RESTARTS = 12
POOR = 0.001
"""A fit with a smaller p-value may be a local one."""


class CalibrationState(State):
    descent: LocalCalibration
    kept: LocalCalibration | None = None
    """The best fit so far, while `descent` tries for a better one."""
    waiting: PackedFloats
    """The job's other starts."""
    tried: PackedFloats
    """The categories of each descent."""

    @property
    def leader(self) -> LocalCalibration:
        return self.descent if self.kept is None else min(self.kept, self.descent, key=_standing)

    @property
    def promising(self) -> bool:
        """Whether `descent`, though it has not settled, is far ahead of the fit that is kept."""
        if self.kept is None or self.descent.misfit is None:
            return False
        ceiling = self.descent.misfit + 3 * (self.descent.error or 0)
        return (self.descent.excess, ceiling) < _standing(self.kept)

    def untried(self, space: Space, centre: Floats) -> list[Floats]:
        """The points next to this one whose categories have had no descent."""
        return [
            x for x in space.neighbours(centre) if x[space.categorical].tolist() not in self.tried.tolist()
        ]


class GaussNewton(Method[CalibrationState]):
    """Gauss-Newton steps on a quadratic fitted to each output, from a design that is shaped by their slopes.

    Points never share seeds: the level of each output matters here, and not only its differences.
    """

    name: ClassVar[str] = "least-squares"
    state_type: ClassVar[type[State]] = CalibrationState
    handles: ClassVar[Handles] = Handles.EVERYTHING | Handles.NONLINEAR

    aims: Aims
    least_runs: int = 1
    """At each point. A quantile or a spread needs several."""

    def least_budget(self, context: Context) -> int:
        return (2 * max(len(free_at(context.space, context.starts[0])), 2) + CENTRE_RUNS) * self.least_runs

    def begin(self, context: Context) -> CalibrationState:
        space, (start, *others) = context.space, context.starts
        readings = None
        if known := [each for each in context.known if len(self.aims.table(each))]:
            readings = Residuals.of(self.aims, known)
            others.append(readings.points[readings.misfits(len(self.aims)).argmin()])
        others = [x for x in others if space.key(x) != space.key(start)]
        descent = LocalCalibration.at(space, start, readings)
        waiting = np.array(others).reshape(len(others), space.dimension)
        return CalibrationState(
            best=start, descent=descent, waiting=waiting, tried=start[None, space.categorical]
        )

    def iterate(
        self, context: Context, state: CalibrationState, rng: np.random.Generator
    ) -> Steps[CalibrationState]:
        space, descent = context.space, state.descent
        pairs, each = self._batch(context, descent)
        if pairs < 1:
            return state.but(stop="budget")
        if len(state.waiting) and not context.spent and context.remaining >= 8 * pairs * each:
            first, *others = yield from self._survey(context, np.vstack([descent.centre, state.waiting]))
            descent = LocalCalibration.at(space, first, descent.readings)
            return state.but(descent=descent, waiting=np.array(others), tried=first[None, space.categorical])
        if descent.calm >= SETTLED or (state.kept and self._spare(context) <= 0 and not state.promising):
            state = state.but(descent=state.leader, kept=None)
            if self._spare(context) >= 4 * pairs * each and len(
                places := self._elsewhere(context, state, rng)
            ):
                return (yield from self._restart(context, state, places))
            descent = state.descent
            if descent.radius <= NARROWEST or descent.exact:
                return _showing(state, descent.centre[None]).but(stop="converged")
        design = descent.design(space, pairs, rng)
        counts = [CENTRE_RUNS * each, *[each] * len(design)]
        samples = yield from simulate(np.vstack([descent.centre, design]), counts)
        return _showing(state.but(descent=descent.after(space, self.aims, samples)), design)

    def _batch(self, context: Context, descent: LocalCalibration) -> tuple[int, int]:
        """How many mirrored pairs, and how many replications at each point."""
        size = len(descent.axes)
        pairs = max(size + (size > MOST_CROSSED), LEAST_PAIRS)
        wanted = max(context.budget // ITERATIONS, context.parallelism) // self.least_runs
        pairs = max(pairs, min((wanted - CENTRE_RUNS + 1) // 2, 2 * pairs))
        each = max(wanted // (2 * pairs + CENTRE_RUNS), 1) * self.least_runs
        if context.remaining < (2 * pairs + CENTRE_RUNS) * each:
            each = max(context.remaining // (2 * pairs + CENTRE_RUNS), self.least_runs)
        fitting = (context.remaining // each - CENTRE_RUNS) // 2
        return (fitting if fitting < 1.5 * pairs else pairs), each

    @staticmethod
    def _spare(context: Context) -> float:
        return context.remaining - REFINING_SHARE * context.budget

    def _elsewhere(self, context: Context, state: CalibrationState, rng: np.random.Generator) -> Floats:
        """Where a better fit may begin: other categories, and if the fit is poor, other places."""
        space, best = context.space, state.descent
        places = state.untried(space, best.centre)
        freedom = max(len(self.aims) - len(best.axes), 1)
        poor = best.excess > 0 or (best.misfit or 0) - 2 * (best.error or 0) > chdtri(freedom, POOR)
        if places or not poor or len(state.tried) > MOST_RESTARTS:
            return np.array(places)
        return (
            state.waiting[:1]
            if len(state.waiting)
            else space.sample(rng, 2 * max(len(best.axes), LEAST_PAIRS))
        )

    def _restart(self, context: Context, state: CalibrationState, places: Floats) -> Steps[CalibrationState]:
        space = context.space
        first, *_ = places if len(places) == 1 else (yield from self._survey(context, places))
        return state.but(
            kept=state.descent,
            descent=LocalCalibration.at(space, first),
            waiting=state.waiting[(state.waiting != first).any(axis=1)],
            tried=np.vstack([state.tried, first[space.categorical]]),
        )

    def _survey(self, context: Context, places: Floats) -> Steps[Floats]:
        """As many of them as a tenth of the budget can try, the best first."""
        allowed = min(max(context.budget // 10, 2 * self.least_runs), context.remaining)
        places = places[: allowed // self.least_runs]
        each = max(min(allowed // len(places), context.budget // 200), self.least_runs)
        readings = Residuals.of(self.aims, (yield from simulate(places, each)))
        return places[np.argsort(readings.misfits(len(self.aims)), kind="stable")]


def _standing(descent: LocalCalibration) -> tuple[float, float]:
    """A fit from few samples may be too good to be true, so its error counts against it."""
    if descent.misfit is None or not descent.calm:
        return np.inf, np.inf
    return descent.excess, descent.misfit + (descent.error or 0)


def _showing(state: CalibrationState, design: Floats) -> CalibrationState:
    leader = state.leader
    log = {"fits_begun": len(state.tried), "radius": state.descent.radius, "calm": state.descent.calm}
    return state.but(best=leader.centre, value=leader.misfit, error=leader.error, log=log, shape=design)
