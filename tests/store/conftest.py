import pytest

from rotorlife.store import Store
from support.flights import CHECK


@pytest.fixture
def store(tmp_path):
    return Store.open_or_create(tmp_path / "store", CHECK)
