import pytest
from service_rig import Service


@pytest.fixture(scope="session")
def http_service():
    with Service() as running:
        yield running


@pytest.fixture
def service(http_service, tmp_path):
    """On a new SQLite store."""
    with http_service.on(tmp_path / "store.db"):
        yield http_service


@pytest.fixture
def operator(http_service, location):
    """The operator's requests, to a new store on each database."""
    with http_service.on(location):
        yield http_service.operator
