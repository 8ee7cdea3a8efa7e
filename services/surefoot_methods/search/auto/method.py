"""`auto` as the engine sees it."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Steps, collect, simulate
from surefoot_methods.errors import invalid
from surefoot_methods.search.auto import headroom, tuning
from surefoot_methods.search.auto.design import capacity, choice_count
from surefoot_methods.search.auto.finalists import finalists
from surefoot_methods.search.auto.model import penalised, spreads
from surefoot_methods.search.auto.opening import handed_over, opening_end, opens_globally, stays_global
from surefoot_methods.search.auto.pool import Pool
from surefoot_methods.search.auto.race import Race
from surefoot_methods.search.auto.search import Search
from surefoot_methods.search.auto.sweep import Sweep
from surefoot_methods.search.bayes import closing
from surefoot_methods.search.bayes import method as bayes
from surefoot_methods.search.bayes.campaign import Campaign
from surefoot_methods.search.bayes.ladder import careless
from surefoot_methods.search.discrete import Discrete, DiscreteState, is_combinatorial
from surefoot_methods.search.prospects import Forecaster, Prospects
from surefoot_methods.search.scales import Scales
from surefoot_methods.space import Space


class AutoState(State):
    race: Race | None = None
    sweep: Sweep | None = None
    """In place of the race, if the variables are many. Both are in the coordinates of `Scales`."""
    plain: bool = False
    """Whether those are the job's own, as in a search that version 1 began."""
    campaign: Campaign | None = None
    """The global search that comes before the race, in the same coordinates."""
    learnt: bool = False
    """Whether any fit so far has shown more than noise."""
    discrete: DiscreteState | None = None
    """In place of both, for orders, subsets and many switches. It is in the job's own coordinates."""


