"""A global search: fill the window, and then fit, recommend and choose the next stage, in turns."""

from itertools import islice
from typing import Self

import numpy as np

from surefoot_methods.arrays import Floats, PackedFloats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.method import Context
from surefoot_methods.core.sampling import Samples, Steps, collect, submit
from surefoot_methods.search.bayes import tuning
from surefoot_methods.search.bayes.acquisition import Rivalry
from surefoot_methods.search.bayes.atlas import Atlas
from surefoot_methods.search.bayes.candidates import candidates, first_design
from surefoot_methods.search.bayes.check import upset
from surefoot_methods.search.bayes.history import History
from surefoot_methods.search.bayes.ladder import climb
from surefoot_methods.search.bayes.response import Lesson
from surefoot_methods.search.bayes.schedule import Errand, Schedule, errand_of
from surefoot_methods.search.bayes.window import Window


class Campaign(Checkpoint):
    """A global search's memory."""

    window: Window
    best: PackedFloats
    history: History | None = None
    lessons: tuple[Lesson, ...] = ()
    """One for each output. There are none until the window has been filled."""
    plan: Errand | None = None
    flying: Errand | None = None
    probed: bool = False
    """Whether the scale has been sought."""
    signal: float = 0.0
    """Above zero once the samples show more than noise."""
    sharp: bool = False
    """Whether the surface has shown detail that is too fine for the model, which a local search follows better."""
    value: float | None = None
    error: float | None = None

    @classmethod
    def begin(cls, context: Context) -> Self:
        known = [each for each in context.known if each.count and context.space.contains(each.x)]
        history = History.of(known, np.arange(len(known))).trimmed(tuning.MOST_KNOWN) if known else None
        good = [history.points[history.standing().argmin()]] if history else []
        window = Window.around(context.space, np.array([*context.starts, *good]))
        return cls(window=window, best=context.starts[0], history=history)

    def step(self, context: Context, end: int, rng: np.random.Generator) -> Steps[Self]:
        """One iteration of a search that is to stop, with nothing in flight, when `end` replications are spent."""
        if not self.probed:
            return (yield from self._probed(context, end, rng))
        plan, flying = self.plan, self.flying if context.in_flight else None
        if plan is None or plan.size > end - context.spent:  # it is new, or the budget has changed
            plan = self._replanned(context, Schedule(context, context.spent, end), rng)
        stays = bool(context.cushion) and plan.size < end - context.spent
        sent = plan.halves() if stays and not flying else [plan]
        due = [*([flying] if flying else []), *sent]
        flying = due.pop() if stays and len(due) > 1 else None
        if context.in_flight or flying:
            for errand in sent:
                yield from submit(errand.stage())
            samples = iter((yield from collect(len(due))))
        else:
            samples = iter((yield plan.stage()))
        campaign = self.but(flying=flying, plan=None)
        for errand in due:
            campaign = campaign._having(History.of(list(islice(samples, len(errand.points))), errand.seeds))
        return campaign._learnt(context, Schedule(context, context.spent + plan.size, end), rng)

    def landed(self, samples: list[Samples]) -> Self:
        """With the samples of its stage in flight, if it is to end sooner than it had planned."""
        assert self.flying is not None
        return self._having(History.of(samples, self.flying.seeds)).but(flying=None)

    def atlas(self, context: Context, *, learn: bool = False) -> Atlas | None:
        """None while the window holds no success."""
        history = self.history
        if history is None or not history.counts[self.window.holds(history.points)].any():
            return None
        return Atlas(context, self.window, history, self.lessons, learn=learn)

    def _having(self, fresh: History) -> Self:
        return self.but(history=(self.history + fresh if self.history else fresh).trimmed(tuning.MOST_POINTS))

    def _probed(self, context: Context, end: int, rng: np.random.Generator) -> Steps[Self]:
        reach, taken = yield from climb(context, self.best, rng)
        if not taken:
            return (yield from self.but(probed=True).step(context, end, rng))
        campaign = self._having(History.of(taken, np.arange(len(taken))))
        assert campaign.history is not None
        good = np.array([*context.starts, campaign.history.points[campaign.history.standing().argmin()]])
        low = np.where(np.isinf(reach), self.window.low, np.minimum(self.best - reach, good.min(axis=0)))
        high = np.where(np.isinf(reach), self.window.high, np.maximum(self.best + reach, good.max(axis=0)))
        return campaign.but(probed=True, window=Window.within(context.space, low, high))

    def _replanned(self, context: Context, schedule: Schedule, rng: np.random.Generator) -> Errand:
        if self.lessons and (atlas := self.atlas(context)):
            return self._chosen(*self._rivalry(atlas, rng), schedule)
        return self._design(context, schedule, rng)

    def _design(self, context: Context, schedule: Schedule, rng: np.random.Generator) -> Errand:
        """The starts that have not run, and points all over the window: fewer, if it holds some already."""
        seen = np.empty((0, len(self.best))) if self.history is None else self.history.points
        starts = [
            x for x in context.starts if self.window.holds(x) and not np.isclose(seen, x).all(axis=1).any()
        ]
        starts = starts[: max(schedule.left // 4, 1)]
        wanted = max(schedule.design - int(self.window.holds(seen).sum()) + 1, schedule.design // 2, 1)
        layout = schedule.layout(len(starts) + wanted, design=True)
        count = len(layout[0])
        others = first_design(context.space, self.window, max(count - len(starts), 1), rng)
        return errand_of(np.vstack([*starts, others])[:count], layout)

    def _learnt(self, context: Context, schedule: Schedule, rng: np.random.Generator) -> Self:
        if (atlas := self.atlas(context, learn=True)) is None:
            return self
        space, history = context.space, atlas.history
        signal = self.signal if self.signal > tuning.PLAIN_SIGNAL else max(atlas.signal(), -1e9)
        inside = history.only(self.window.holds(history.points))
        best = atlas.optimum(np.vstack([self.best, inside.points[inside.standing() < tuning.STARTS]]), rng)
        rivalry, pending = self.but(best=best)._rivalry(atlas, rng)
        if (rivalry.merit < rivalry.merit[0] - tuning.CAUTION * rivalry.doubt).any():
            best = atlas.optimum(np.array([best, rivalry.candidates[rivalry.merit.argmin()]]), rng)
        if signal <= 0:  # the model's optimum would only follow the noise
            best = context.starts[0] if self.window.holds(context.starts[0]) else self.best
        elif schedule.left <= 0 and not atlas.limits and self.window.holds(context.starts[0]):
            best = atlas.hedged(context.starts[0], best)
        (mean, *_), (deviation, *_) = atlas.predict(best[None])
        low, value, high = atlas.objective.link.inverse(mean + deviation * np.array([-1, 0, 1]))
        sharp = self.sharp or atlas.objective.link.bend > tuning.STEEPEST
        if (rival := upset(inside, value)) and rival.confirmed:
            best, value, sharp = rival.x, rival.mean, True
            low, high, signal = value - rival.error, value + rival.error, max(signal, 1.0)
        lessons = tuple(response.lesson() for response in atlas.responses)
        campaign = self.but(
            history=history,
            lessons=lessons,
            signal=signal,
            sharp=sharp,
            best=best,
            value=value,
            error=(high - low) / 2,
        )
        if schedule.left <= 0:
            return campaign
        window = self.window.grown(space, best) if signal > 0 else self.window.widened(space)
        if (
            window is None
            and signal > tuning.PLAIN_SIGNAL
            and atlas.is_quiet(best)
            and schedule.left >= tuning.ZOOM_ROOM * schedule.design
        ):
            window = self.window.zoomed(space, best, rivalry.candidates[rivalry.winners])
            campaign = campaign.but(sharp=sharp or window is not None)
        if window and schedule.left >= schedule.design:
            return campaign.but(window=window, lessons=())
        plan = self._chosen(rivalry, pending, schedule)
        if rival and not rival.confirmed:  # the last point on each seed makes way
            last = np.append(np.diff(plan.seeds) > 0, True)
            last[np.flatnonzero(last)[tuning.UPSET_RUNS - 1 :]] = False
            plan = plan.but(points=np.where(last[:, None], rival.x, plan.points))
        return campaign.but(plan=plan)

    def _rivalry(self, atlas: Atlas, rng: np.random.Generator) -> tuple[Rivalry, int]:
        """The last so many of its candidates are the points in flight."""
        pending: Floats = self.flying.points if self.flying else self.best[None][:0]
        return Rivalry(atlas, np.vstack([candidates(atlas, self.best, rng), pending]), rng), len(pending)

    @staticmethod
    def _chosen(rivalry: Rivalry, pending: int, schedule: Schedule) -> Errand:
        counts, seeds = schedule.layout(schedule.stage)
        count = len(rivalry.candidates)
        if count - pending < tuning.SHARED_BLOCK:  # too few distinct points to fill a seed
            seeds = np.arange(len(seeds))
        return errand_of(
            rivalry.choose(seeds, int(counts[0]), np.arange(count - pending, count)), (counts, seeds)
        )
