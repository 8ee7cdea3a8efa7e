"""`auto` as the engine sees it."""

from typing import Any, ClassVar

import numpy as np

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Handles, Method, State
from surefoot_methods.core.sampling import Steps, simulate
from surefoot_methods.errors import invalid
from surefoot_methods.search.auto import tuning
from surefoot_methods.search.auto.design import capacity, choice_count
from surefoot_methods.search.auto.finalists import finalists
from surefoot_methods.search.auto.model import penalised, spreads
from surefoot_methods.search.auto.pool import Pool
from surefoot_methods.search.auto.race import Race
from surefoot_methods.search.auto.scales import Scales
from surefoot_methods.search.auto.search import Search


class AutoState(State):
    race: Race
    """In the coordinates of `Scales`."""
    plain: bool = False
    """Whether those are the job's own, as in a search that version 1 began."""


class Auto(Method[AutoState]):
    """Local Bayesian regression on an adaptive ellipsoid; takes any job and needs no tuning.

    Each iteration samples mirrored pairs around a centre, fits a polynomial to every nearby sample so
    far, and steps to the best point that the fit can vouch for. The ellipsoid is kept as wide as the fit
    allows, since a wide design sees a slope through noise. It is a local method with restarts, and it
    proves nothing by itself: the job's guarantee comes from the selection that follows.
    """

    name: ClassVar[str] = "auto"
    state_type: ClassVar[type[State]] = AutoState
    handles: ClassVar[Handles] = Handles.EVERYTHING
    version: ClassVar[int] = 2
    uses_common: ClassVar[bool] = True

    @classmethod
    def upgrade(cls, stored: dict[str, Any], version: int) -> dict[str, Any]:
        return {"plain": True} | stored

    def check(self, context: Context) -> None:
        if (count := choice_count(context.space)) > tuning.MOST_CHOICES:
            raise invalid(
                "variables",
                f"have {count:,} choices in all, and auto takes at most {tuning.MOST_CHOICES:,}; "
                "make an ordered variable an int, or use the method mgps-rs",
            )

    def reserve(self, context: Context) -> int:
        """Little, as the model has weighed the finalists already, unless limits have to be confirmed."""
        if context.tolerances:
            return context.budget // tuning.LIMITS_RESERVE_DIVISOR
        least = min(context.budget // tuning.LEAST_RESERVE_DIVISOR, tuning.LEAST_RESERVE)
        return max(context.budget // tuning.RESERVE_DIVISOR, least)

    def begin(self, context: Context) -> AutoState:
        inner = Scales(context.space, plain=False).context(context)
        start, *others = inner.starts
        nowhere = np.empty((0, len(start)))
        leader = Search.at(inner.space, start).but(pool=_known(inner))
        race = Race(leader=leader, waiting=np.vstack([nowhere, *others]), tried=nowhere)
        return AutoState(best=context.starts[0], race=race)

    def iterate(self, context: Context, state: AutoState, rng: np.random.Generator) -> Steps[AutoState]:
        race, scales = state.race, Scales(context.space, plain=state.plain)
        context = scales.context(context)
        if not race.leader.spent and len(race.waiting) and context.remaining >= 2 * tuning.BUDGET_PER_START:
            return state.but(race=(yield from scales.steps(_survey(context, race))))
        race = yield from scales.steps(race.step(context, rng))
        leader, outlook = race.leader, race.leader.outlook
        assert outlook is not None
        assert leader.pool is not None
        widths = leader.frame.widths
        widths[scales.logs] *= np.exp(leader.frame.centre[scales.logs])
        log = {
            "search": "leader" if leader.spent != state.race.leader.spent else "rival",
            "widths": {
                name: width for name, width in zip(context.space.names, widths.tolist(), strict=True) if width
            },
            "expected_gain": outlook.gain,
            "noise_share": outlook.noise_share,
        }
        return AutoState(
            best=scales.outward(leader.anchor if outlook.checkable else leader.frame.centre),
            value=float(outlook.outputs[0]),
            error=outlook.error,
            log=log,
            shape=scales.outward(leader.pool.points[-tuning.MOST_PICTURED :]),
            race=race,
            plain=state.plain,
        )

    def finalists(self, context: Context, state: AutoState) -> list[Floats]:
        scales = Scales(context.space, plain=state.plain)
        found = finalists(scales.context(context), state.race.leader) + state.race.challengers()
        distinct: dict[object, Floats] = {}
        for x in map(scales.outward, found):
            distinct.setdefault(context.space.key(x), x)
        return list(distinct.values())


def _known(context: Context) -> Pool | None:
    """The best of the samples that the job came with."""
    known = [sample for sample in context.known if sample.count and context.space.contains(sample.x)]
    if not known:
        return None
    pool = Pool.of(known, np.ones(len(known), dtype=np.int64))
    return pool.trimmed(-penalised(pool.means, spreads(pool.means)), capacity(context.space) // 2)


def _survey(context: Context, race: Race) -> Steps[Race]:
    """Try every start, and lead from the best. The others wait for a turn as rivals, the best first."""
    starts = np.vstack([race.leader.anchor, race.waiting])[: context.remaining // tuning.BUDGET_PER_START]
    each = int(
        np.clip(context.remaining // (tuning.SURVEY_DIVISOR * len(starts)), 1, tuning.MOST_SURVEY_RUNS)
    )
    fresh = Pool.of((yield from simulate(starts, each)), np.ones(len(starts), dtype=np.int64))
    merits = np.where(fresh.failures == each, np.inf, penalised(fresh.means, spreads(fresh.means)))
    best, *others = starts[np.argsort(merits, kind="stable")]
    leader = Search.at(context.space, best).but(pool=race.leader.pool).having(fresh)
    return race.but(leader=leader, waiting=np.array(others))
