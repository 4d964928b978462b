"""A service that says it is ready has nothing left to compile."""

import os
import subprocess
import sys

import numba
import numpy as np
import pyarrow as pa

from rotorlife.profile._by_engine import EngineProfiles
from rotorlife.samples import sample_table
from rotorlife_services.accumulator.feeds import Feeds, Silence, compile_fleet_kernel
from support.flights import CHECK, START_S, short_flight

ENGINES = 1500


def compiled_after_the_warm_up():
    compile_fleet_kernel(CHECK)
    feeds, flight = Feeds(lambda: EngineProfiles.only(CHECK), Silence(300, 10)), short_flight()
    serials = pa.array([f"E{number}" for number in range(ENGINES)]).dictionary_encode()
    # numba takes this lock both to compile and to load from its cache.
    with numba.core.event.install_recorder("numba:compiler_lock") as recorder:
        for second in range(100):
            rows = (np.arange(ENGINES) + second) % len(flight)
            time_ms = np.full(ENGINES, (START_S + second) * 1000)
            feeds.feed(sample_table(serials, time_ms, flight.n2[rows], flight.egt[rows]))
        feeds.to_bytes()
    return len(feeds), len(recorder.buffer)


def test_a_large_live_fleet_needs_no_more_compiling():
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.check_output([sys.executable, __file__], env=environment, text=True) == f"{ENGINES} 0\n"


if __name__ == "__main__":  # A process of its own, in which no other test has compiled anything.
    print(*compiled_after_the_warm_up())
