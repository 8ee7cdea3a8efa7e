"""Many variables: a search in one section of them at a time, which is block coordinate descent.

The sections are drawn anew for each sweep, so any two variables come to move together. Between turns only the
point and each variable's width are kept, which makes memory linear in the variables.
"""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats, PackedInts
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.design import filled
from surefoot_methods.search.auto.finalists import finalists
from surefoot_methods.search.auto.search import Search, advance
from surefoot_methods.search.auto.section import Section, next_free, shuffled
from surefoot_methods.search.scales import translated
from surefoot_methods.space import Space


class Sweep(Checkpoint):
    through: PackedFloats
    """The best point when this turn began."""
    free: PackedInts
    """The variables whose turn it is."""
    search: Search | None = None
    """In those variables alone."""
    allowance: int = 0
    """The replications of this turn."""
    due: PackedInts
    """The variables that have yet to move in this sweep, in order."""
    end: int = 0
    """What the job will have spent when this sweep ends."""
    length: int = 0
    """The replications of this sweep."""
    before: float | None = None
    """The objective when it began."""
    widths: PackedFloats
    """Each variable's when its last turn ended."""
    waiting: PackedFloats
    """Other starts, until they have been tried."""

    @classmethod
    def at(cls, space: Space, x: Floats, waiting: Floats) -> Self:
        none = np.empty(0, dtype=np.int64)
        return cls(through=x, free=none, due=none, widths=space.scale, waiting=waiting)

    def section(self, space: Space) -> Section:
        return Section(space, self.through, self.free)

    def step(self, context: Context, rng: np.random.Generator) -> Steps[Self]:
        sweep = self
        if self.search is None or self.search.spent >= self.allowance:
            sweep = (self if len(self.due) else self._renewed(context, rng))._turned(context, rng)
        section, search = sweep.section(context.space), sweep.search
        assert search is not None
        budget = min(sweep.allowance, search.spent + context.remaining)
        turn = replace(context, space=section, starts=(section.start,), budget=budget, spent=search.spent)
        search, _ = yield from translated(advance(turn, search, rng), section.outward, section.inward)
        return sweep.but(search=search)

    def finalists(self, context: Context) -> list[Floats]:
        if self.search is None:
            return [self.through]
        section = self.section(context.space)
        found = finalists(replace(context, space=section), self.search)
        return [*map(section.outward, found), self.through]

    def _renewed(self, context: Context, rng: np.random.Generator) -> Self:
        """With every variable due again.

        Variables that interact need many sweeps, and noise needs long ones. So sweeps stay short while they
        clearly gain. One takes all that is left if the rest would not pay for another.
        """
        length, value = tuning.RUNS_PER_VARIABLE * context.space.dimension, None
        if self.search and (outlook := self.search.outlook):
            value = float(outlook.outputs[0])
            gaining = self.before is None or self.before - value > tuning.SWEEP_GAIN * outlook.error
            length = max(length, self.length * (1 if gaining else tuning.SWEEP_GROWTH))
        length = length if context.remaining >= 2 * length else context.remaining
        return self.but(
            due=shuffled(context.space, rng), length=length, end=context.spent + length, before=value
        )

    def _turned(self, context: Context, rng: np.random.Generator) -> Self:
        """At the start of the next section's turn."""
        space, x, widths = context.space, self.through, self.widths.copy()
        if self.search:
            x, last = self.section(space).outward(self.search.best), self.search.frame.widths
            widths[self.free] = np.where(last > 0, last, widths[self.free])
        due = self.due
        size = math.ceil(len(due) / math.ceil(len(due) / tuning.MOST_TOGETHER))
        allowance = _turn_size(context, size, (self.end - context.spent) * size // len(due))
        free = next_free(space, due, size, rng)
        section = Section(space, x, free)
        search = Search.at(section, section.start)
        frame = search.frame
        stretch = frame.inverse * (widths[free] / section.scale) @ frame.basis
        return self.but(
            through=x,
            free=free,
            search=search.but(frame=frame.stretched(section, stretch)),
            allowance=allowance,
            due=due[size:],
            widths=widths,
        )


def _turn_size(context: Context, variables: int, share: int) -> int:
    """The section's share of the sweep in whole stages, or all that is left if the rest would be of no use."""
    fewest = tuning.LEAST_RUNS_PER_VARIABLE * variables
    wanted = max(share, fewest)
    size = filled(replace(context, budget=wanted), wanted)
    return size if context.remaining >= size + fewest / 2 else context.remaining
