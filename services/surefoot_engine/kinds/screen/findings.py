"""A screening's part of the result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from surefoot_engine.kinds.records.experiments import VariableShare, Variation
from surefoot_engine.kinds.screen.next_job import next_job
from surefoot_engine.kinds.screen.survey import Survey
from surefoot_engine.spec.plan import Plan
from surefoot_engine.wording import counted, joined
from surefoot_methods.experiments.design import OPEN_SIDE, EvenDesign
from surefoot_methods.experiments.sobol import Indices, total_indices

FEWEST_POINTS = 20
FAILURES = "failures"
MUCH_UNEXPLAINED = 0.15


def effect_fields(
    plan: Plan, survey: Survey, outputs: Sequence[str | None], allowance: float
) -> dict[str, Any]:
    """The result's `effects`, `variation`, `next_job` and `warnings`."""
    design, rng = EvenDesign(plan.space), np.random.default_rng([plan.job.seed or 0, len(survey.points), 1])
    data = [survey.responses(output) for output in range(len(outputs) + 1)]
    if (points := len(data[0].y)) < FEWEST_POINTS:
        unknown = [
            VariableShare(variable=name, share=0, low=0, high=1, matters=False) for name in design.names
        ]
        warning = (
            f"Only {counted(points, 'point')} gave a value of {outputs[0] or 'the output'}, and it takes "
            f"{FEWEST_POINTS} to say anything of the variables. "
            "Extend the job, or narrow the ranges to where it has one."
        )
        return {"effects": unknown, "warnings": [warning]}
    basis, dependence = design.basis(survey.points, rng)
    risk = (1 - plan.job.confidence) * allowance
    found = {
        place: total_indices(basis, replace(one, x=design.described(one.x)), risk, rng, dependence)
        for place, one in enumerate(data)
        if len(one.y) >= FEWEST_POINTS
    }
    main, names = found.pop(0), [*outputs, FAILURES]
    effects = [
        VariableShare(
            variable=name,
            share=main.shares[i],
            low=main.lows[i],
            high=main.highs[i],
            matters=main.matters[i],
            also_moves=[names[place] or "" for place, other in found.items() if other.matters[i]],
        )
        for i, name in enumerate(design.names)
    ]
    effects += [
        VariableShare(variable=name, share=0, low=0, high=0, matters=False) for name in _fixed(design)
    ]
    effects.sort(key=lambda effect: (-effect.share, -effect.high))
    noise = main.noise**0.5
    return {
        "effects": effects,
        "variation": Variation(deviation=main.variance**0.5, noise=noise, unexplained=main.unexplained),
        "next_job": next_job(plan, effects, outputs[0]),
        "warnings": _warnings(design, main, failures=bool(data[-1].y.any())),
    }


def _fixed(design: EvenDesign) -> list[str]:
    layout, varied = design.space.layout, set(design.names)
    parts = (layout.parts[name] if one.items is None else [name] for name, one in layout.variables.items())
    return [name for names in parts for name in names if name not in varied]


def _warnings(design: EvenDesign, found: Indices, *, failures: bool) -> list[str]:
    space, warnings = design.space, []
    if found.unexplained > MUCH_UNEXPLAINED:
        warnings.append(
            f"About {found.unexplained:.0%} of the mean's variance could not be traced to variables, so one that is "
            "not shown to matter still may. Raise the budget, or narrow the ranges if the output is wild in a part."
        )
    if open_sided := [axis.name for axis in space.axes if not np.isfinite(axis.high - axis.low)]:
        warnings.append(
            f"For want of bounds, {joined(open_sided)} ranged up to {OPEN_SIDE} times `scale` from the start. "
            "Shares depend on the ranges, so give low and high."
        )
    if design.tied:
        warnings.append(
            "An equality ties variables together, so that none of them can move alone. Their shares are those of the "
            "simplest account of the results, and the job's confidence does not cover them."
        )
    if failures:
        warnings.append(
            "Where the simulator fails, the shares rest on the shape that the objective has elsewhere."
        )
    return warnings
