"""Procedure RS of figure 3.3, as the search calls it: one selection, and its bookkeeping."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Steps
from surefoot_methods.search.pattern import schedule
from surefoot_methods.search.pattern.archive import locate, recorded, typical_deviation
from surefoot_methods.search.pattern.options import PatternOptions
from surefoot_methods.search.pattern.state import PatternState
from surefoot_methods.selection.procedures.contest import Outcome, Rules, first_stage
from surefoot_methods.selection.procedures.rinott import rinott
from surefoot_methods.selection.procedures.screening import screen_and_select
from surefoot_methods.selection.procedures.sequential import eliminate, sequential_selection
from surefoot_methods.selection.procedures.standings import Standings

PROCEDURES = {"rinott": rinott, "sas": screen_and_select, "ssm": sequential_selection}


class Judge:
    """Holds the state while one iteration runs its selections."""

    def __init__(self, options: PatternOptions, context: Context, state: PatternState) -> None:
        self.options, self.context, self.state = options, context, state
        sequential = options.selection == "ssm"
        # Shared seeds sharpen differences, but whether a limit is met depends on the level.
        self.common = context.common and sequential and not context.tolerances
        # Replications from an earlier selection ran on other seeds, and cannot be paired with new ones.
        self.remembers = sequential and not self.common
        self.spent = 0

    def update(self, **changes: Any) -> None:
        self.state = self.state.but(**changes)

    @property
    def room(self) -> int:
        """How many candidates the rest of the budget has a first stage for."""
        return (self.context.remaining - self.spent) // self.state.first_stage

    def select(self, points: Floats, weight: float = 1) -> Steps[Outcome]:
        """Pick the best of distinct points, the first being the one to beat, at `weight` times the effort."""
        state, space, rules = self.state, self.context.space, self._rules(len(points), weight)
        # The point to beat starts afresh. The replications that won it its place are lucky ones, and
        # recalling them would fail poll after poll until the mesh had collapsed.
        rows = [None, *locate(space, state.archive if self.remembers else None, points)[1:]]
        recalled = {i: row for i, row in enumerate(rows) if row is not None}
        if state.archive is not None and recalled:
            outcome = yield from _with_memory(points, state.archive, recalled, rules)
        else:
            outcome = yield from PROCEDURES[self.options.selection](points, rules)
        self.spent += outcome.spent
        self.update(
            archive=recorded(space, state.archive, outcome.tally, recalled),
            selections=state.selections + 1,
            visited=state.visited + len(points) - 1,
            switches=state.switches + outcome.switches,
        )
        return outcome

    def select_and_price(self, points: Floats, weight: float = 1) -> Steps[Outcome]:
        """Select. The very first selection under requirements is judged by the prices that it reveals."""
        outcome = yield from self.select(points, weight)
        if self.context.tolerances and not self.state.penalty.spreads.all():
            self.update(penalty=self.state.penalty.measured(outcome.tally))
            return replace(outcome, winner=int(self.state.penalty.merit(outcome.tally.means).argmin()))
        return outcome

    def allowance(self, wanted: float) -> float:
        """The most that a selection may spend. In the paper it takes all that its zone demands."""
        return math.inf

    def noise_in(self, tally: Standings) -> float:
        """The standard deviation of one replication's merit."""
        merit = self.state.penalty.merit
        return typical_deviation(merit.first_stage(tally), merit(tally.means), paired=self.common)

    def _rules(self, candidates: int, weight: float) -> Rules:
        options, state = self.options, self.state.but(effort=weight * self.state.effort)
        return Rules(
            zone=schedule.zone(options, state, candidates),
            significance=schedule.significance(options, state),
            first_stage=state.first_stage,
            allowance=self.allowance(candidates * state.effort),
            common=self.common,
            parallelism=self.context.parallelism,
            merit=state.penalty.merit,
        )


def _with_memory(
    points: Floats, archive: Standings, recalled: dict[int, int], rules: Rules
) -> Steps[Outcome]:
    """Sequential selection in which `recalled` maps some of the points to their rows in the archive."""
    new = [i for i in range(len(points)) if i not in recalled]
    tally = (yield from first_stage(points[new], rules)).followed_by(archive.rows(list(recalled.values())))
    return (
        yield from eliminate(tally.rows(np.argsort([*new, *recalled])), rules, len(new) * rules.first_stage)
    )
