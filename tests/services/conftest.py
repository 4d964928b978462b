import logging
from contextlib import closing

import pytest

from support.broker import Broker
from support.cluster import Cluster
from support.processes import Services


@pytest.fixture
def services(tmp_path):
    with closing(Services(tmp_path)) as started:
        yield started


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    logging.getLogger("kafka").setLevel(logging.CRITICAL)  # It logs every attempt to reach a broker that is starting.
    broker = Broker(tmp_path_factory.mktemp("broker"))
    try:
        broker.start()
        yield broker
    finally:
        broker.kill()


@pytest.fixture
def cluster(tmp_path, broker):
    with closing(Cluster(tmp_path, broker)) as cluster:
        yield cluster
