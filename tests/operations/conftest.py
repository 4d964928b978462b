import pyarrow as pa
import pytest

import rotorlife
from rotorlife.store import Store
from support.commands import write_samples
from support.flights import CHECK


@pytest.fixture
def store(tmp_path):
    return Store.open_or_create(tmp_path / "store", CHECK)


@pytest.fixture
def give(store, tmp_path):
    """Write tables to a file of this name, and ingest it."""

    def give(name, *tables, **options):
        path = write_samples(tmp_path / name, pa.concat_tables(tables)) if tables else tmp_path / name
        return rotorlife.ingest(path, store.path, **options)

    return give
