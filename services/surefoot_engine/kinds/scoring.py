"""A stage's outputs, with a column of scores for each measure and each statistic that the job judges by."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.measures import Measure
from surefoot_methods.measures.terms import Quantile


@dataclass
class ScoredStage:
    names: list[str]
    outputs: Floats
    noise: dict[str, Floats]
    """What the job should remember the noise of: the outputs, and the numbers behind its measures."""
    undecided: dict[str, Mask] = field(default_factory=dict)
    """For each measure, the sound replications at points where it has no value yet, as a ratio over zeros has none."""
    unusable: int = 0
    """Replications that ran, but give a measure that the job judges by nothing to work with."""
    fault: str | None = None
    """Why the first of them does not."""

    def noise_behind(self, judged: Sequence[str | None]) -> list[str]:
        return [
            name for one in dict.fromkeys(judged) for name in self.noise if name.partition("\n")[0] == one
        ]


def term_name(name: str, index: int) -> str:
    """What the ledger calls the numbers behind one term of a measure. No output can be called so."""
    return f"{name}\n{index}"


def score_stage(plan: Plan, points: Floats, counts: Ints, names: list[str], outputs: Floats) -> ScoredStage:
    given = dict(zip(names, outputs.T, strict=True))
    used = {name: plan.job.statistic(name) for name in plan.job.judged if name not in plan.measures}
    scores = {name: one.scores(given, counts) for name, one in used.items() if set(one.reads) <= set(given)}
    stage, unusable = ScoredStage(names, outputs, given | scores), np.zeros(len(outputs), dtype=bool)
    ends, ran = np.cumsum(counts), ~np.isnan(outputs).all(axis=1)
    for name, measure in plan.measures.items():
        table, scores[name] = _measured(plan, measure, points, ends, names, outputs)
        sound = ~np.isnan(table[:, 0])
        stage.noise |= _noise(name, measure, table, scores[name])
        stage.undecided[name] = sound & np.isnan(scores[name]) & measure.pooled
        if name in plan.job.judged and (rows := ran & np.isnan(scores[name]) & ~stage.undecided[name]).any():
            x = points[np.searchsorted(ends, rows.argmax(), side="right")]
            stage.fault = stage.fault or fault_of(plan, name, x, names, outputs[rows.argmax()])
            unusable |= rows
    stage.unusable = int(unusable.sum())
    if not all(column is given.get(name) for name, column in scores.items()):
        stage.names, stage.outputs = list(given | scores), np.column_stack(list((given | scores).values()))
    return stage


def fault_of(plan: Plan, name: str, x: Floats, names: list[str], row: Floats) -> str:
    outputs = {key: value for key, value in zip(names, row.tolist(), strict=True) if not np.isnan(value)}
    return f"in the measure {name!r}, {plan.measures[name].fault(outputs, plan.space.inputs(x))}"


def _measured(
    plan: Plan, measure: Measure, points: Floats, ends: Ints, names: list[str], outputs: Floats
) -> tuple[Floats, Floats]:
    """The measure's table, and its scores with each point taken on its own."""
    if measure.settings:
        parts = zip(points, np.split(outputs, ends[:-1]), strict=True)
        table = np.vstack([measure.table(names, rows, plan.space.inputs(x)) for x, rows in parts])
    else:
        table = measure.table(names, outputs, {})
    sound, scores = np.flatnonzero(~np.isnan(table[:, 0])), np.full(len(table), np.nan)
    for rows in np.split(sound, np.searchsorted(sound, ends[:-1])) if measure.pooled else [sound]:
        if len(rows):
            scores[rows] = measure.scored(table[rows])
    return table, scores


def _noise(name: str, measure: Measure, table: Floats, scores: Floats) -> dict[str, Floats]:
    """A quantile owes nothing to the size of rare outcomes, though in a small stage it is one of them."""
    if not measure.pooled:
        return {name: scores}
    swayed = {i: y for i, y in enumerate(table.T) if not isinstance(measure.terms[i], Quantile)}
    own = scores if len(swayed) == len(measure.terms) else np.full(len(scores), np.nan)
    return {name: own} | {term_name(name, i): y for i, y in swayed.items()}
