"""The front among listed points."""

import math
from itertools import compress
from typing import ClassVar

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask, PackedFloats
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Steps, simulate
from surefoot_methods.search.front.base import LARGEST_STAGE, FrontMethod, FrontState, wave
from surefoot_methods.search.front.hypervolume import exchanged, greedy
from surefoot_methods.search.front.observed import Observed, failure_limit
from surefoot_methods.search.front.pareto import Easing, Extent, dominated, leaders
from surefoot_methods.stats.precedent import UNSEEN_EVENTS

ROUNDS = 8
"""A round gets this part of the budget, and the first, which tries every point, twice as much."""
SURE, ALIKE = 3.5, 2.0
"""In standard errors: a gap that settles a comparison, and one that does not tell two points apart."""
FEWEST_TO_SETTLE = 30
PRIOR_FREEDOM = 2
MOST_COMPARED = 1_000
"""Up to so many points are compared pair by pair. More are compared with the leaders alone."""


class RaceState(FrontState):
    contrasts: PackedFloats | None = None
    """For each point, the sum of squares and its degrees of freedom once each seed's own effect is taken out."""
    contenders: PackedFloats | None = None


class FrontRace(FrontMethod[RaceState]):
    """Rounds on shared seeds, in which a point runs until it is clearly dominated or clearly misses a limit.

    A point that is out comes back if its rival turns out worse than it seemed. Of very many points, the least
    promising are left out on a schedule, as in successive halving. It claims nothing: fresh seeds do that.
    """

    name: ClassVar[str] = "front-race"
    state_type = RaceState

    def begin(self, context: Context) -> RaceState:
        return RaceState(best=context.starts[0])

    def iterate(self, context: Context, state: RaceState, rng: np.random.Generator) -> Steps[RaceState]:
        points = np.array(context.starts) if state.contenders is None else state.contenders
        size = min(context.budget * (2 if state.observed is None else 1) // ROUNDS, LARGEST_STAGE)
        if context.remaining < 1.5 * size:
            size = context.remaining
        each = min(max(max(size, wave(context)) // len(points), self.batch), context.remaining // len(points))
        if each < (self.batch if state.observed else 1):
            return state.but(stop="budget")
        stage = yield from simulate(points, each, common=context.common)

        observed = self.observe(state.observed, stage)
        state = state.but(observed=observed, contrasts=self._contrasts(state, observed, stage))
        if not observed.counts.any():
            return state
        assert state.contrasts is not None
        field = _Field(observed, state.contrasts, len(self.objectives), np.array(context.tolerances))
        members, behind = field.members(self.size), field.behind()
        rounds_left = (context.remaining - each * len(points)) / max(size, 1)
        contenders = np.union1d(members, self._promising(behind, len(points), rounds_left))
        settled = (np.abs(behind) > SURE).all() and observed.runs[contenders].min() >= FEWEST_TO_SETTLE
        state = state.but(
            contenders=observed.points[contenders],
            easing=field.easing,
            feasible=bool(field.allowed.any()),
            stop="selected" if settled else None,
        )
        fitted = field.values[members]
        return self.with_front(state, observed.points[members], fitted, contenders=len(contenders), each=each)

    def _promising(self, behind: Floats, running: int, rounds_left: float) -> Ints:
        """Those that are not out, but no more than would shrink evenly to three times the front by the end."""
        few = 3 * self.size
        most = max(few, math.ceil(running * (few / running) ** (1 / max(rounds_left, 1))))
        return np.argsort(behind, kind="stable")[: min(most, int((behind <= SURE).sum()))]

    def _contrasts(self, state: RaceState, observed: Observed, stage: list[Samples]) -> Floats:
        objectives = len(self.objectives)
        sums = np.zeros((2, len(observed.points), objectives)) if state.contrasts is None else state.contrasts
        table = np.array([self.table(samples)[0][:, :objectives] for samples in stage])
        worked = ~np.isnan(table[:, 0, 0])
        table, stage = table[worked], list(compress(stage, worked))
        if len(stage) < 2:
            return sums
        table -= table.mean(axis=1, keepdims=True)
        table -= table.mean(axis=0)
        place = {x.tobytes(): row for row, x in enumerate(observed.points)}
        rows, sums = [place[samples.x.tobytes()] for samples in stage], sums.copy()
        sums[0, rows] += (table**2).sum(axis=1)
        sums[1, rows] += (table.shape[1] - 1) * (1 - 1 / len(stage))
        return sums


class _Field:
    """How the points stand against each other and against the limits."""

    def __init__(self, observed: Observed, contrasts: Floats, objectives: int, tolerances: Floats) -> None:
        self.runs, self.values = observed.runs, observed.means[:, :objectives]
        counts, rates = np.maximum(observed.counts, 1)[:, None], observed.failure_rates
        worked = observed.counts > 0
        variances = _variances(observed.squares, counts - 1, observed.means[worked].var(axis=0))
        own = variances[:, :objectives]
        # Shared seeds cancel most noise, but a few events that part two points may be yet to come.
        paired = _variances(contrasts[0], contrasts[1], own.max(axis=0)) + UNSEEN_EVENTS * own / counts
        self.apart, self.paired = own / counts, np.minimum(paired, own) / counts
        """The variance of each mean, in a comparison on other seeds and in one on the same."""

        limit = failure_limit(rates[worked])
        excess = np.column_stack([observed.means[:, objectives:] - tolerances / 2, rates - limit])
        errors = np.sqrt(np.column_stack([variances[:, objectives:], rates * (1 - rates) + 0.1]) / counts)
        if not observed.failures.any():
            errors[:, -1] = 0
        self.out = _in_errors(excess, errors, tie=-np.inf).max(axis=1)
        """By how many standard errors a point misses its worst limit."""
        self.out[~worked] = np.sqrt(self.runs[~worked])
        self.easing = Easing.of(self.values[worked])
        self.worked, self.allowed = worked, worked & (self.out <= 0)
        spread = np.ptp(excess[worked], axis=0)
        self.miss = np.where(
            worked, (np.maximum(excess, 0) / np.where(spread > 0, spread, 1)).sum(axis=1), np.inf
        )

    def gaps(self, rival: int, tie: float) -> Floats:
        """By how many standard errors each point is worse than a rival, in each objective."""
        same = (self.runs == self.runs[rival])[:, None]
        variance = np.where(same, self.paired + self.paired[rival], self.apart + self.apart[rival])
        return _in_errors(self.values - self.values[rival], np.sqrt(variance), tie)

    def behind(self) -> Floats:
        """How surely each point is off the front, in standard errors. Negative if it seems to be on it."""
        behind: Floats = self.out.copy()
        for rival in self._undominated(self.allowed, thinned=True).tolist():
            gaps = np.minimum(self.gaps(rival, tie=np.inf).min(axis=1), -self.out[rival])
            others = self.worked & (self.values != self.values[rival]).any(axis=1)
            behind[others] = np.maximum(behind, gaps)[others]
        return behind

    def members(self, size: int) -> Ints:
        """Those that nothing dominates, and then as there is room, those that are just like one of them."""
        if not self.allowed.any():
            return np.array([self.miss.argmin()])
        front = self._undominated(self.allowed, thinned=False)
        if len(front) > size:
            eased = self.easing(self.values[front])
            scaled = Extent.around(eased).scaled(eased)
            return front[exchanged(scaled, greedy(scaled, size))]
        distance = np.min([np.abs(self.gaps(one, tie=0)).max(axis=1) for one in front.tolist()], axis=0)
        distance[front], distance[~self.allowed] = -1, np.inf
        return np.argsort(distance, kind="stable")[: min(size, int((distance < ALIKE).sum()))]

    def _undominated(self, among: Mask, *, thinned: bool) -> Ints:
        rows = np.flatnonzero(among)
        if len(rows) > MOST_COMPARED:
            values = self.easing(self.values[rows])
            first = leaders(Extent.of_front(values).scaled(values))
            rest = np.flatnonzero(~dominated(values, values[first]))
            rows = rows[
                first if thinned else np.union1d(first, rest[:: math.ceil(len(rest) / MOST_COMPARED)])
            ]
        return rows[~dominated(self.values[rows], self.values[rows])]


def _variances(squares: Floats, freedom: Floats, otherwise: Floats) -> Floats:
    """Drawn towards the usual one, so that a point is not taken as exact for having shown no variance yet."""
    if not freedom.any():
        return np.broadcast_to(otherwise, squares.shape)
    own = squares / np.maximum(freedom, 1)
    usual = [np.median(column[column > 0]) if column.any() else 0.0 for column in own.T]
    return np.asarray((squares + PRIOR_FREEDOM * np.array(usual)) / (freedom + PRIOR_FREEDOM))


def _in_errors(gaps: Floats, errors: Floats, tie: float) -> Floats:
    """A gap without error is infinitely many errors, or `tie` if it is no gap."""
    exact = np.where(gaps == 0, tie, np.copysign(np.inf, gaps))
    return np.asarray(np.divide(gaps, errors, out=exact, where=errors > 0))
