import subprocess
import sys
from datetime import UTC, datetime, timedelta, timezone
from itertools import islice

import numpy as np
import pytest

from rotorlife.samples import SAMPLE_SCHEMA, times_ms
from rotorlife.simulate import SimulatedEngine, simulate_flights

ENGINE = SimulatedEngine("A", seed=1)
HOUR_MS = 3_600_000


def test_a_flight_is_a_sample_table_at_one_hertz_on_whole_seconds():
    (flight,) = simulate_flights(ENGINE, 1)
    assert flight.schema == SAMPLE_SCHEMA
    assert set(flight["engine"].to_pylist()) == {"A"}
    assert set(flight["marks"].to_pylist()) == {0}
    assert times_ms(flight)[0] % 1000 == 0
    assert set(np.diff(times_ms(flight))) == {1000}


def test_a_flight_is_the_same_however_many_are_asked_for():
    assert list(islice(simulate_flights(ENGINE, 10**15), 8)) == list(simulate_flights(ENGINE, 8))


def test_no_flights_can_be_asked_for():
    assert list(simulate_flights(ENGINE, 0)) == []


def test_flights_differ_from_one_another_and_between_seeds():
    flights = [flight for seed in (1, 2) for flight in simulate_flights(SimulatedEngine("A", seed), 5)]
    assert len({flight["n2_pct"].to_numpy().tobytes() for flight in flights}) == 10


def test_another_process_gives_the_same_flight_without_loading_numba_or_scipy():
    script = (
        "import sys; from rotorlife.simulate import *;"
        "print(next(simulate_flights(SimulatedEngine('A', 1), 1))['egt_c'].to_numpy().sum());"
        "print({'numba', 'scipy'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.split() == [str(next(simulate_flights(ENGINE, 1))["egt_c"].to_numpy().sum()), "set()"]


@pytest.mark.parametrize(
    "start",
    [
        datetime(2021, 5, 4, 22, tzinfo=UTC),
        datetime(2021, 5, 5, 0, tzinfo=timezone(timedelta(hours=2))),
        datetime(2021, 5, 4, 21, 59, 59, 250_000, tzinfo=UTC),
        datetime.fromisoformat("2021-05-04T22:00"),
    ],
    ids=["utc", "offset", "fraction", "naive"],
)
def test_the_first_sample_is_at_the_start(start):
    assert next(simulate_flights(ENGINE, 1, start))["time"][0].as_py() == datetime(2021, 5, 4, 22, tzinfo=UTC)


@pytest.mark.parametrize("mission", ["airline", "helicopter"])
def test_several_flights_a_day_with_turnarounds_and_nights_off(mission):
    flights = simulate_flights(SimulatedEngine("A", 1, mission), 100)
    first_ms, last_ms = np.array([times_ms(flight)[[0, -1]] for flight in flights]).T
    days, time_of_day_ms = np.divmod(first_ms, 24 * HOUR_MS)
    flights_per_day = np.bincount(days - days[0])[:-1]
    assert (first_ms[1:] - last_ms[:-1]).min() >= HOUR_MS / 2
    assert 6 * HOUR_MS <= time_of_day_ms.min() <= time_of_day_ms.max() <= 20 * HOUR_MS
    assert 4 <= flights_per_day.min() <= flights_per_day.max() <= 9


def test_flights_that_last_into_the_next_day_never_overlap():
    flights = simulate_flights(SimulatedEngine("A", 1, cruise_minutes=600), 20)
    first_ms, last_ms = np.array([times_ms(flight)[[0, -1]] for flight in flights]).T
    assert (first_ms[1:] - last_ms[:-1]).min() >= HOUR_MS / 2
