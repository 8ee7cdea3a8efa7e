import gc
import os
from collections import defaultdict

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)

pytest_plugins = ["support.servers"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_search_ends_early(caplog):
    """A job outlives numerical trouble in its search, with a warning. No test may pass that way unawares."""
    yield
    assert [record for record in caplog.get_records("call") if record.msg == "the search ended early"] == []


COMPUTING = ("tests/methods/", "tests/engine/kinds/")


def pytest_collection_modifyitems(config, items):
    """In a parallel run, keep every core busy: tests that compute take turns with tests that wait for servers.

    Tests that share a costly fixture are a group, which one process runs in a row. The groups begin one after
    another in the first third, the largest first, so that none is left to run alone at the end.
    """
    if not hasattr(config, "workerinput"):
        return
    groups, computing, waiting = defaultdict(list), [], []
    for item in items:
        if "server" in item.fixturenames and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group("server"))
        if mark := item.get_closest_marker("xdist_group"):
            groups[mark.args].append(item)
        else:
            (computing if item.nodeid.startswith(COMPUTING) else waiting).append(item)
    turns = {item: place / len(some) for some in (computing, waiting) for place, item in enumerate(some)}
    for place, group in enumerate(sorted(groups.values(), key=len, reverse=True)):
        turns |= dict.fromkeys(group, place / len(groups) / 3)
    items.sort(key=turns.get)


def pytest_collection_finish():
    gc.freeze()  # or every full collection goes through all that the suite has imported
