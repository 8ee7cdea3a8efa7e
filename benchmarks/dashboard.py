"""How long the dashboard takes to open a job of 1,000,000 replications, beside one of 1,000.

    python -m benchmarks.dashboard [--store FILE]

The jobs are really run first, which takes minutes; a second run on the same `--store` reuses them.
Each time is from the start of a new tab's navigation until the job's charts have been painted.
"""

import argparse
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Browser, sync_playwright

import surefoot
from surefoot_db import Store
from surefoot_engine.engine import Engine
from surefoot_engine.reports.overview import overview

BUDGET = 1_150_000
"""The selection ends early, so this much is needed to spend a million."""
JOBS: dict[str, dict[str, Any]] = {
    "small": {"budget": 1_000, "method": "spsa"},
    "few large stages": {"budget": BUDGET, "method": {"name": "spsa", "replications": 10_000}},
    "many small iterations": {"budget": BUDGET, "method": {"name": "spsa", "replications": 4}},
}
VARIABLES = {name: {"low": -5, "high": 5, "start": 3} for name in "abc"}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PAINTED = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    while (!document.querySelector(".multiples canvas")) await frame();
    await frame();
    await frame();
    const reply = performance.getEntriesByType("resource").find(({ name }) => name.endsWith("/overview"));
    return [performance.now() / 1000, reply.decodedBodySize / 1000];
}"""


def bowl(x: dict[str, float], seed: int) -> float:
    """The noise is a hash of the point and the seed, since a million generators take long to make."""
    return sum(value**2 for value in x.values()) + hash((seed, *x.values())) % 1000 / 500 - 1


@contextmanager
def chromium(path: str) -> Iterator[Browser]:
    """The system's own, kept off the network. Its sandbox stays on, except for root, who cannot have it."""
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET, chromium_sandbox=not root)


def find_chromium() -> str | None:
    """The headless shell first, which is the same engine and opens a page in a fraction of the time."""
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def server(store: Path, token: str) -> Iterator[str]:
    command = [sys.executable, "-m", "surefoot", "serve", "--port", "0", "--store", str(store)]
    settings = os.environ | {"SUREFOOT_TOKEN": token}
    with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()


def open_job(browser: Browser, url: str, token: str, job: str) -> list[float]:
    """Seconds until painted, the overview's kilobytes, and the page's CPU seconds. Nothing is cached."""
    with browser.new_context() as context:
        context.add_init_script(f"sessionStorage.surefootToken = '{token}'")
        page = context.new_page()
        tools = context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.goto(f"{url}#/jobs/{job}", wait_until="commit")
        painted = page.evaluate(PAINTED)
        metrics = {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}
        return [*painted, metrics["TaskDuration"]]


def server_seconds(engine: Engine, job: str) -> float:
    """The CPU time of the overview, which a busy machine does not stretch as it does the clock's."""
    began = time.process_time()
    overview(engine, job).model_dump_json()
    return time.process_time() - began


def measure(path: Path, program: str, repeats: int) -> None:
    results = {
        name: surefoot.optimize(bowl, VARIABLES, name=name, seed=1, store=path, **job)
        for name, job in JOBS.items()
    }
    token, runs = secrets.token_hex(16), {name: list[list[float]]() for name in JOBS}
    with Store(path) as store, server(path, token) as url, chromium(program) as browser:
        engine = Engine(store)
        for _ in range(repeats):
            for name, result in results.items():
                runs[name].append(
                    [*open_job(browser, url, token, result.job), server_seconds(engine, result.job)]
                )
        last = {name: store.history.last_iteration(result.job) for name, result in results.items()}
    medians = {name: np.median(rows, axis=0) for name, rows in runs.items()}
    print(
        "| Job | Replications | Iterations | Reply (kB) | Server CPU (s) | Page CPU (s) | Opens in (s) | Ratio |"
    )
    print("| --- " * 8 + "|")
    for name, (painted, size, page, served) in medians.items():
        iterations = row.number if (row := last[name]) else 0
        print(
            f"| {name} | {results[name].replications:,} | {iterations:,} | {size:.0f} | {served:.2f} "
            f"| {page:.2f} | {painted:.2f} | {painted / medians['small'][0]:.1f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--store", type=Path, help="keep the jobs in this file")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    if (path := find_chromium()) is None:
        parser.error("Chromium is not on the PATH; install it")
    with tempfile.TemporaryDirectory() as folder:
        measure(arguments.store or Path(folder) / "jobs.db", path, arguments.repeats)


if __name__ == "__main__":
    main()
