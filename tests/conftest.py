import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests read whole tables and sentences, unless they ask for a narrow screen.
os.environ["COLUMNS"] = "2000"

pytest.register_assert_rewrite("support")

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which are not ours to distribute."""
    folder = os.environ.get("ROTORLIFE_RECORDINGS")
    if not folder:
        pytest.skip("set ROTORLIFE_RECORDINGS to the folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    from support.broker import Broker

    logging.getLogger("kafka").setLevel(logging.CRITICAL)  # It logs every attempt to reach a broker that is starting.
    broker = Broker(tmp_path_factory.mktemp("broker"))
    try:
        broker.start()
        yield broker
    finally:
        broker.kill()
