"""200 jobs at once: whether all finish, and how long a status request takes meanwhile."""

import argparse
import statistics
import time
from collections.abc import Iterator, Sequence
from itertools import cycle

import httpx

from benchmarks.throughput.rig import Figure, running_cluster, variables

JOB = {"simulator": "sleepy", "variables": variables(2), "minimize": "value", "budget": 60}
PAUSE_SECONDS = 0.02


def measure(options: argparse.Namespace) -> Iterator[Figure]:
    count = max(round(200 * options.scale), 2)
    with running_cluster(2, 8) as (cluster, _):
        headers = {"Authorization": f"Bearer {cluster.token}"}
        with httpx.Client(base_url=f"{cluster.url}/v1", headers=headers, timeout=120) as http:
            ids = [
                http.post("/jobs", json=JOB | {"seed": n}).raise_for_status().json()["id"]
                for n in range(count)
            ]
            listed = http.get("/jobs", params={"limit": count}).json()["items"]
            at_once = sum(job["status"] in ("queued", "running") for job in listed)
            busy, statuses = _poll(http, ids)
            idle = [seconds for _ in range(2) for seconds in _poll(http, ids)[0]]
    succeeded = statuses.count("succeeded")
    reference = f"{at_once} active at once"
    yield Figure("Jobs that succeeded", f"{succeeded} of {count}", reference)
    yield Figure(
        f"Status request, 95th percentile of {len(busy):,}",
        f"{_p95(busy):.1f} ms",
        f"idle: {_p95(idle):.1f} ms",
    )


def _poll(http: httpx.Client, ids: Sequence[str]) -> tuple[list[float], list[str]]:
    """Ask after each job in turn until all have ended. Returns each request's seconds, and the endings."""
    seconds, ended, turns = [], dict[str, str](), cycle(ids)
    while len(ended) < len(ids):
        began = time.perf_counter()
        job = http.get(f"/jobs/{next(turns)}").raise_for_status().json()
        seconds.append(time.perf_counter() - began)
        if job["status"] not in ("queued", "running"):
            ended[job["id"]] = job["status"]
        time.sleep(PAUSE_SECONDS)
    return seconds, list(ended.values())


def _p95(seconds: Sequence[float]) -> float:
    return 1000 * statistics.quantiles(seconds, n=20, method="inclusive")[-1]
