"""What the replications so far say: who meets the limits, who leads, and by how much it may be wrong."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.core.method import Context
from surefoot_methods.selection.bounds import Estimates, Side, tail_within
from surefoot_methods.selection.means import ROUNDING, Means
from surefoot_methods.selection.state import SelectionState

FAILURE_ALLOWANCE = 0.05
"""How much more often than the most reliable candidate another may fail and still win."""
DOUBT = 0.1
"""The level of the tests that steer the pick. No claim rests on them."""
VOUCHED_DOUBT = 0.01
"""The level at which a few replications overrule a model that hundreds have fitted."""
QUIETER, FEWEST_QUIET = 4, 5
"""A candidate is far quieter than another if its deviation is so many times less, over that many replications."""
SKEW_ALLOWANCE = 4
"""A plain t bound on a few exponential or lognormal values errs two to three times as often as it states."""
FAVOURITE_SHARE = 0.8
"""Of the error rate, for the comparison between a search's recommendation and the true best; and of that
for the requirements, for its own if it is vouched for."""


class Evidence:
    """Everything is derived from the state, so it holds at any state and after any extension.

    Half of the error rate goes to the requirements, if there are any, split evenly over candidates and
    limits. The rest is split over the k - 1 comparisons with the true best, whichever that is: as in
    multiple comparisons with the best (Hsu 1984), no other pair needs to be right. A search's
    recommendation is named before the data, and nearly always wins, so its comparison gets the largest share.
    """

    def __init__(self, context: Context, state: SelectionState, favour_first: bool) -> None:
        self.state, self.tally, self.favour_first = state, state.tally, favour_first
        self.means = Means(context, state)
        self.own, self.limits = self.means.own, self.means.limits
        self.size = len(context.starts)
        self.tolerances = np.array(context.tolerances, dtype=float)
        self.target = context.indifference_zone or 0.0
        self.risk = (1 - context.confidence) / (2 if context.tolerances and self.size > 1 else 1)
        self.seen = self.tally.count > 0
        self.gauges, self.vouched = context.gauges, context.vouched and self.size > 1
        self._safe = context.safe

    def _margin(self, estimates: Estimates, claims: float, side: Side, points: int) -> Floats:
        """`points` is how many candidates each estimate compares, and so how many share its replications."""
        if self.state.single_look:
            return estimates.margin(self.risk / claims / SKEW_ALLOWANCE, side)
        if self.state.span:
            return estimates.margin(tail_within(self.risk / claims, max(self.state.span / points, 1)), side)
        return estimates.margin(self.risk / claims, side, anytime=True)

    # Each candidate alone

    @cached_property
    def excess(self) -> Estimates:
        return self.own.column(slice(1, None))

    def excess_margin(self, side: Side) -> Floats:
        if not self.vouched:
            return self._margin(self.excess, max(self.excess.mean.size, 1), side, 1)
        first, others = (
            self._margin(self.excess, len(self.tolerances) / share, side, 1)
            for share in (FAVOURITE_SHARE, (1 - FAVOURITE_SHARE) / (self.size - 1))
        )
        return np.vstack([first[:1], others[1:]])

    @cached_property
    def _least_excess(self) -> Floats:
        return np.asarray(self.excess.mean - ROUNDING * self.limits)

    @cached_property
    def fails(self) -> Mask:
        """For each candidate and limit, whether the mean is shown to be on the wrong side."""
        return self._least_excess > self.excess_margin("below")

    @cached_property
    def meets(self) -> Mask:
        """For each candidate and limit, whether the mean is shown to be within the tolerance."""
        return (self._least_excess + self.excess_margin("above") <= self.tolerances) & ~self.fails

    @cached_property
    def infeasible(self) -> Mask:
        return np.asarray(self.fails.any(axis=1))

    @cached_property
    def miss_units(self) -> Floats:
        """What makes the limits comparable: each one's size, or else the spread of its output."""
        spread = np.abs(self.excess.mean).max(axis=0)
        return np.where(self.limits > 0, self.limits, np.where(spread > 0, spread, 1.0))

    @cached_property
    def miss(self) -> Floats:
        return np.asarray((self.excess.mean / self.miss_units).max(axis=1, initial=-np.inf))

    @cached_property
    def likely_feasible(self) -> Mask:
        """Feasible enough to be picked when the budget ends before the verdict."""
        excess = self.excess.at_face_value
        margin = excess.margin(min(DOUBT, 2 * DOUBT / self.size), "above")
        likely = self._least_excess + margin <= self.tolerances
        if self.favour_first:
            doubt = np.maximum(excess.margin(DOUBT, "below")[0], self.tolerances / 2)
            likely[0] |= self._least_excess[0] <= doubt
            modelled = [0] * self.vouched + list(self._safe)
            unrefuted = self._least_excess - excess.margin(VOUCHED_DOUBT, "below") <= self.tolerances
            likely[modelled] |= unrefuted[modelled]
        return np.asarray((likely | self.meets).all(axis=1) & ~self.infeasible & self.seen)

    # Failed replications

    @cached_property
    def allowed_failures(self) -> float:
        """The rate that the most reliable candidate credibly keeps under, plus the allowance.

        While all may share one rate, any is allowed: the lowest of many would only be the luckiest.
        """
        rivals = self.seen & ~self.infeasible
        failed, runs = self.tally.failed[rivals], self.tally.runs[rivals]
        if not failed.any() or len(runs) < 2:
            return 1.0
        expected = runs * failed.sum() / runs.sum()
        pearson = ((failed - expected) ** 2 / (expected * (1 - expected / runs))).sum()
        if special.chdtrc(len(runs) - 1, pearson) > 2 * DOUBT:
            return 1.0
        rates = special.betaincinv(failed + 0.5, runs - failed + 0.5, 1 - 0.5 / max(self.size, 2))
        return float(rates.min()) + FAILURE_ALLOWANCE

    @cached_property
    def unreliable(self) -> Mask:
        return (self.tally.failed > self.allowed_failures * self.tally.runs) | (
            self.tally.failed > 0
        ) & ~self.seen

    @cached_property
    def failing(self) -> Mask:
        """Shown to fail too often, and so not worth more replications."""
        failed, runs = self.tally.failed, self.tally.runs
        if not failed.any():
            return self.unreliable
        least = special.betaincinv(np.maximum(failed, 1), runs - failed + 1, self.risk / self.size)
        return np.asarray(self.unreliable & (least > min(self.allowed_failures, 0.9)))

    # The candidates compared

    @cached_property
    def tier(self) -> Ints:
        """Lower is better. The objective orders the first two tiers, and the miss the next two."""
        tiers = [self.likely_feasible & ~self.unreliable, self.likely_feasible, ~self.infeasible & self.seen]
        return np.select([*tiers, self.seen, self.tally.runs == 0], range(5), default=5)

    @cached_property
    def leader(self) -> int:
        screening = self.state.screening
        if screening is not None and (screening.finished or not self.favour_first):
            return screening.leader
        tier = self.tier.min()
        eligible = self.tier == tier
        if tier > 1:
            return int(np.where(eligible, self.miss, np.inf).argmin()) if tier < 4 else int(eligible.argmax())
        if self.favour_first and eligible[0]:
            gaps = self.means.behind(0)
            gaps = replace(gaps, above=gaps.above * self._likeness)
            eligible &= gaps.mean + gaps.margin(DOUBT / max(self.size - 1, 1), "above") < 0
            # A few runs cannot show that a rival fails more often, and its mean is of the survivors only.
            rates = self.tally.failed / np.maximum(self.tally.runs, 1)
            eligible &= rates <= rates[0] + FAILURE_ALLOWANCE
            if self.vouched:  # a few lucky replications make a point beyond a limit look likely
                eligible &= self.meets.all(axis=1)
            if not eligible.any():
                return 0
        return self._unless_thin(self._lowest(eligible), eligible)

    @property
    def _likeness(self) -> Floats:
        """How much of the first candidate's rare outcomes a rival is feared to share: less, if it is far quieter."""
        own, varies = np.sqrt(self.tally.variance[:, 0]), self.tally.varies[:, 0]
        quieter = varies & (self.tally.count >= FEWEST_QUIET) & (QUIETER * own < own[0])
        return np.asarray(np.divide(QUIETER * own, own[0], out=np.ones(self.size), where=quieter))

    def _unless_thin(self, best: int, eligible: Mask) -> int:
        """A thin tail tends to look better than it is, so it leads a full one only by more than its doubt."""
        thin = self.own.blind_above[:, 0]
        if not thin[best] or not (eligible & ~thin).any():
            return best
        gaps = self.means.behind(full := self._lowest(eligible & ~thin))
        return best if gaps.mean[best] + gaps.doubt[best] < 0 else full

    def _lowest(self, eligible: Mask) -> int:
        """The best mean, after a handicap of half a standard error for having had few chances to regress."""
        handicap = 0.5 / np.sqrt(np.maximum(self.tally.count, 1))
        best = int(
            np.where(eligible, self.tally.mean[:, 0] + self.means.typical[0] * handicap, np.inf).argmin()
        )
        visited = set()
        while self.state.shared and best not in visited:
            visited.add(best)
            gaps = self.means.behind(best)
            deviation = gaps.error * np.sqrt(gaps.count / 2)
            best = int(
                np.where(eligible, gaps.mean + deviation * (handicap - handicap[best]), np.inf).argmin()
            )
        return best

    @cached_property
    def gaps(self) -> Estimates:
        return self.means.behind(self.leader)

    @cached_property
    def steady(self) -> Mask:
        return self.means.steady(self.leader)

    @cached_property
    def gap_margin(self) -> Floats:
        claims: float = max(self.size - 1, 1)
        if self.favour_first:
            claims = claims / (1 - FAVOURITE_SHARE) if self.leader else 1 / FAVOURITE_SHARE
        return self._margin(self.gaps, claims, "below", 2)

    @cached_property
    def rivals(self) -> Mask:
        """All but the leader and those that are out whatever their objective."""
        return np.asarray(~self.infeasible & ~self.failing & (np.arange(self.size) != self.leader))

    @cached_property
    def threat(self) -> Floats:
        """By how much each rival may be better than the leader."""
        threat = self.gap_margin - self.gaps.mean
        noise = ROUNDING * (abs(self.tally.mean[self.leader, 0]) + self.means.typical[0])
        return np.where(self.rivals & (threat > noise), threat, 0.0)

    @cached_property
    def contenders(self) -> Mask:
        """The rivals that may be better than the leader by more than the zone asked for."""
        return self.threat > self.target

    @property
    def confirmed(self) -> bool:
        """Whether the leader is shown to meet every requirement."""
        return bool(self.meets[self.leader].all())
