"""An engine's flights, one after another on a daily schedule."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from random import Random
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotorlife.durations import DAY_S, HOUR_S
from rotorlife.simulate import _gas_generator
from rotorlife.simulate._airline import plan_airline_flight
from rotorlife.simulate._engine import SimulatedEngine, require_not_negative
from rotorlife.simulate._helicopter import plan_helicopter_flight
from rotorlife.simulate._other_channels import other_channels
from rotorlife.simulate._plan import Signal, follow_plan
from rotorlife.simulate._recorder import record
from rotorlife.simulate._weather import draw_weather_c, ground_temperature_c, total_air_temperature_c

DEFAULT_START = datetime(2015, 1, 1, 6, tzinfo=UTC)
FIRST_DEPARTURE_HOUR = 6
LAST_DEPARTURE_HOUR = 20
TURNAROUND_RANGE_S = (35 * 60, 90 * 60)


class TrueFlight(NamedTuple):
    samples: pa.Table
    n2_pct: Signal
    """What the engine did at each sample, before the recorder's noise and steps."""
    egt_c: Signal


def simulate_flights(
    engine: SimulatedEngine, flights: int, start: datetime = DEFAULT_START, all_channels: bool = False
) -> Iterator[pa.Table]:
    """One table of samples per flight, at 1 Hz from rest to rest, made only when it is asked for.

    The first sample is at `start` (UTC if it has no offset, rounded up to a second), which is taken to be 06:00 at the
    engine's base. A flight is the same however many follow it. `all_channels` adds N1, fuel flow and air data,
    and changes nothing else.
    """
    return (flight.samples for flight in true_flights(engine, flights, start, all_channels))


def true_flights(
    engine: SimulatedEngine, flights: int, start: datetime = DEFAULT_START, all_channels: bool = False
) -> Iterator[TrueFlight]:
    require_not_negative("flights", flights)
    aware_start = start.replace(tzinfo=UTC) if start.utcoffset() is None else start
    return _fly_schedule(engine, flights, math.ceil(aware_start.timestamp()), all_channels)


def _fly_schedule(engine: SimulatedEngine, flights: int, start_s: int, all_channels: bool) -> Iterator[TrueFlight]:
    rng = np.random.default_rng(engine.seed)
    midnight_s = start_s - FIRST_DEPARTURE_HOUR * HOUR_S
    weather_c = draw_weather_c(0.0, rng)
    for flight in range(flights):
        ground_c = ground_temperature_c(engine.climate_c, weather_c, start_s, (start_s - midnight_s) / HOUR_S)
        flown = _fly(engine, flight, start_s, ground_c, rng, all_channels)
        yield flown
        start_s += flown.samples.num_rows + int(rng.integers(*TURNAROUND_RANGE_S))
        while start_s > midnight_s + LAST_DEPARTURE_HOUR * HOUR_S:
            midnight_s += DAY_S
            weather_c = draw_weather_c(weather_c, rng)
            start_s = max(start_s, midnight_s + FIRST_DEPARTURE_HOUR * HOUR_S + int(rng.integers(HOUR_S)))


def _fly(
    engine: SimulatedEngine, flight: int, start_s: int, ground_c: float, rng: np.random.Generator, all_channels: bool
) -> TrueFlight:
    # A plan takes a hundred single draws, which are several times cheaper outside numpy.
    plan_rng = Random(int(rng.integers(2**63)))
    if engine.mission == "airline":
        legs = plan_airline_flight(engine, ground_c, plan_rng)
    else:
        legs = plan_helicopter_flight(engine, plan_rng)
    demand_pct, height_km = follow_plan(legs, rng)
    tat_c = total_air_temperature_c(ground_c, height_km, rng)
    n2_pct, egt_c = _gas_generator.run(demand_pct, tat_c, height_km, engine.egt_excess_c(flight))
    start_n2_pct, start_egt_c = _gas_generator.start(n2_pct[0], egt_c[0], tat_c[0], rng)
    stop_n2_pct, stop_egt_c = _gas_generator.shut_down(n2_pct[-1], egt_c[-1], rng)
    n2_pct = np.concatenate([start_n2_pct, n2_pct, stop_n2_pct])
    egt_c = np.concatenate([start_egt_c, egt_c, stop_egt_c])
    tat_c = np.concatenate([np.full(len(start_n2_pct), tat_c[0]), tat_c, np.full(len(stop_n2_pct), tat_c[-1])])
    others = {}
    if all_channels:
        height_km, own_rng = (
            np.pad(height_km, (len(start_n2_pct), len(stop_n2_pct))),
            np.random.default_rng([engine.seed, flight]),
        )
        others = other_channels(engine.mission, n2_pct, tat_c, height_km, engine.egt_excess_c(flight), own_rng)
    return TrueFlight(record(engine.serial, start_s, n2_pct, egt_c, tat_c, others, rng), n2_pct, egt_c)
