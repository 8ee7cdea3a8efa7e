"""Work handed out as a pool gets it, published and then claimed, but with no pool."""

from surefoot_engine.execution.publisher import publish
from surefoot_engine.execution.shares import FreeSlots


class Tray:
    """An outlet that only keeps its messages."""

    patience = 600

    def __init__(self, route, slots):
        self._route, self._slots, self.messages = route, slots, []

    def routes(self):
        return [self._route]

    def free_slots(self):
        return FreeSlots([(self.routes(), self._slots - len(self.messages))])

    def send(self, messages):
        self.messages += messages


def published(store, route, slots=1, patience=Tray.patience):
    tray = Tray(route, slots)
    tray.patience = patience
    publish(store, tray)
    return tray.messages


def claimed(store, holder, route, seconds, slots=1):
    """Leased tasks, and the rows of jobs whose step is claimed."""
    claims = [
        store.steps.claim(holder, seconds, job_id=job)
        if position is None
        else store.leases.claim(holder, seconds, job, position)
        for _, job, position in published(store, route, slots, patience=0)
    ]
    return list(filter(None, claims))
