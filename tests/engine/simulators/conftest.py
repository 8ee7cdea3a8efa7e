import json

import pytest
from simulator_rig import SIMULATORS
from support.processes import serving


@pytest.fixture(scope="session")
def simulators_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("operator") / "simulators.yaml"
    path.write_text(json.dumps(SIMULATORS))
    return path


@pytest.fixture(scope="session")
def server(tmp_path_factory, simulators_file):
    """One embedded server for the tests that neither stop it nor need other settings."""
    folder = tmp_path_factory.mktemp("server")
    with serving(folder, workers=4, allowed_hosts="127.0.0.1", simulators=simulators_file) as running:
        yield running
