import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)  # every full collection goes through all that the suite has imported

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
