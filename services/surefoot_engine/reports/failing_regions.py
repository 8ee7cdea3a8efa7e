"""Where in its range a model fails: a few boxes, each a list of conditions on single variables.

Boxes are found one after another, as in PRIM (Friedman and Fisher 1999), but each condition is the split of
greatest likelihood, and stands only if Fisher's exact test, corrected for all the splits tried, says so.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from surefoot_engine.kinds.result import Record
from surefoot_engine.wording import setting
from surefoot_methods.arrays import Floats, Ints, Mask

MOST_REGIONS, MOST_CONDITIONS, MOST_CHOICES = 3, 3, 50
RISK = 0.01
"""Of naming a region for a model whose failures do not depend on its settings."""
LEAST_CONTRAST = 2
"""A part of a box is cut off only if the rest fails this many times as often."""


class FailingRegion(Record):
    """Settings at which the simulator failed clearly more often than elsewhere."""

    conditions: list[str]
    """In words, such as `price is above 7.5`. All hold in the region."""
    replications: int
    failed: int


@dataclass(frozen=True)
class _Feature:
    """A number for each point, or NaN. A flag is 0 or 1, and has the words for both."""

    name: str
    values: Floats
    flag: tuple[str, str] | None = None

    def words(self, below: float, above: float, upper: bool) -> str:
        """For the side of a cut between two neighbouring values."""
        if self.flag:
            return self.flag[upper]
        known = self.values[~np.isnan(self.values)]
        if (known % 1 == 0).all():
            return f"{self.name} is {above:.0f} or more" if upper else f"{self.name} is {below:.0f} or less"
        return f"{self.name} is {'above' if upper else 'below'} {_round_between(below, above)}"


@dataclass(frozen=True)
class _Split:
    evidence: float
    """The log likelihood of a rate for each side."""
    inside: Mask
    words: str


def failing_regions(points: Sequence[Mapping[str, Any]], runs: Ints, failed: Ints) -> list[FailingRegion]:
    """`failed[i]` of `runs[i]` independent replications failed at `points[i]`. No two regions share a point."""
    features, regions = list(_features(points)), []
    rest = np.ones(len(points), dtype=bool)
    for _ in range(MOST_REGIONS):
        box, conditions = rest, list[str]()
        while len(conditions) < MOST_CONDITIONS and (split := _best_split(features, box, runs, failed)):
            box, conditions = split.inside, [*conditions, split.words]
        if not conditions:
            break
        regions.append(
            FailingRegion(conditions=conditions, replications=runs[box].sum(), failed=failed[box].sum())
        )
        rest = rest & ~box
    return regions


def _features(points: Sequence[Mapping[str, Any]]) -> Iterator[_Feature]:
    for name in dict.fromkeys(name for point in points for name in point):
        values = [point.get(name) for point in points]
        if not all(isinstance(value, list | None) for value in values):
            yield from _of_single_values(name, values)
        elif all(type(item) in (int, float) for value in values for item in value or ()) and (
            len(sizes := {len(value) for value in values if value is not None}) == 1
        ):
            for index in range(sizes.pop()):
                yield from _of_single_values(f"{name}[{index}]", [one and one[index] for one in values])
        else:
            yield from _of_items(name, [value or [] for value in values])


def _of_single_values(name: str, values: list[Any]) -> Iterator[_Feature]:
    if all(value is None or type(value) in (int, float) for value in values):
        yield _Feature(name, np.array(values, dtype=float))
        return
    spelt = np.array([setting(value) for value in values])
    for choice in list(dict.fromkeys(setting(v) for v in values if v is not None))[:MOST_CHOICES]:
        yield _Feature(name, 1.0 * (spelt == choice), (f"{name} is not {choice}", f"{name} is {choice}"))


def _of_items(name: str, lists: list[list[Any]]) -> Iterator[_Feature]:
    """An item's place in an order, or whether it is in a subset."""
    for item in list(dict.fromkeys(item for items in lists for item in items))[:MOST_CHOICES]:
        held, label = np.array([item in items for items in lists]), setting(item)
        if held.all():
            places = np.array([items.index(item) + 1.0 for items in lists])
            yield _Feature(f"the place of {label} in {name}", places)
        else:
            yield _Feature(name, 1.0 * held, (f"{name} lacks {label}", f"{name} has {label}"))


def _best_split(features: list[_Feature], box: Mask, runs: Ints, failed: Ints) -> _Split | None:
    """The part of the box that fails more, if chance does not explain it."""
    total, failures = int(runs[box].sum()), int(failed[box].sum())
    if not 0 < failures < total:
        return None
    splits = [found for feature in features if (found := _split_on(feature, box, runs, failed))]
    if not splits:
        return None
    # Of a choice's two descriptions, "is a" and "is not b", the first reads better.
    best = max(splits, key=lambda split: (round(split.evidence, 6), " is not " not in split.words))
    tried = 2 * sum(len(np.unique(feature.values[box])) - 1 for feature in features)
    chance = _fisher(int(runs[best.inside].sum()), int(failed[best.inside].sum()), total, failures)
    return best if chance * tried < RISK else None


def _split_on(feature: _Feature, box: Mask, runs: Ints, failed: Ints) -> _Split | None:
    known = box & ~np.isnan(feature.values)
    levels, level = np.unique(feature.values[known], return_inverse=True)
    if len(levels) < 2:
        return None
    below = np.array([np.cumsum(np.bincount(level, counts[known])) for counts in (runs, failed)])
    inside = np.hstack(
        [below[:, :-1], below[:, -1:] - below[:, :-1]]
    )  # each cut's lower side, then its upper
    outside = np.array([[runs[box].sum()], [failed[box].sum()]]) - inside
    worse = inside[1] * outside[0] > LEAST_CONTRAST * outside[1] * inside[0]
    if not worse.any():
        return None
    evidence = np.where(worse, _likelihood(*inside) + _likelihood(*outside), -np.inf)
    upper, cut = divmod(int(evidence.argmax()), len(levels) - 1)
    side = feature.values > levels[cut] if upper else feature.values <= levels[cut]
    return _Split(
        float(evidence.max()), known & side, feature.words(levels[cut], levels[cut + 1], bool(upper))
    )


def _likelihood(runs: Floats, failed: Floats) -> Floats:
    return np.asarray(xlogy(failed, failed / runs) + xlogy(runs - failed, 1 - failed / runs))


def _fisher(runs: int, failed: int, total: int, failures: int) -> float:
    """The chance that so many of the failures, or more, fall among `runs` of the `total` at random."""

    def log_ways(among: int, chosen: Ints | int) -> Floats:
        return np.asarray(gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1))

    inside = np.arange(failed, min(runs, failures) + 1)
    ways = log_ways(runs, inside) + log_ways(total - runs, failures - inside)
    return float(np.exp(ways - log_ways(total, failures)).sum())


def _round_between(low: float, high: float) -> str:
    """The number with the fewest digits that lies strictly between two others."""
    middle = (low + high) / 2
    first = -math.ceil(math.log10(high - low)) - 15
    rounded = (round(float(middle), decimals) for decimals in range(first, first + 18))
    return f"{next((number for number in rounded if low < number < high), middle) + 0.0:.15g}"
