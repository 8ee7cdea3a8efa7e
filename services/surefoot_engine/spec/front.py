"""How large a job's front may be, and what it takes to estimate its members."""

from surefoot_engine.spec.schema import Job
from surefoot_methods.search.front.base import FEWEST_OPENING

USUAL_SIZE, LEAST_SIZE = 20, 3
FEWEST_EACH, USUAL_EACH, MOST_EACH = 2, 8, 1_000
"""Replications for the estimate of each member, and of the start."""


def wants_front(job: Job) -> bool:
    return job.kind == "optimize" and len(job.objectives) > 1


def fewest(job: Job) -> int:
    """The replications at one point that give a usable value of all that the job judges by."""
    return max(job.statistic(name).fewest for name in job.judged)


def batch(job: Job, affordable: int) -> int:
    """What a point gets at a time. A tail or a ratio is biased in a small batch, so those get more if they can."""
    wanted = max((one.trusted for name in job.judged if (one := job.statistic(name)).pooled), default=1)
    return max(min(wanted, affordable), fewest(job))


def _each(job: Job) -> int:
    return max(USUAL_EACH, *(job.statistic(name).trusted for name in job.judged))


def estimated_points(size: int, listed: int | None) -> int:
    """The members and the start, in a job that searches or one that lists so many points."""
    return size + 1 if listed is None else min(size + 1, listed)


def least_search(job: Job, listed: int | None) -> int:
    """A batch at each listed point, or at a few of the space, and the pilot's one replication."""
    return (listed or FEWEST_OPENING) * fewest(job) + 1


def front_validation(job: Job, budget: int, listed: int | None) -> int:
    """A quarter of the budget, or up to half if the front asked for needs it. The search keeps its least."""
    points = estimated_points(job.front_size or USUAL_SIZE, listed)
    needed = _each(job) * estimated_points(job.front_size or LEAST_SIZE, listed)
    share = min(max(budget // 4, min(needed, budget // 2)), max(MOST_EACH, _each(job)) * points)
    return max(min(share, budget - least_search(job, listed)), 0)


def front_size(job: Job, validation: int, listed: int | None) -> int:
    """The most members: as many as were asked for, or else as the replications for the estimate can measure."""
    if job.front_size or not validation:
        return job.front_size or USUAL_SIZE
    points = validation // _each(job)
    if listed is not None and listed <= min(points, USUAL_SIZE):
        return listed
    return min(max(points - 1, min(LEAST_SIZE, validation // FEWEST_EACH - 1), 2), USUAL_SIZE)
