"""Who gets the free slots. This is the whole policy, and it does no I/O.

The project that holds the fewest goes first, so no team gains by its priorities or by the number of its jobs. They
are counted on each route apart, since slots that only one route can use must not cost a project its share of others.

Within it, the job with the fewest tasks out for its priority goes first, and of equals the one that has waited
longest. So busy jobs hold slots in proportion to their priorities, and a small job gets the next slot that comes free.
"""

import heapq
import random
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from surefoot_db.leases import Demand, Held
from surefoot_db.records import WorkerRow
from surefoot_db.tables import PUBLISHED

ENDING_PER_MESSAGE = 3
"""One message waits for every so many quick tasks under way. Only they would notice the wait for the next."""

_chance = random.Random()
"""Not the module's own generator, which a model in this process may have seeded and be drawing from."""


class FreeSlots:
    """Counted by the routes that they serve, since one slot may serve several."""

    def __init__(self, groups: Iterable[tuple[Collection[str], int]]) -> None:
        self._free: Counter[frozenset[str]] = Counter()
        for routes, count in sorted(groups, key=lambda group: len(group[0])):
            self._free[frozenset(routes)] += max(count, 0)

    @classmethod
    def of(cls, workers: Iterable[WorkerRow], held: Collection[Held]) -> "FreeSlots":
        """Those that run nothing or soon will, and for which no message is on its way."""
        running, ending = Counter[str](), Counter[str]()
        for some in held:
            running[some.holder] += some.number
            ending[some.holder] += some.ending
        free = cls(
            (worker.routes, worker.slots - running[worker.id] + ending[worker.id] // ENDING_PER_MESSAGE)
            for worker in workers
        )
        for some in held:
            for _ in range(some.number if some.holder == PUBLISHED else 0):
                free.take(some.route)
        return free

    def take(self, route: str) -> bool:
        """A slot that serves few routes goes first, which keeps the others for work that only they can do."""
        for routes, count in self._free.items():
            if count and route in routes:
                self._free[routes] -= 1
                return True
        return False


@dataclass
class Share:
    demand: Demand
    step: bool = False
    tasks: int = 0

    @property
    def size(self) -> int:
        return self.step + self.tasks


def deal(demands: Sequence[Demand], free: FreeSlots) -> list[Share]:
    """Deal out the slots one at a time, within each job's caps. A job's step comes before its tasks."""
    shares = [Share(demand) for demand in demands]
    room = {cap: left for demand in demands for cap, left in demand.rooms.items()}
    for share in _turns(shares):
        demand = share.demand
        wants_step = demand.has_step and not share.step
        allowed = all(room[cap] > 0 for cap in demand.rooms)
        wants_task = demand.has_task and allowed and demand.out + share.tasks < demand.tasks
        if not ((wants_step or wants_task) and free.take(demand.route)):
            continue
        if wants_step:
            share.step = True
        else:
            share.tasks += 1
            for cap in demand.rooms:
                room[cap] -= 1
    return [share for share in shares if share.size]


def in_turn(demands: Sequence[Demand]) -> list[Demand]:
    """In the order in which they would get one slot."""
    return [share.demand for share in _turns([Share(demand) for demand in demands])]


def _turns(shares: Sequence[Share]) -> Iterator[Share]:
    """Whose turn it is, again and again. A share that has not grown in its turn gets no other."""
    lots, dealt = _lots([share.demand for share in shares]), Counter[tuple[str, str]]()
    lines: dict[str, list[tuple[float, int]]] = {}
    for rank, share in enumerate(shares):
        heapq.heappush(lines.setdefault(share.demand.project, []), (_turn(share, lots), rank))

    def place(project: str) -> tuple[int, float, str]:
        """Equals draw lots, or the one with more jobs would always have one that has waited longer."""
        next_up = shares[lines[project][0][1]].demand
        tie = _chance.random() if len(lines) > 1 else 0.0
        return next_up.project_out + dealt[project, next_up.route], tie, project

    projects = sorted(map(place, lines))
    while projects:
        line = lines[project := heapq.heappop(projects)[-1]]
        share = shares[rank := heapq.heappop(line)[-1]]
        had = share.size
        yield share
        if share.size > had:
            dealt[project, share.demand.route] += 1
            heapq.heappush(line, (_turn(share, lots), rank))
        if line:
            heapq.heappush(projects, place(project))


def _lots(demands: Sequence[Demand]) -> dict[float, float]:
    """For each priority, a fraction of a slot that its jobs are taken to hold already.

    Where slots are too few to be split by priority, a fixed rounding would starve the low job or ignore the high
    one. Drawn anew each time, it gives them turns. Jobs of one priority share a lot, so chance never orders them.
    """
    return {demand.priority: _chance.random() for demand in demands}


def _turn(share: Share, lots: dict[float, float]) -> float:
    demand = share.demand
    return (demand.out + share.size + lots[demand.priority]) / demand.priority
