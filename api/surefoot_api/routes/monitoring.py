"""Probes and Prometheus metrics."""

from collections.abc import Iterator
from typing import get_args

from fastapi import APIRouter, Response
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from surefoot_api.access import TheCaller, requires
from surefoot_api.dependencies import TheEngine
from surefoot_db import Store
from surefoot_db.records import Status
from surefoot_engine.simulators.catalog import is_private

router = APIRouter(tags=["monitoring"])


class _Exposition(Response):
    media_type = "text/plain; version=0.0.4; charset=utf-8"


@router.get("/healthz")
async def check_alive() -> dict[str, str]:
    """The process answers. It needs nothing else, so an outage elsewhere does not get it restarted."""
    return {"status": "ok"}


@router.get("/readyz")
def check_ready(engine: TheEngine) -> dict[str, str]:
    """The store answers. The broker is not asked, since jobs go on without it."""
    engine.store.now()
    return {"status": "ok"}


@router.get("/metrics", dependencies=[requires("read")], response_class=_Exposition)
def get_metrics(engine: TheEngine, caller: TheCaller) -> Response:
    """For Prometheus, of the projects that the token sees. Every API process gives the same figures."""
    return _Exposition(generate_latest(_StoreMetrics(engine.store, caller.project)))


class _StoreMetrics(Collector):
    def __init__(self, store: Store, project: str | None) -> None:
        self._store, self._project = store, project

    def collect(self) -> Iterator[Metric]:
        yield from self._work()
        statuses, totals = (
            self._store.counts.statuses(self._project),
            self._store.counts.totals(self._project),
        )
        jobs = GaugeMetricFamily("surefoot_jobs", "Jobs in the store.", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], statuses.get(status, 0))
        yield jobs
        for name, column, text in (
            ("replications", "replications", "Replications stored, failed ones included."),
            ("failed_replications", "failed", "Replications that failed."),
            ("lease_expiries", "expiries", "Leases taken back from a holder that stopped answering."),
        ):
            yield CounterMetricFamily(f"surefoot_{name}", text, totals[column])
        text = "Time that steps took, less the replications run inside them."
        yield SummaryMetricFamily("surefoot_step_seconds", text, int(totals["step"]), totals["step_seconds"])

    def _work(self) -> Iterator[Metric]:
        workers = self._store.workers.alive()
        yield GaugeMetricFamily("surefoot_workers", "Live workers.", len(workers))
        yield GaugeMetricFamily("surefoot_slots", "Slots of live workers.", sum(w.slots for w in workers))
        backlog = {
            route: (0, 0) for worker in workers for route in worker.routes
        } | self._store.counts.backlog(self._project)
        waiting = GaugeMetricFamily("surefoot_backlog_tasks", "Tasks waiting for a slot.", labels=["route"])
        leased = GaugeMetricFamily("surefoot_leased_tasks", "Tasks under way.", labels=["route"])
        text, slots = "Tasks that could run at once.", self._store.counts.wanted_slots(self._project)
        wanted = GaugeMetricFamily("surefoot_wanted_slots", text, labels=["route"])
        for route, counts in sorted(backlog.items()):
            if not is_private(route):  # no worker of the cluster could help with these
                waiting.add_metric([route], counts[0])
                leased.add_metric([route], counts[1])
                wanted.add_metric([route], slots.get(route, 0))
        yield from (waiting, leased, wanted)
