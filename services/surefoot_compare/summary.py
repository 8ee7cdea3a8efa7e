"""What a comparison found: each method's figures, the rank tests, and the curves of the plots."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from surefoot_compare.case import Case
from surefoot_compare.measures import all_measures
from surefoot_compare.ranks import Pair, fewest_runs, kruskal_wallis, pairwise_wilcoxon
from surefoot_compare.run import Macroreplication
from surefoot_compare.runner import grouped
from surefoot_compare.subject import Known, Subject
from surefoot_methods.arrays import Floats
from surefoot_methods.stats.intervals import mean_interval

LEVEL = 0.05
BUDGET_SHARES = [step / 20 for step in range(21)]
SOLVED = 0.9
"""A run counts as solved while its recommendation closes this share of the gap from the start."""


class ProgressCurve(BaseModel):
    """The quartiles, over the runs, of the recommendation's score after so many replications."""

    replications: list[int]
    lower: list[float]
    median: list[float]
    upper: list[float]


class MethodSummary(BaseModel):
    method: str
    scores: list[float]
    """One for each run."""
    median: float
    mean: float
    interval: tuple[float, float]
    """For the mean, with 95% confidence."""
    replications: float
    """The mean number that a search took."""
    failed_replications: int
    infeasible_runs: int
    """Runs whose answer missed a requirement, or mostly failed. They rank behind all others."""
    stop_reasons: dict[str, int]
    measures: dict[str, float]
    """The mean of each of the papers' measures that every run has."""
    progress: ProgressCurve
    solved: list[float]
    """The share of runs that count as solved, at each of `Comparison.budget_shares`."""


class ProblemSummary(BaseModel):
    problem: str
    budget: int
    score: str
    """`error` where the optimum is known, else the objective's name."""
    maximize: bool
    start: float
    """The score of the start."""
    methods: list[MethodSummary]
    """The best first, by the mean rank of its runs."""
    kruskal_wallis: float
    """The p-value for "all the methods are alike"."""
    pairs: list[Pair]

    def beaten_by(self, method: str) -> list[str]:
        mine = (pair for pair in self.pairs if method in (pair.first, pair.second))
        return [winner for pair in mine if (winner := pair.better(LEVEL)) and winner != method]


class Comparison(BaseModel):
    seed: int
    repeats: int
    problems: list[ProblemSummary]
    budget_shares: list[float]
    solvability: dict[str, list[float]]
    """For each method, `solved` averaged over the problems."""
    warnings: list[str]


def summarize(cases: Sequence[Case], runs: Sequence[Macroreplication], seed: int) -> Comparison:
    """Every method must have been run on every problem, at least twice."""
    groups, labels = grouped(runs), list(dict.fromkeys(case.name for case in cases))
    subjects = {case.subject.name: case.subject for case in cases}
    problems = [
        _problem(subject, {label: groups[name, label] for label in labels})
        for name, subject in subjects.items()
    ]
    solved = {label: [m.solved for p in problems for m in p.methods if m.method == label] for label in labels}
    return Comparison(
        seed=seed,
        repeats=cases[0].repeats,
        problems=problems,
        budget_shares=BUDGET_SHARES,
        solvability={label: np.mean(curves, axis=0).tolist() for label, curves in solved.items()},
        warnings=_warnings(problems, cases[0].repeats, len(labels)),
    )


def _problem(subject: Subject, runs: dict[str, list[Macroreplication]]) -> ProblemSummary:
    every = [run for group in runs.values() for run in group]
    start = float(np.mean([run.first.true for run in every]))
    # Where the optimum is unknown, the best median stands in: the best single run would be partly luck.
    ends = [[run.last.true for run in group if run.last.feasible] for group in runs.values()]
    floor = subject.optimum
    if floor is None:
        floor = min((float(np.median(values)) for values in ends if values), default=start)
    target = floor + (1 - SOLVED) * abs(start - floor)

    ranks = _ranks(runs)
    return ProblemSummary(
        problem=subject.name,
        budget=every[0].budget,
        score=subject.objective,
        maximize=subject.sign < 0,
        start=float(_shown(subject, [start])[0]),
        methods=[_method(subject, runs[name], target) for name in ranks],
        kruskal_wallis=kruskal_wallis(ranks),
        pairs=pairwise_wilcoxon(ranks),
    )


def _ranks(runs: dict[str, list[Macroreplication]]) -> dict[str, list[float]]:
    """The place of each run among all, with the best method first."""
    keys = {name: [(not run.last.feasible, run.last.true) for run in group] for name, group in runs.items()}
    order = sorted(key for group in keys.values() for key in group)
    ranks = {
        name: [(bisect_left(order, key) + bisect_right(order, key)) / 2 for key in group]
        for name, group in keys.items()
    }
    return dict(sorted(ranks.items(), key=lambda item: np.mean(item[1])))


def _method(subject: Subject, runs: list[Macroreplication], target: float) -> MethodSummary:
    scores, budget = _shown(subject, [run.last.true for run in runs]), runs[0].budget
    marks = sorted({0, *subject.marks(budget)})
    paths = _shown(subject, [[run.at(mark).true for mark in marks] for run in runs])
    lower, median, upper = np.quantile(paths, [0.25, 0.5, 0.75], axis=0).tolist()
    stands = ([run.at(round(share * budget)) for run in runs] for share in BUDGET_SHARES)
    low, high = mean_interval(scores, 1 - LEVEL)
    if subject.optimum is not None and scores.min() >= 0:  # no mean beats the optimum
        low = max(low, 0.0)
    return MethodSummary(
        method=runs[0].method,
        scores=scores.tolist(),
        median=float(np.median(scores)),
        mean=float(scores.mean()),
        interval=(low, high),
        replications=float(np.mean([run.last.spent for run in runs])),
        failed_replications=sum(run.failed for run in runs),
        infeasible_runs=sum(not run.last.feasible for run in runs),
        stop_reasons=Counter(run.stop for run in runs),
        measures=_measures(subject, runs),
        progress=ProgressCurve(replications=marks, lower=lower, median=median, upper=upper),
        solved=[float(np.mean([p.feasible and p.true <= target for p in points])) for points in stands],
    )


def _shown(subject: Subject, values: Sequence[float] | Sequence[Sequence[float]]) -> Floats:
    return np.asarray(subject.sign * (np.array(values) - (subject.optimum or 0.0)) + 0.0)


def _measures(subject: Subject, runs: list[Macroreplication]) -> dict[str, float]:
    rows = [all_measures(run, subject.problem if isinstance(subject, Known) else None) for run in runs]
    means = {name: float(np.array([row[name] for row in rows], dtype=float).mean()) for name in rows[0]}
    return {name: mean for name, mean in means.items() if np.isfinite(mean)}


def _warnings(problems: Sequence[ProblemSummary], repeats: int, methods: int) -> list[str]:
    warnings = []
    if repeats < (needed := fewest_runs(methods, LEVEL)):
        warnings.append(
            f"With {repeats} repeats, even the clearest difference among {methods} methods would not be "
            f"significant; use {needed} or more."
        )
    for problem in problems:
        for method in problem.methods:
            where = f"On {problem.problem}, {method.method}"
            if method.failed_replications:
                warnings.append(f"{where} had {method.failed_replications:,} failed replications.")
            if method.infeasible_runs:
                warnings.append(
                    f"{where} ended {method.infeasible_runs} of {repeats} runs at a point that misses a "
                    "requirement or mostly fails; they rank last."
                )
            if not method.replications:
                warnings.append(f"{where} could not finish one iteration; raise the budget.")
    return warnings
