"""How well each candidate's means are known, alone and beside another's, given what may not have come up yet."""

from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.core.method import Context
from surefoot_methods.selection.bounds import Estimates
from surefoot_methods.selection.kn import still_normal
from surefoot_methods.selection.pairs import paired
from surefoot_methods.selection.state import SelectionState
from surefoot_methods.stats.precedent import Precedent, lent_tail, unseen_between, unseen_variance

ROUNDING = 1e-12
"""Differences below this share of a value are taken for floating-point error."""
KNOWN_VARIANCE = 1e6
"""Degrees of freedom for a 0/1 output, whose variance follows from its mean."""
BELIEVED = 2_000
"""A difference that has been the same on this many seeds is taken to be exact, or a tie would never end."""
SIDES = (-1, 1)


class Means:
    """Tables have a row for each candidate, and a column for the objective and for each excess.

    A sample's variance is only a floor. Three things add to it: the sample's own skew, the tails that the
    search or another candidate has shown, and for an output that has not varied, the size of its likely step.
    """

    def __init__(self, context: Context, state: SelectionState) -> None:
        self.state, self.tally = state, state.tally
        self.limits = np.abs(context.limits or np.zeros(len(context.tolerances)))
        self.precedents = context.precedents or (Precedent(),) * self.tally.mean.shape[1]
        self._pairs = cache(partial(paired, state.shared, candidates=len(state.tally.runs)))
        self._behind: dict[int, Estimates] = {}

    @cached_property
    def binary(self) -> Mask:
        """The columns in which every value so far came from an output of 0 or 1."""
        seen = self.tally.count > 0
        ends = np.abs(np.vstack([self.tally.lowest[seen], self.tally.highest[seen]]))
        limits = np.append(0.0, self.limits)
        near = (np.abs(ends - limits) < ROUNDING) | (np.abs(ends - np.abs(1 - limits)) < ROUNDING)
        exact = (ends == 0) | (ends > ROUNDING)
        binary: Mask = (near & exact).all(axis=0) & np.array(self.tally.whole)
        return binary

    @cached_property
    def lattice(self) -> Mask:
        """The columns that are noisy and move in whole steps."""
        stepped = (self.tally.highest - self.tally.lowest > 0.5).any(axis=0) & np.array(self.tally.whole)
        lattice: Mask = self.binary | stepped
        return lattice

    @cached_property
    def typical(self) -> Floats:
        """For each column, the median standard deviation among the candidates in which it varies."""
        columns = zip(np.sqrt(self.tally.variance).T, self.tally.varies.T, self.precedents, strict=True)
        return np.array(
            [np.median(own[varies]) if varies.any() else seen.variance**0.5 for own, varies, seen in columns]
        )

    @cached_property
    def tails(self) -> list[tuple[Floats, Floats]]:
        """Below and above: the size of a rare outcome in each column, and the variance that it comes with."""
        tally, count, tails = self.tally, self.tally.count.astype(float), []
        columns = list(zip(tally.mean.T, tally.variance.T, tally.jump.T, strict=True))
        jumps, variances = np.array([(seen.jump, seen.variance) for seen in self.precedents]).T
        for side in SIDES:
            lent = [lent_tail(side, column[0][self.state.leader], count, *column) for column in columns]
            jump, variance = np.maximum(np.array(lent).T, [side * jumps, (side * jumps > 0) * variances])
            tails.append((jump, variance))
        return tails

    @cached_property
    def own(self) -> Estimates:
        """A candidate that has been constant where others vary may just not have met its rare event."""
        tally = self.tally
        count = np.broadcast_to(tally.count[:, None], tally.mean.shape).astype(float)
        some = np.maximum(count, 1)
        variance = np.where(count > 1, tally.variance, self.typical**2)
        step = np.maximum(self.lattice, np.where(tally.varies, 0.0, self.typical))
        freedom = np.where(self.binary & (count > 0), KNOWN_VARIANCE, count - 1)
        unseen = [
            ~self.binary
            * np.maximum(
                unseen_variance(side * tally.jump, np.inf, some), unseen_variance(jump, full - variance, some)
            )
            for side, (jump, full) in zip(SIDES, self.tails, strict=True)
        ]
        error, below, above = np.sqrt(np.array([variance, *unseen]) / some)
        blind = self.state.kept.blind if self.state.kept else np.zeros((2, *count.shape), dtype=bool)
        return Estimates(tally.mean, error, count, freedom, step / some, below, above, blind[0], blind[1])

    def behind(self, reference: int) -> Estimates:
        """By how much each candidate's objective is worse than that of `reference`."""
        if reference not in self._behind:
            self._behind[reference] = self._differences(reference)
        return self._behind[reference]

    def _differences(self, reference: int) -> Estimates:
        """Under common random numbers, pairing cancels noise but uses only the seeds that both ran. Where
        it cancels little, the means of all their replications are the more precise, and are used.
        """
        own = self.own.column(0)
        apart = own.minus(reference)
        if not self.state.shared:
            return apart
        pairs, together = self._pairs(reference), self._together(reference)
        # Shared seeds that push two candidates in opposite directions add to the error of their means.
        marginal, runs = self.tally.variance[:, 0], np.maximum(own.count, 1)
        opposed = np.maximum(pairs.variance - marginal - marginal[reference], 0)
        apart = replace(
            apart, error=np.sqrt(apart.error**2 + opposed * (pairs.seeds / runs / runs[reference]))
        )
        return together.where((pairs.freedom >= 1) & (together.doubt <= 1.1 * apart.doubt), apart)

    def steady(self, reference: int) -> Mask:
        """The candidates whose objective, or whose difference from `reference`, has never varied."""
        constant = ~self.tally.varies[:, 0]
        return constant | self._flat(reference) if self.state.shared else constant

    def _flat(self, reference: int) -> Mask:
        size = np.maximum(np.abs(self.tally.lowest[reference, 0]), np.abs(self.tally.highest[reference, 0]))
        pairs = self._pairs(reference)
        rounding = ROUNDING * (size + np.abs(pairs.mean)) * np.sqrt(np.maximum(pairs.seeds, 1))
        return np.asarray((pairs.freedom >= 1) & (np.sqrt(pairs.variance) <= rounding))

    def look_normal(self, members: Ints, reference: int) -> bool:
        """Whether neither these candidates, nor their differences, nor the precedent show rare outcomes."""
        own = self.tally.count.astype(float), self.tally.variance[:, 0], self.tally.jump[:, 0]
        if self.precedents[0].spiky or not still_normal(*(column[members] for column in own)):
            return False
        if not self.state.shared:
            return True
        pairs, varied = self._pairs(reference), members[~self.steady(reference)[members]]
        return still_normal(pairs.seeds[varied], pairs.variance[varied], pairs.jump[varied])

    def _together(self, reference: int) -> Estimates:
        """Paired differences, which are often constant until a rare event separates the two candidates.

        Where they vary, the shared seeds may still have missed a rare outcome of either candidate. We take the
        share of the noise that does not cancel, in deviations, and apply it to that outcome's variance.
        """
        pairs, own = self._pairs(reference), self.own.column(0)
        some, marginal = np.maximum(pairs.seeds, 1), self.tally.variance[:, 0]
        seen, size = np.minimum(marginal, marginal[reference]), np.hypot(pairs.mean, np.sqrt(pairs.variance))
        share = np.divide(size, np.sqrt(seen), out=np.ones(len(size)), where=size**2 < seen)
        unproven = self._flat(reference) & (pairs.seeds < BELIEVED)

        def missed(side: int, members: int | slice) -> Floats:
            jump, full = (table[0] for table in self.tails[SIDES.index(side)])
            jump = np.maximum(jump, side * self.tally.jump[members, 0])
            varied = share * unseen_variance(jump, np.maximum(full, marginal[members]) - seen, some)
            return np.where(
                unproven, unseen_between(pairs.mean, np.maximum(jump, self.typical[0]), some), varied
            )

        def unseen(side: int) -> Floats:
            skew = unseen_variance(side * pairs.jump, np.inf, some)
            return np.asarray(np.max([skew, missed(side, slice(None)), missed(-side, reference)], axis=0))

        error, below, above = np.sqrt(
            [pairs.variance, *(~self.binary[0] * unseen(side) for side in SIDES)] / some
        )
        step = own.grain * own.count
        step = np.where(unproven, self.lattice[0], np.maximum(step, step[reference]))
        freedom = np.where(self.binary[0], KNOWN_VARIANCE, pairs.freedom)
        blind = own.blind_below | own.blind_above[reference], own.blind_above | own.blind_below[reference]
        return Estimates(pairs.mean, error, pairs.seeds, freedom, step / some, below, above, *blind)
