"""One scenario's figures, and how many replications it needs for the job's precision."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surefoot_engine.kinds.evaluate.kept import on_shared_seeds
from surefoot_engine.kinds.phases.intervals import Intervals
from surefoot_engine.kinds.result import Interval
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.sweep import half_width
from surefoot_methods.arrays import Floats
from surefoot_methods.core.sampling import Samples
from surefoot_methods.experiments import precision
from surefoot_methods.selection.choice import Verdict

_WORST_FIRST: tuple[Verdict, ...] = ("fails", "undecided", "meets")


class Need(NamedTuple):
    replications: float
    """In all, by the best guess."""
    near_zero: tuple[str, ...] = ()
    """The outputs of whose mean a share is wanted, though it may be zero. The guess is then only a floor."""
    lends: float = 0.0
    """The replications that every other scenario needs, to meet what this one has."""


class _Remembered(Intervals):
    """Of a scenario's interval, which its need, its verdicts and others' differences all ask for."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._found: dict[tuple[float, int, str, float], Interval | None] = {}

    def of(self, samples: Samples, name: str, confidence: float) -> Interval | None:
        if (key := (samples.x[0], samples.count, name, confidence)) not in self._found:
            self._found[key] = super().of(samples, name, confidence)
        return self._found[key]


def parts_of(name: str, outputs: Sequence[str]) -> list[str]:
    """The output of that name, or else the entries of a list or a mapping of that name."""
    return [name] if name in outputs else [one for one in outputs if one.startswith((f"{name}[", f"{name}."))]


class ScenarioFigures:
    def __init__(self, plan: Plan, names: Sequence[str]) -> None:
        self._job, self._intervals = plan.job, _Remembered(plan)
        # From the job's first budget, so that an extension which was advised is enough.
        self._share = plan.job.budget / len(plan.starts)
        self.first_look = precision.first_look(plan.job.confidence, self._share)
        self._wanted = {
            part: half_width(given)
            for name, given in plan.job.precision.items()
            for part in parts_of(name, names)
        }
        self._confidence = precision.stricter(plan.job.confidence) if self._wanted else plan.job.confidence

    def interval(self, samples: Samples, name: str) -> Interval | None:
        found = self._intervals.of(samples, name, self._confidence)
        if found is None or name not in self._wanted or self._job.statistic(name).pooled:
            return found
        low, high = precision.lengthened(_values(samples, name), found.mean, found.low, found.high)
        return Interval(mean=found.mean, low=low, high=high)

    def differences(self, samples: Samples, first: Samples, names: Sequence[str]) -> dict[str, Interval]:
        if self._job.common_random_numbers is False:
            found = {name: self._apart(samples, first, name) for name in names}
        else:
            pairs = on_shared_seeds(samples, first)
            found = {name: self._intervals.between(*pairs, name, self._confidence) for name in names}
        return {name: interval for name, interval in found.items() if interval}

    def _apart(self, samples: Samples, first: Samples, name: str) -> Interval | None:
        """Of independent samples, from the reaches of their own intervals (Zou and Donner 2008)."""
        if not ((ours := self.interval(samples, name)) and (theirs := self.interval(first, name))):
            return None
        gap = ours.mean - theirs.mean
        below = math.hypot(ours.mean - ours.low, theirs.high - theirs.mean)
        return Interval(
            mean=gap, low=gap - below, high=gap + math.hypot(ours.high - ours.mean, theirs.mean - theirs.low)
        )

    def verdicts(self, samples: Samples, allowance: float) -> dict[str, Verdict]:
        """Those of a job that was extended after it had shown some run only the `allowance` of their risk."""
        confidence = 1 - (1 - self._confidence) * allowance
        found: dict[str, Verdict] = {}
        for limit in self._job.require:
            verdict = self._intervals.verdict_on(samples, limit, confidence)
            found[limit.output] = min(verdict, found.get(limit.output, verdict), key=_WORST_FIRST.index)
        return found

    def caveat(self, samples: Samples, name: str) -> str | None:
        """Only of an output that varies: one that is the same on every seed is most often a price or a count."""
        varies = name in self._job.measures or len(np.unique(_values(samples, name))) > 1
        return self._intervals.caveat(samples, name) if varies else None

    def need(self, samples: Samples) -> Need:
        """An output that has not come by the first look is given up on."""
        most, lends, near_zero = 0.0, 0.0, []
        for name, wanted in self._wanted.items():
            values = _values(samples, name)
            if not len(values) or (found := self.interval(samples, name)) is None:
                most = max(most, 2 * samples.count if len(values) else self.first_look)
                continue
            statistic, mean = self._job.statistic(name), found.mean
            least = max(
                statistic.trusted, self.first_look, 0 if statistic.pooled else precision.fewest(values)
            )
            lends = max(lends, 0 if statistic.pooled else precision.lent(values, self._share))
            need = precision.needed(samples.count, mean, found.low, found.high, wanted)
            if need and wanted.relative and found.low <= 0 <= found.high:
                near_zero.append(name)
                furthest = precision.HalfWidth(wanted.at(max(-found.low, found.high)))
                need = max(
                    precision.needed(samples.count, mean, found.low, found.high, furthest), 2 * samples.count
                )
            most = max(most, need, least * samples.count / len(values))
        return Need(most, tuple(near_zero), lends)

    def lacks(self, outputs: dict[str, Interval]) -> bool:
        """Whether a half-width is wanted of an output that has no interval."""
        return not outputs.keys() >= self._wanted.keys()


def _values(samples: Samples, name: str) -> Floats:
    values = samples.outputs[~samples.failed, samples.names.index(name)]
    return np.asarray(values[~np.isnan(values)])
