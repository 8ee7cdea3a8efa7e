"""Automated response surface methodology: the options, and one iteration from end to end."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from surefoot_methods.arrays import Floats
from surefoot_methods.core.method import Context, Handles, Method
from surefoot_methods.core.sampling import Steps
from surefoot_methods.errors import invalid
from surefoot_methods.search.rsm.experiment import Experiment, first_iteration_size
from surefoot_methods.search.rsm.line_search import line_search
from surefoot_methods.search.rsm.recipes import RECIPES, Design, LineRule, Preset, Recipe
from surefoot_methods.search.rsm.region import RegionOfInterest, width_limits
from surefoot_methods.search.rsm.state import EndedRun, Reading, RsmRun, RsmState
from surefoot_methods.search.rsm.stopping import differs, rule_met
from surefoot_methods.search.rsm.strategies import STRATEGIES, Decision, Move, Strategy
from surefoot_methods.space import Space
from surefoot_methods.space.variable import Number, Whole

MOST_VARIABLES = {"full": 12, "fractional": 60}
MOST_RESTARTS = 100
MOST_PRECISION = 1e9


class Rsm(Method[RsmState]):
    """Response surface methodology: fit a plane or a quadratic to a small design, and step downhill.

    After Nicolai and Dekker (2005) and Neddermeijer and others (1999). It suits a smooth response of up
    to about ten numeric variables, and explains each step by a fit and its tests. It is a local search
    and guarantees nothing; its tests assume independent noise of one size across the region.

    Unlike the papers, it reduces noise by whole replications, keeps to linear constraints and grids, and
    by default sizes the region by the rules in `strategies.Adaptive`.
    """

    name = "rsm"
    state_type = RsmState
    handles = Handles.INTEGERS | Handles.CONSTRAINTS

    preset: Preset = "adaptive"
    """Our own rules, or one of the papers' algorithms. The options below change single parts of it."""
    restart: Annotated[int, Field(ge=0, le=MOST_RESTARTS)] = 0
    """How many times to search again with the region at its first size; `true` is once."""
    restart_from: Literal["best", "start", "random"] = "best"
    """Where a restart begins."""
    design: Design | None = None
    """The full two-level factorial, or the richest fraction of it that the budget affords."""
    line_search: LineRule | None = None
    """The rule that ends a search along the steepest descent."""
    patience: Annotated[Whole, Field(ge=1)] | None = None
    """End a run after this many iterations without a significant change at the centre."""
    tolerance: Annotated[Number, Field(gt=0)] | None = None
    """End a run when the centre moves by less than this share of a first step."""
    run_budget: Annotated[Whole, Field(ge=1)] | None = None
    """End a run before it takes more replications than this."""

    @property
    def recipe(self) -> Recipe:
        parts = ("design", "line_search", "patience", "tolerance", "run_budget")
        changes = {part: value for part in parts if (value := getattr(self, part)) is not None}
        return replace(RECIPES[self.preset], **changes) if changes else RECIPES[self.preset]

    def check(self, context: Context) -> None:
        recipe, dimension = self.recipe, context.space.dimension
        if dimension > MOST_VARIABLES[recipe.design]:
            remedy = "design: fractional" if dimension <= MOST_VARIABLES["fractional"] else "method: auto"
            limit = f"a {recipe.design} factorial takes at most {MOST_VARIABLES[recipe.design]}"
            raise invalid("method.design", f"there are {dimension} variables, but {limit}; use {remedy}")
        size = first_iteration_size(recipe, dimension, self._run_share(context))
        need = f"one iteration of rsm on {dimension} variables needs {size} replications"
        if recipe.run_budget is not None and recipe.run_budget < size:
            raise invalid("method.run_budget", f"it is {recipe.run_budget}, but {need}; raise it")
        if context.budget < size * (self.restart + 1):
            runs = f" in each of {self.restart + 1} runs" if self.restart else ""
            remedy = "set design: fractional" if recipe.design == "full" else "use method: auto"
            raise invalid(
                "budget", f"the search gets {context.budget}, but {need}{runs}; raise budget or {remedy}"
            )

    def begin(self, context: Context) -> RsmState:
        start = context.starts[0]
        return RsmState(best=start, run=_new_run(context.space, start, context.spent))

    def iterate(self, context: Context, state: RsmState, rng: np.random.Generator) -> Steps[RsmState]:
        recipe, run = self.recipe, state.run
        strategy = STRATEGIES[recipe.strategy](recipe)
        region = RegionOfInterest(context.space, run.x, run.widths)
        allowance, limit = self._allowance(context, state)
        experiment = Experiment(recipe, region, self._run_share(context), allowance)
        evaluations = experiment.design_size + recipe.centre_runs * (1 if run.centre else 2)
        if allowance < evaluations:
            log: dict[str, Any] = {"reason": "Too few replications are left for another design."}
            return self._end_run(context, state.but(log=log, shape=None), limit, rng)
        experiment.replications = strategy.replications(run, allowance // evaluations)

        log = {"run": len(state.earlier) + 1, "replications": experiment.replications}
        centre = run.centre or (yield from experiment.read_centre(run.x))
        found = yield from _explore(experiment, strategy, run, centre, context.parallelism, log)
        decision = strategy.decide(run, found)
        after = _advance(recipe, run, found, decision)
        log |= {
            "half_widths": run.widths.tolist(),
            "step": found.step,
            "moved": bool((after.x != run.x).any()),
        }
        log |= {"centre_mean": centre.mean, "trial_mean": found.trial.mean, "reason": decision.reason}

        best = state.but(run=after).answers[0]
        state = state.but(
            run=after, best=best.x, value=best.mean, error=best.error, log=log, shape=experiment.points
        )
        if stop := decision.stop or rule_met(recipe, after, (after.x - run.x) / context.space.scale):
            return self._end_run(replace(context, spent=context.spent + experiment.spent), state, stop, rng)
        return state

    def finalists(self, context: Context, state: RsmState) -> list[Floats]:
        """Each run's answer and the last centre: their means are too noisy to choose by (Nicolai, 6)."""
        points = [state.best, *(reading.x for reading in state.answers), state.run.x]
        return list({context.space.key(x): x for x in points}.values())

    def _run_share(self, context: Context) -> int:
        share = context.budget // (self.restart + 1)
        return min(share, self.run_budget or share)

    def _allowance(self, context: Context, state: RsmState) -> tuple[int, str]:
        """What the run may still spend, and the name of the limit that says so."""
        recipe, limits = self.recipe, [(context.remaining, "budget")]
        if recipe.run_budget is not None:
            limits.append((state.run.began + recipe.run_budget - context.spent, "run_budget"))
        elif recipe.patience is None:
            # Nothing else is sure to end the run, so the runs share the budget evenly.
            share = context.budget * (len(state.earlier) + 1) // (self.restart + 1)
            limits.append((share - context.spent, "run_budget"))
        return min(limits)

    def _end_run(self, context: Context, state: RsmState, rule: str, rng: np.random.Generator) -> RsmState:
        """Stop, or restart with the region at its first size (Nicolai, 2.4)."""
        if rule == "budget":
            return state.but(stop=rule)
        spent = context.spent - state.run.began
        ended = [*state.earlier, EndedRun(answer=state.run.answer, replications=spent, rule=rule)]
        log = state.log | {"runs": [run.log() for run in ended]}
        if len(ended) > self.restart:
            return state.but(stop=rule, log=log)
        if self.restart_from == "random":
            start = context.space.sample(rng, 1)[0]
        else:
            start = state.best if self.restart_from == "best" else context.starts[0]
        run = _new_run(context.space, start, context.spent)
        return state.but(run=run, earlier=ended, log=log)


def _new_run(space: Space, start: Floats, spent: int) -> RsmRun:
    return RsmRun(x=start, widths=space.scale.clip(*width_limits(space, start)), began=spent)


def _explore(
    experiment: Experiment,
    strategy: Strategy,
    run: RsmRun,
    centre: Reading,
    parallelism: int,
    log: dict[str, Any],
) -> Steps[Move]:
    """The building blocks (Nicolai, 2.1): find a point to try, and measure it. Adds to `log`."""
    recipe, region = experiment.recipe, experiment.region
    if run.order == 1:
        plane = yield from experiment.model(centre, 1)
        log["first_order"] = plane.log()
        if plane.fits and plane.significant:
            descent = yield from line_search(experiment, centre, plane.surface.linear, parallelism)
            log["line_search"] = {"steps": descent.steps, "ended_by": descent.ended_by}
            trial = yield from experiment.read_centre(descent.x)
            return Move(region, plane, "line_search", centre, trial)

    quadratic = yield from experiment.model(centre, 2)
    log["second_order"] = quadratic.log()
    if recipe.remedy and not quadratic.fits:
        trial = yield from experiment.read_centre(centre.x)
        return Move(region, quadratic, "none", centre, trial)

    canonical = quadratic.surface.canonical()
    log["canonical"] = {"kind": canonical.kind, "eigenvalues": canonical.eigenvalues.tolist()}
    surface = strategy.trusted(quadratic)
    x, inside = region.lowest(surface, recipe.radius(len(centre.x)))
    trial = yield from experiment.read_centre(region.polish(quadratic.surface, x))
    return Move(region, quadratic, "minimum" if inside else "ridge", centre, trial)


def _advance(recipe: Recipe, run: RsmRun, found: Move, decision: Decision) -> RsmRun:
    centre = found.trial if decision.move else found.centre
    answer, reference = run.answer or found.centre, run.reference or found.centre
    changed = differs(centre, reference, recipe.significance)
    return run.but(
        x=centre.x,
        widths=(run.widths * decision.resize).clip(*width_limits(found.region.space, centre.x)),
        order=decision.order,
        precision=min(run.precision * decision.replicate, MOST_PRECISION),
        # A centre that beat a trial may have been lucky, so it is measured afresh.
        centre=centre if decision.move else None,
        answer=centre if recipe.recommend == "latest" or centre.mean < answer.mean else answer,
        reference=centre if changed else reference,
        stalled=0 if changed else run.stalled + 1,
        minima=decision.minima,
    )
