"""The surfaces of all outputs together, and the point that they recommend."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from surefoot_methods.arrays import Floats, Mask
from surefoot_methods.core.method import Context
from surefoot_methods.search.bayes import tuning
from surefoot_methods.search.bayes.history import History
from surefoot_methods.search.bayes.response import Lesson, Response
from surefoot_methods.search.bayes.window import Window
from surefoot_methods.search.moves import adjacent
from surefoot_methods.stats.gaussian import Observations


class Atlas:
    """The objective, each requirement's excess and, once a replication has failed, the share that fail.

    That share is one more limit, so the objective is fitted to successes alone and has no cliff to follow.
    Values are those of each output's process, behind its link. The window must hold a success.
    """

    def __init__(
        self, context: Context, window: Window, history: History, lessons: Sequence[Lesson], *, learn: bool
    ) -> None:
        self.space, self.window = context.space, window
        inside = window.holds(history.points)
        used = inside & (history.counts > 0)
        good, levels, self.responses = history.only(used), history.levels.copy(), []
        x, categorical, earlier = self.unit(good.points), self.space.categorical, iter(lessons)
        for i in range(levels.shape[1]):
            data = Observations(
                x, good.means[:, i], categorical, good.counts, good.untied_scatter(i), seeds=good.seeds
            )
            self.responses.append(Response.fit(data, good.levels[:, i], next(earlier, None), learn=learn))
            levels[used, i] = self.responses[i].levels()
        self.history, self.tolerances = history.but(levels=levels), list(context.tolerances)
        edges = [0.0] * len(self.tolerances)
        if (seen := history.only(inside)).failures.any():
            share = seen.failures / seen.runs
            data, lesson = (
                Observations(self.unit(seen.points), share, categorical, seen.runs),
                next(earlier, None),
            )
            start, steps = (
                (lesson.hyperparameters, tuning.STEPS * learn) if lesson else (None, tuning.FIRST_STEPS)
            )
            self.responses.append(Response(data, share, tuning.STRAIGHTEST, start, steps, even=True))
            edges.append(self.responses[-1].levels().min() + tuning.FAILURES)
            self.tolerances.append(np.inf)
        self.objective, *self.limits = self.responses
        self.edges = np.array([one.link(edge) for one, edge in zip(self.limits, edges, strict=True)])
        """Each limit, and next the far end of its tolerance."""
        self.far_edges = np.array([one.link(t) for one, t in zip(self.limits, self.tolerances, strict=True)])
        self.spreads = np.array([response.spread for response in self.responses])

    def signal(self) -> float:
        """Above zero if some output shows more than noise."""
        strongest = -np.inf
        for response in self.responses:
            if strongest < tuning.PLAIN_SIGNAL:
                strongest = max(strongest, response.signal())
        return strongest

    def is_quiet(self, x: Floats) -> bool:
        """Whether the noise and the doubt at a point are tiny beside the spread of every output."""
        means, deviations = self.predict(x[None])
        noise = np.sqrt([one.noise(mean)[0] for one, mean in zip(self.responses, means, strict=True)])
        return bool((np.hypot(noise, deviations[:, 0]) < tuning.QUIET * self.spreads).all())

    def unit(self, x: Floats) -> Floats:
        return self.window.unit(self.space, x)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each output, a row each, at each point."""
        u = self.unit(x)
        means, variances = np.array([one.process.predict(u) for one in self.responses]).transpose(1, 0, 2)
        return means, np.sqrt(variances)

    def aims(self, deviations: Floats, most: Floats | None = None) -> Floats:
        """What each limited output should stay under: its limit, any lower `most`, and surely its tolerance."""
        edges = self.edges if most is None else np.minimum(self.edges, most)
        return np.asarray(np.minimum(edges[:, None], self.far_edges[:, None] - tuning.SURE * deviations[1:]))

    def penalised(self, values: Floats, aims: Floats) -> Floats:
        """The objective plus an exact penalty on each miss. The first axis is that of the outputs."""
        misses = np.tensordot(self.spreads[0] / self.spreads[1:], np.maximum(values[1:] - aims, 0), 1)
        return np.asarray(values[0] + tuning.PENALTY * misses)

    def merit(self, x: Floats, most: Floats | None = None) -> Floats:
        """Lower is better. The limited outputs are held under their aims."""
        return self.judged(*self.predict(x), most)

    def judged(self, means: Floats, deviations: Floats, most: Floats | None = None) -> Floats:
        return np.asarray(self.penalised(means, self.aims(deviations, most)) + tuning.CAUTION * deviations[0])

    def optimum(self, starts: Floats, rng: np.random.Generator, most: Floats | None = None) -> Floats:
        """The best point downhill from the best start: over real numbers, then on the grid and among choices."""
        space, x = self.space, starts[self.merit(starts, most).argmin()]
        whole = space.discrete | space.categorical
        options = np.array([x, self._descended(x, space.numeric, most)])
        if not whole.any():
            return np.asarray(options[self.merit(options, most).argmin()])
        ends = np.array([self._walked(x, rng, most) for x in np.unique(options, axis=0)])
        x = ends[self.merit(ends, most).argmin()]
        options = np.array([x, self._descended(x, ~whole, most)])
        return np.asarray(options[self.merit(options, most).argmin()])

    def hedged(self, start: Floats, best: Floats) -> Floats:
        """Only part of the way from the start to the best point, if nothing shows that the model is right.

        Rare, huge values can pass for a signal, and then the model's optimum is no better than a random point.
        A start usually is.
        """
        (before, after), (_, doubt) = (rows[0] for rows in self.predict(np.array([start, best])))
        if before - after >= tuning.CLEAR_LEAD * doubt or self.objective.foresight() > tuning.FORESIGHT:
            return best
        share = (max(before - after, 0) / (tuning.CLEAR_LEAD * doubt)) ** 2
        nearer = best if share > 0.5 else start
        x = self.space.repair(np.where(self.space.numeric, start + share * (best - start), nearer))
        return x if self.predict(x[None])[0][0, 0] <= before else nearer

    def _walked(self, x: Floats, rng: np.random.Generator, most: Floats | None) -> Floats:
        for _ in range(tuning.MOST_MOVES):
            options = np.vstack([x, adjacent(self.space, x, rng)])
            if not (best := self.merit(options, most).argmin()):
                break
            x = options[best]
        return x

    def _descended(self, x: Floats, free: Mask, most: Floats | None) -> Floats:
        """A smooth program in the `free` coordinates, with a slack for each limit, and then repaired."""
        space, window, first = self.space, self.window, self.unit(x[None])[0]
        if not (size := int((free := free & space.active(x)).sum())):
            return x
        count, span = len(self.limits), window.span[free]
        aims = self.aims(self.predict(x[None])[1], most)[:, 0]

        @lru_cache(maxsize=len(self.responses))
        def at_step(response: Response, step: bytes) -> tuple[float, Floats]:
            u = first.copy()
            u[free] += np.frombuffer(step)
            value, slope = response.process.mean_with_slope(u)
            return value, slope[free]

        def at(response: Response, v: Floats) -> tuple[float, Floats]:
            return at_step(response, v[:size].tobytes())

        def cost(v: Floats) -> tuple[float, Floats]:
            value, slope = at(self.objective, v)
            slope = np.append(slope / self.spreads[0], [tuning.PENALTY] * count)
            return value / self.spreads[0] + tuning.PENALTY * v[size:].sum(), slope

        def room(v: Floats) -> Floats:
            return np.asarray(v[size:] + (aims - [at(one, v)[0] for one in self.limits]) / self.spreads[1:])

        def room_slopes(v: Floats) -> Floats:
            return np.hstack([[-at(one, v)[1] / one.spread for one in self.limits], np.eye(count)])

        constraints = [{"type": "ineq", "fun": room, "jac": room_slopes}] if count else []
        for kind, a, b in (("ineq", space.a, space.b), ("eq", space.a_eq, space.b_eq)):
            lengths = np.linalg.norm(rows := a[:, free] * span, axis=1)
            if (moving := lengths > 0).any():
                rows = np.pad(rows[moving] / lengths[moving, None], ((0, 0), (0, count)))
                left = (b - a @ x)[moving] / lengths[moving]
                constraints.append(
                    {"type": kind, "fun": lambda v, r=rows, k=left: k - r @ v, "jac": lambda _, r=rows: -r}
                )
        if space.curves:
            constraints += space.curves.for_solver(x, np.diag(window.span)[:, free], np.zeros(size))
        v = np.zeros(size + count)
        v[size:] = np.maximum(-room(v), 0)
        bounds = [*((min(-u, 0), max(1 - u, 0)) for u in first[free]), *[(0, None)] * count]
        options = {"maxiter": tuning.SOLVER_ITERATIONS, "ftol": tuning.SOLVER_TOLERANCE}
        v = minimize(
            cost, v, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
        ).x
        y = x.copy()
        y[free] += np.nan_to_num(v[:size]) * span
        for bound in (space.lower, space.upper):  # 2e-17 should read as 0
            y = np.where(np.abs(y - bound) < 1e-9 * window.span, bound, y)
        return space.repair(y)
