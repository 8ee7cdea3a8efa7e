import pytest

from surefoot_db import Store


@pytest.fixture
def store(location):
    with Store(location) as opened:
        yield opened


@pytest.fixture
def handles(store, location):
    """Four handles on one store, which share as little as four processes would."""
    opened = [Store(location) for _ in range(4)]
    yield opened
    for handle in opened:
        handle.close()
