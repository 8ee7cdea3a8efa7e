"""Failed replications: what went wrong, how often, and where."""

import re
from collections import Counter
from functools import partial

import numpy as np

from surefoot_db.history import HistoryTables
from surefoot_db.records import JobRow
from surefoot_engine.kinds.result import Record
from surefoot_engine.reports.failing_regions import FailingRegion, failing_regions
from surefoot_engine.reports.thinning import spread_samples
from surefoot_engine.simulators.work import Done
from surefoot_engine.wording import brief
from surefoot_methods.arrays import Floats, Ints, Mask
from surefoot_methods.space import Point, Space

MOST_GROUPS = 20
STRETCH_ROWS, STRETCH_FAILURES = 64, 1_000
STRETCH_TASKS, STRETCH_REPLICATIONS = 256, 8_192
MOST_POINTS, MOST_COORDINATES = 2_000, 100_000
MOST_MARKED, MOST_MARKED_COORDINATES = 200, 2_000
FEW_FAILURES = 10
"""Fewer than these can hardly show a region, so finding none says nothing."""
_NUMBER = re.compile(r"0x[0-9a-f]+|-?[0-9][0-9.]*(?:e[-+]?[0-9]+)?")


class FailureGroup(Record):
    """Failures whose messages differ only in their numbers, with the first of them."""

    count: int
    """Where there are very many failures, this counts those in a part of the job."""
    message: str
    x: Point
    seed: int


class FailureMap(Record):
    """How often the simulator failed, and where. In a long job, all but `rate` is from a part of it."""

    rate: float
    """The share of the job's replications that failed."""
    regions: list[FailingRegion]
    points: list[Point]
    """Some of those at which it failed."""
    summary: list[str]


def failure_groups(history: HistoryTables, job: JobRow, space: Space) -> list[FailureGroup]:
    """The commonest first."""
    counts: Counter[str] = Counter()
    examples: dict[str, tuple[str, Point, int]] = {}
    for done in spread_samples(partial(history.failed_samples, job.id), job.replications, _share):
        work = done.work
        for index in sorted(done.failures)[:STRETCH_FAILURES]:
            kind = _NUMBER.sub("0", done.failures[index][-300:])
            counts[kind] += 1
            if kind not in examples:
                x = work.points[np.searchsorted(np.cumsum(work.counts), index, side="right")]
                examples[kind] = done.failures[index], space.decode(x), int(work.seeds[index])
    commonest = ((count, *examples[kind]) for kind, count in counts.most_common(MOST_GROUPS))
    return [FailureGroup(count=count, message=text, x=x, seed=seed) for count, text, x, seed in commonest]


def _share(done: Done) -> float:
    return max(1 / STRETCH_ROWS, len(done.failures) / STRETCH_FAILURES)


def failure_map(history: HistoryTables, job: JobRow, space: Space) -> FailureMap:
    """For a job with failures."""
    points, point, seeds, failed = _runs(history, job, space.dimension)
    independent = _independent(seeds, failed)
    point, failed = point[independent], failed[independent]
    used, point = np.unique(point, return_inverse=True)
    decoded = [space.decode(x) for x in points[used]]
    failures = np.bincount(point[failed], minlength=len(used))
    regions = failing_regions(decoded, np.bincount(point), failures)
    marked = np.flatnonzero(failures)
    most = max(min(MOST_MARKED, MOST_MARKED_COORDINATES // space.dimension), 1)
    return FailureMap(
        rate=job.failed / job.replications,
        regions=regions,
        points=[decoded[index] for index in marked[:: len(marked) // most + 1]],
        summary=_summary(job, regions, len(failed), int(failed.sum()), len(used)),
    )


def _runs(history: HistoryTables, job: JobRow, dimension: int) -> tuple[Floats, Ints, Ints, Mask]:
    """Distinct points; and for each replication that was read, its point's index, its seed and its fate."""
    parts = list(
        spread_samples(
            lambda start, limit: history.samples(job.id, start, limit=limit),
            job.replications,
            lambda done: max(1 / STRETCH_TASKS, done.work.size / STRETCH_REPLICATIONS),
        )
    )
    points, point = np.unique(
        np.concatenate([done.work.points for done in parts]), axis=0, return_inverse=True
    )
    point = np.repeat(point.ravel(), np.concatenate([done.work.counts for done in parts]))
    seeds = np.concatenate([done.work.seeds for done in parts])
    failed = np.concatenate([np.isin(np.arange(done.work.size), list(done.failures)) for done in parts])
    most = min(MOST_POINTS, MOST_COORDINATES // dimension)
    kept = np.random.default_rng(0).permutation(len(points))[point] < most
    return points, point[kept], seeds[kept], failed[kept]


def _independent(seeds: Ints, failed: Mask) -> Ints:
    """All replications, unless the seed alone may decide: then one for each seed.

    Points that share a bad seed lie close together, and would pass for a region.
    """
    if np.isin(seeds[failed], seeds[~failed]).any():
        return np.arange(len(seeds))
    order = np.random.default_rng(0).permutation(len(seeds))
    return order[np.unique(seeds[order], return_index=True)[1]]


def _summary(job: JobRow, regions: list[FailingRegion], runs: int, failed: int, points: int) -> list[str]:
    overall = f"{_fraction(job.failed, job.replications, ' replications')} failed.".capitalize()
    if not regions:
        patternless = FEW_FAILURES <= failed < runs and points > 1
        return [overall, *["No range or choice of any one variable stands out among them."] * patternless]
    places = [
        f"{'Apart from that, where' if index else 'Where'} {' and '.join(region.conditions)}, "
        f"{_fraction(region.failed, region.replications)} failed."
        for index, region in enumerate(regions)
    ]
    rest = failed - sum(region.failed for region in regions), runs - sum(one.replications for one in regions)
    sampled = [f"These counts are of a sample of {runs:,} replications."] * (runs < job.replications)
    return [overall, *places, f"Elsewhere, {_fraction(*rest)} did.", *sampled]


def _fraction(part: int, whole: int, noun: str = "") -> str:
    if part in (0, whole):
        return f"{'all' if part else 'none of'} {whole:,}{noun}"
    share = "over 99" if part / whole >= 0.995 else brief(100 * part / whole, 2)
    return f"{part:,} of {whole:,}{noun} ({share}%)"
