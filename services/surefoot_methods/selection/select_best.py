"""The method that picks the best of given candidates."""

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from surefoot_methods.arrays import Ints, Mask
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Samples, Steps, collect, stage_of, submit
from surefoot_methods.selection import ocba, watch
from surefoot_methods.selection.choice import Choice, Verdict
from surefoot_methods.selection.evidence import Evidence
from surefoot_methods.selection.kept import Kept
from surefoot_methods.selection.kn import Screening, looks_normal
from surefoot_methods.selection.means import Means
from surefoot_methods.selection.pairs import Shared
from surefoot_methods.selection.ranking import conclude
from surefoot_methods.selection.state import SelectionState
from surefoot_methods.selection.tally import Batch, Tally

FIRST_STAGE = 10
MOST_FOR_KN = 500
"""KN compares every pair at every stage. Beyond this many candidates we compare with the leader alone."""
LARGEST_ROUND = 1_000_000
"""A round's samples are all in memory at once."""
FEW = 8
"""Up to this many candidates and this many replications each, adapting gains less than it costs in width."""


class SelectBest(Method[SelectionState]):
    """Pick the best of a list of scenarios, and say how sure that is.

    With an indifference zone it runs KN (Kim and Nelson 2001). With only a budget it runs OCBA (Chen and
    others 2000), and states the zone that time-uniform bounds support. Where KN does not apply (limits,
    measures, skewed, tied or 0/1 outputs, failures, thousands of candidates) it runs OCBA until those bounds
    reach the zone.
    """

    name: ClassVar[str] = "select-best"
    state_type: ClassVar[type[State]] = SelectionState
    handles: ClassVar[Handles] = Handles.EVERYTHING
    version: ClassVar[int] = 2
    uses_common: ClassVar[bool] = True

    favour_first: bool = False
    """Keep the first candidate unless the evidence is against it, as for a search's recommendation."""

    @classmethod
    def upgrade(cls, stored: dict[str, Any], version: int) -> dict[str, Any]:
        """Version 1 kept no third moments, so its replications count as symmetric."""
        tally = stored["tally"]
        return stored | {"tally": {"lean": np.zeros(tally["mean"]["shape"])} | tally}

    def reserve(self, context: Context) -> int:
        return 0

    def begin(self, context: Context) -> SelectionState:
        tally = Tally.empty(len(context.starts), len(context.tolerances))
        kept = context.gauges and Kept.empty(len(context.starts), context.gauges)
        return SelectionState(
            best=context.starts[0], tally=tally, kept=kept, stop="selected" if _trivial(context) else None
        )

    def iterate(
        self, context: Context, state: SelectionState, rng: np.random.Generator
    ) -> Steps[SelectionState]:
        state = _within_assumptions(context, state if context.in_flight else state.but(trailing=None))
        counts = self._plan(context, state, rng)
        head, tail = _split(context, state, counts)
        for part in (head, tail):
            if len(members := np.flatnonzero(part)):
                stage = stage_of([context.starts[i] for i in members], part[members], common=context.common)
                if not (tail.any() or context.in_flight):
                    return self._summarize(
                        context, self._absorb(context, state, part, (yield stage)), stage.size
                    )
                yield from submit(stage)
        due = [part for part in (state.trailing, head) if part is not None and part.any()]
        samples = iter((yield from collect(len(due))))
        for part in due:
            state = self._absorb(context, state, part, list(islice(samples, int((part > 0).sum()))))
        return self._summarize(context, state.but(trailing=tail if tail.any() else None), int(counts.sum()))

    def _absorb(
        self, context: Context, state: SelectionState, counts: Ints, samples: list[Samples]
    ) -> SelectionState:
        """Take in one round."""
        members, batch = np.flatnonzero(counts), None
        if state.kept and context.gauges:
            kept = state.kept.add(context.gauges, state.rounds, members, samples)
            state, (tally, shared) = state.but(kept=kept), kept.tallied(common=context.common)
        else:
            tally, batch = state.tally.add(members, samples)
            shared = [*state.shared, Shared.of(batch)] if context.common and len(batch.rows) else state.shared
        state = state.but(
            tally=tally,
            rounds=state.rounds + 1,
            shared=shared,
            single_look=state.rounds == 0
            and (_one_round(context) or bool(counts.sum() == context.remaining)),
        )
        if self.favour_first and state.rounds == 1:  # a larger budget would search on, and select anew
            state = state.but(span=context.budget / counts[counts > 0].min())
        return state.but(screening=batch and self._screen(context, state, batch))

    def choice(
        self,
        context: Context,
        state: SelectionState,
        name: Callable[[int], str] = lambda index: f"candidate {index + 1}",
        verdicts: Sequence[Verdict] | None = None,
        cost: Callable[[float], float] = float,
    ) -> Choice:
        """The ranking and the claim at any state. `name` turns a candidate's index into words for notes.

        Later replications may have brought new precedents, or settled the winner's `verdicts`. They can
        change the claim, but never the winner. `cost` is the budget that gives it so many more replications.
        """
        evidence = Evidence(context, _within_assumptions(context, state), self.favour_first)
        evidence.leader = state.leader
        return conclude(context, evidence, name, verdicts, cost)

    def _plan(self, context: Context, state: SelectionState, rng: np.random.Generator) -> Ints:
        """This round's replications for each candidate; all zero if no round is wanted or fits."""
        counts = np.zeros(len(context.starts), dtype=np.int64)
        if _trivial(context) or state.full or self._exhausted(context, state, context.remaining):
            return counts
        if state.racing:
            assert state.screening is not None
            counts[state.screening.survivors] = _block(context, state.screening)
            return counts
        missing = np.maximum(_first_stage(context, state) - state.issued, 0)
        if missing.any():
            return np.asarray(np.diff(np.minimum(np.cumsum(missing), context.remaining), prepend=0))
        evidence = Evidence(context, state, self.favour_first)
        if state.screening is None and (wanted := ocba.open_questions(evidence)).any():
            return _with_a_full_tail(
                context, evidence, wanted, _round_size(context, state, wanted.sum()), rng
            )
        return watch.next_round(evidence, context.budget, context.remaining, context.parallelism)

    def _exhausted(self, context: Context, state: SelectionState, remaining: int) -> bool:
        if state.screening is not None:
            return remaining < len(state.screening.survivors)
        if state.rounds == 0 and self.favour_first:
            # One replication each gives no measure of noise, and so could not overrule a search.
            return remaining < 2 * len(context.starts)
        return remaining < (len(context.starts) if state.single_look else 1)

    def _screen(self, context: Context, state: SelectionState, batch: Batch) -> Screening | None:
        """KN's next state, or None where its assumptions do not hold."""
        zone, tally = context.indifference_zone, state.tally
        if tally.failed.any() or context.tolerances or not zone:
            return None
        means = Means(context, state)
        if not means.look_normal(batch.members, state.leader):
            return None
        if state.screening is not None:
            if not state.racing:
                return state.screening
            surviving = np.isin(
                batch.members, state.screening.survivors
            )  # some may have lost since it was submitted
            return state.screening.screen(batch.rows.reshape(len(batch.members), -1)[surviving])
        if state.rounds > 1 or len(tally.runs) > MOST_FOR_KN or tally.runs.min() < FIRST_STAGE:
            return None
        first = batch.rows.reshape(len(batch.members), -1)
        if means.binary[0] or not tally.varies.all() or not looks_normal(first):
            return None
        return Screening.start(first, zone, context.confidence, float(means.lattice[0] / first.shape[1]))

    def _summarize(self, context: Context, state: SelectionState, spent: int) -> SelectionState:
        evidence = Evidence(context, state, self.favour_first)
        in_play = _in_play(evidence, context.budget) if not _trivial(context) else 0
        stop = (
            "selected"
            if in_play == 0
            else "memory"
            if state.full
            else "budget"
            if self._exhausted(context, state, context.remaining - spent)
            else None
        )
        leader, own = evidence.leader, evidence.own.column(0)
        return state.but(
            best=context.starts[leader],
            leader=leader,
            value=float(own.mean[leader]) if own.count[leader] > 0 else None,
            error=float(own.error[leader]) if own.count[leader] > 1 else None,
            stop=stop if state.trailing is None else None,
            log={
                "procedure": "kn" if state.screening else "ocba",
                "replications": spent,
                "leader": leader + 1,
                "in_play": in_play,
            },
        )


