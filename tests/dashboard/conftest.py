"""A real server and a real Chromium. Any console error or outside request fails the test that caused it."""

import os

import pytest
from playwright.sync_api import expect
from support.processes import serving

from benchmarks.dashboard import chromium, find_chromium
from dashboard.rig import MODELS, SIMULATORS, Tab

PATIENCE_MS = int(os.environ.get("BROWSER_PATIENCE_MS", 120_000))
expect.set_options(timeout=PATIENCE_MS)


# Not for the whole session: while Playwright runs, it holds its thread's event loop.
@pytest.fixture(scope="package")
def browser():
    if (path := find_chromium()) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH; install it")
    with chromium(path) as running:
        yield running


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    (folder / "models.py").write_text(MODELS)
    (folder / "simulators.yaml").write_text(SIMULATORS)
    with serving(folder, simulators=folder / "simulators.yaml") as running:
        yield running


@pytest.fixture
def tab(browser, server):
    with browser.new_context(locale="en-GB") as context:
        context.set_default_timeout(PATIENCE_MS)
        opened = Tab(context, server)
        yield opened
    assert opened.faults == []