class Auto(Method[AutoState], Forecaster):
    """A global model first, then local regression on an adaptive ellipsoid; takes any job and needs no tuning.

    It opens as `bayes` does, and on a small budget that is all. Then each iteration samples mirrored pairs around
    a centre, fits a polynomial to every nearby sample so far, and steps to the best point that the fit can vouch
    for. The ellipsoid is kept as wide as the fit allows, since a wide design sees a slope through noise. It
    proves nothing by itself: the job's guarantee comes from the selection that follows.
    """

    name: ClassVar[str] = "auto"
    state_type: ClassVar[type[State]] = AutoState
    handles: ClassVar[Handles] = Discrete.handles
    version: ClassVar[int] = 2
    uses_common: ClassVar[bool] = True

    @classmethod
    def upgrade(cls, stored: dict[str, Any], version: int) -> dict[str, Any]:
        return {"plain": True, "learnt": True} | stored

    def check(self, context: Context) -> None:
        if (count := choice_count(context.space)) > tuning.MOST_CHOICES:
            raise invalid(
                "variables",
                f"have {count:,} choices in all, and auto takes at most {tuning.MOST_CHOICES:,}; "
                "make an ordered variable an int, or use the method mgps-rs",
            )

    def reserve(self, context: Context) -> int:
        """Little, as the model has weighed the finalists already, unless limits have to be confirmed."""
        if stays_global(context) and not is_combinatorial(context.space):
            return bayes.reserve(context)
        if context.tolerances:
            return context.budget // tuning.LIMITS_RESERVE_DIVISOR
        least = min(context.budget // tuning.LEAST_RESERVE_DIVISOR, tuning.LEAST_RESERVE)
        return max(context.budget // tuning.RESERVE_DIVISOR, least)

    def begin(self, context: Context) -> AutoState:
        if is_combinatorial(context.space):
            return AutoState(best=context.starts[0], discrete=Discrete().begin(context))
        inner = Scales(context.space, plain=False).context(context)
        scaleless = (
            inner.space.dimension <= tuning.MOST_TOGETHER and careless(inner.space, inner.starts[0]).any()
        )
        if opens_globally(inner) or scaleless:
            return AutoState(best=context.starts[0], campaign=Campaign.begin(inner))
        start, *others = inner.starts
        nowhere = np.empty((0, len(start)))
        if inner.space.dimension > tuning.MOST_TOGETHER:
            waiting = np.vstack([nowhere, *others, *_best_known(inner)])
            return AutoState(best=context.starts[0], sweep=Sweep.at(inner.space, start, waiting))
        leader = Search.at(inner.space, start).but(pool=_known(inner))
        race = Race(leader=leader, waiting=np.vstack([nowhere, *others]), tried=nowhere)
        return AutoState(best=context.starts[0], race=race)

    def iterate(self, context: Context, state: AutoState, rng: np.random.Generator) -> Steps[AutoState]:
        if state.discrete:
            after = yield from Discrete().iterate(context, state.discrete, rng)
            return state.but(discrete=after, **{name: getattr(after, name) for name in State.model_fields})
        scales = Scales(context.space, plain=state.plain)
        iteration = _swept if context.space.dimension > tuning.MOST_TOGETHER else _raced
        iteration = _opened if state.campaign else iteration
        return (yield from scales.steps(iteration(scales.context(context), scales, state, rng)))

    def finalists(self, context: Context, state: AutoState) -> list[Floats]:
        if state.discrete:
            return Discrete().finalists(context, state.discrete)
        scales = Scales(context.space, plain=state.plain)
        if state.campaign:
            found = closing.finalists(scales.context(context), state.campaign)
        elif state.sweep:
            found = state.sweep.finalists(scales.context(context))
        else:
            assert state.race is not None
            inner, leader = scales.context(context), state.race.leader
            found = finalists(inner, leader) + state.race.challengers()
            if not (state.learnt or len(inner.starts) > 1 or inner.tolerances) and headroom.is_blind(
                inner, leader
            ):
                found.insert(0, inner.starts[0])  # any way that it has come was led by noise
        distinct: dict[object, Floats] = {}
        for x in map(scales.outward, found):
            distinct.setdefault(context.space.key(x), x)
        return list(distinct.values())

    def prospects(self, context: Context, state: AutoState, finalists: Floats) -> Prospects:
        scales = Scales(context.space, plain=state.plain)
        if state.campaign:
            return closing.prospects(scales.context(context), state.campaign, scales.inward(finalists))
        if state.race:
            inner, leader = scales.context(context), state.race.leader
            return headroom.prospects(inner, leader, scales.inward(finalists), learnt=state.learnt)
        return Prospects(doubt="no_model")


def _opened(context: Context, scales: Scales, state: AutoState, rng: np.random.Generator) -> Steps[AutoState]:
    """An iteration of the global search or, once that has ended, the first of the local one."""
    assert state.campaign is not None
    if (end := opening_end(context, state.campaign)) > context.spent:
        campaign = yield from state.campaign.step(context, end, rng)
        return state.but(campaign=campaign, **bayes.showing(campaign, scales))
    if context.in_flight:
        return state.but(campaign=state.campaign.landed((yield from collect(context.in_flight))))
    race = yield from handed_over(context, state.campaign).step(context, rng)
    after = state.but(campaign=None, race=race, learnt=state.campaign.signal > 0)
    return _showing(after, race.leader, "leader", context.space, scales.outward, scales.logs)


def _raced(context: Context, scales: Scales, state: AutoState, rng: np.random.Generator) -> Steps[AutoState]:
    """An iteration of a search in all variables at once."""
    race = state.race
    assert race is not None
    if not race.leader.spent and _can_survey(context, race.waiting):
        (best, *others), fresh = yield from _survey(context, race.leader.anchor, race.waiting)
        leader = Search.at(context.space, best).but(pool=race.leader.pool).having(fresh)
        return state.but(race=race.but(leader=leader, waiting=np.array(others)))
    after = yield from race.step(context, rng)
    who = "leader" if after.leader.spent != race.leader.spent else "rival"
    return _showing(state.but(race=after), after.leader, who, context.space, scales.outward, scales.logs)


def _swept(context: Context, scales: Scales, state: AutoState, rng: np.random.Generator) -> Steps[AutoState]:
    """An iteration of a search in sections. One that was stored as a race goes on from its best point."""
    space = context.space
    sweep = state.sweep or Sweep.at(space, scales.inward(state.best), np.empty((0, space.dimension)))
    if not sweep.search and _can_survey(context, sweep.waiting):
        (best, *_), _ = yield from _survey(context, sweep.through, sweep.waiting)
        return state.but(best=scales.outward(best), sweep=Sweep.at(space, best, sweep.waiting[:0]))
    sweep = yield from sweep.step(context, rng)
    assert sweep.search is not None
    section = sweep.section(space)
    return _showing(
        state.but(race=None, sweep=sweep),
        sweep.search,
        "leader",
        section,
        lambda x: scales.outward(section.outward(x)),
        np.flatnonzero(np.isin(sweep.free, scales.logs)).tolist(),
    )


def _showing(
    state: AutoState,
    leader: Search,
    who: str,
    space: Space,
    outward: Callable[[Floats], Floats],
    logs: list[int],
) -> AutoState:
    """With the fields that the engine reads. `outward` takes the leader's `space` to the job's."""
    outlook, widths = leader.outlook, leader.frame.widths
    assert outlook is not None
    assert leader.pool is not None
    widths[logs] *= np.exp(leader.frame.centre[logs])
    log = {
        "search": who,
        "widths": {name: width for name, width in zip(space.names, widths.tolist(), strict=True) if width},
        "expected_gain": outlook.gain,
        "noise_share": outlook.noise_share,
    }
    return state.but(
        best=outward(leader.best),
        value=float(outlook.outputs[0]),
        error=outlook.error,
        log=log,
        learnt=state.learnt
        or outlook.evidence > tuning.LEARNT + leader.frame.size / tuning.DIRECTIONS_PER_EVIDENCE,
        shape=outward(leader.pool.points[-tuning.MOST_PICTURED :]),
    )


def _known(context: Context) -> Pool | None:
    """The best of the samples that the job came with."""
    known = [sample for sample in context.known if sample.count and context.space.contains(sample.x)]
    if not known:
        return None
    pool = Pool.of(known, np.ones(len(known), dtype=np.int64))
    return pool.trimmed(-penalised(pool.means, spreads(pool.means)), capacity(context.space) // 2)


def _best_known(context: Context) -> list[Floats]:
    """The best of those samples, unless it is a start."""
    if (pool := _known(context)) is None:
        return []
    best = pool.points[penalised(pool.means, spreads(pool.means)).argmin()]
    return [] if (best == context.starts).all(axis=1).any() else [best]


def _can_survey(context: Context, others: Floats) -> bool:
    return len(others) > 0 and context.remaining >= 2 * tuning.BUDGET_PER_START


def _survey(context: Context, start: Floats, others: Floats) -> Steps[tuple[Floats, Pool]]:
    """Try every start. Return them, the best first, and their samples."""
    starts = np.vstack([start, others])[: context.remaining // tuning.BUDGET_PER_START]
    each = int(
        np.clip(context.remaining // (tuning.SURVEY_DIVISOR * len(starts)), 1, tuning.MOST_SURVEY_RUNS)
    )
    fresh = Pool.of((yield from simulate(starts, each)), np.ones(len(starts), dtype=np.int64))
    merits = np.where(fresh.failures == each, np.inf, penalised(fresh.means, spreads(fresh.means)))
    return starts[np.argsort(merits, kind="stable")], fresh