def _trivial(context: Context) -> bool:
    return len(context.starts) == 1 and not context.tolerances


def _within_assumptions(context: Context, state: SelectionState) -> SelectionState:
    """KN's eliminations do not stand once the job has met rare outcomes. The bounds take over."""
    spiky = bool(context.precedents) and context.precedents[0].spiky
    return state.but(screening=None) if spiky and state.screening else state


def _in_play(evidence: Evidence, budget: int) -> int:
    if screening := evidence.state.screening:
        unsettled = 0 if screening.finished else len(screening.survivors)
    else:
        unsettled = int(ocba.open_questions(evidence).sum())
    return unsettled or int(np.count_nonzero(watch.owed(evidence, budget)))


def _one_round(context: Context) -> bool:
    """A candidate that a model vouches for has yet to be shown feasible, and needs more than an equal share."""
    few = len(context.starts) <= FEW and not context.vouched
    return few and 2 <= context.remaining // len(context.starts) <= FEW


def _first_stage(context: Context, state: SelectionState) -> int:
    """The replications that every candidate gets before any is preferred."""
    candidates = len(context.starts)
    each = context.budget // candidates
    if context.vouched and not context.gauges:
        return max(1, min(each, 2), min(each // 4, FIRST_STAGE))
    if state.rounds > 0:
        return max(1, min(each, 2), min(each // 3, FIRST_STAGE))
    each = context.remaining // candidates
    if _one_round(context):
        return each
    # KN's constant falls steeply with the first stage's size, which is cheap for a few candidates.
    usual = 2 * FIRST_STAGE if context.indifference_zone and candidates <= 20 else FIRST_STAGE
    if gauges := context.gauges:  # enough for a first look at each tail, if that leaves the leader a full one
        usual = max(usual, min(gauges.fewest, (context.remaining - gauges.trusted) // candidates))
    wanted = max(usual, math.ceil(context.parallelism / candidates))
    return max(1, min(each, 2), min(each // 2, wanted))


def _with_a_full_tail(
    context: Context, evidence: Evidence, wanted: Mask, size: int, rng: np.random.Generator
) -> Ints:
    """OCBA's round. But nothing can be shown for a leader whose tail is too thin, so its replications double
    until it is not, and the rivals leave the budget for that.
    """
    leader, issued = evidence.leader, int(evidence.state.issued[evidence.leader])
    lacking = max(context.gauges.trusted - issued, 0) if context.gauges else 0
    if lacking > context.remaining:
        lacking = 0
    size = min(size, context.remaining - lacking)
    counts = ocba.allocate(evidence, wanted, size, rng) if size else np.zeros(evidence.size, dtype=np.int64)
    counts[leader] = max(counts[leader], min(lacking, max(issued, 1)))
    return counts


def _split(context: Context, state: SelectionState, counts: Ints) -> tuple[Ints, Ints]:
    """A round as a head to wait for, and a tail that keeps the slots busy while the next round is planned.

    Each is a round of its own, with the same share of every candidate's replications. The first round is whole,
    since KN takes its variances from it.
    """
    total = counts.sum()
    if not state.rounds or total <= context.cushion or total == context.remaining:
        return counts, 0 * counts
    tail = counts * max(context.cushion, total // 2 * bool(context.cushion)) // total
    return counts - tail, tail


def _block(context: Context, screening: Screening) -> int:
    """Stages of KN to fetch at once: a tenth of those so far, or enough to keep every worker busy."""
    survivors = len(screening.survivors)
    ahead = min(math.ceil(screening.stages / 10), LARGEST_ROUND // survivors)
    wanted = max(ahead, math.ceil((context.parallelism + context.cushion) / survivors))
    return min(wanted, context.remaining // survivors)


def _round_size(context: Context, state: SelectionState, wanted: int) -> int:
    """Rounds grow with the work done, so that there are few of them, in whole waves of workers."""
    done = int(state.tally.runs.sum())
    size = max(min(done // 4, context.budget // 16, LARGEST_ROUND), FIRST_STAGE)
    if state.kept:
        size = min(size, state.kept.room)
    if wanted == 1:
        size = min(size, max(int(state.tally.runs[state.leader]) // 2, FIRST_STAGE))
    size = math.ceil(max(size, context.cushion + 1) / context.parallelism) * context.parallelism
    return context.remaining if context.remaining < 1.5 * size else size
