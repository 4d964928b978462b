"""A hotter or faster flight never costs less: under any model, through overload and out of the sensors' range."""

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.accumulator import Prices
from rotorlife.profile import load_profile, parse_profile
from support.flights import CHECK_PATH, Trace, accumulated, runs_of, shaped, short_flight, simulated_trace
from support.models import EVERY_MODEL, EVERY_MODEL_TEXT

CHECK_TEXT = CHECK_PATH.read_text()
PROFILES = {
    "generic": load_profile("generic-turbofan"),
    "every model": EVERY_MODEL,
    "stronger hot than warm": parse_profile(
        EVERY_MODEL_TEXT.replace("[20, 800], mpa = [1300, 1000]", "[20, 780, 900, 1000], mpa = [1300, 200, 1200, 100]")
    ),
    "tabulated stress": parse_profile(
        CHECK_TEXT.replace('"speed_squared", reference_mpa = 200', '"table", n2_pct = [60, 100], mpa = [90, 700]')
    ),
}


def assert_never_falls(damage):
    """By rows that get worse. Returns whether each column passed through overload."""
    assert np.isfinite(damage).all()
    assert (damage[1:] >= damage[:-1] * (1 - 1e-12)).all()
    return (damage[0] < 1) & (damage[-1] >= 1)


def damage_by_flight(traces, profile):
    rows = accumulated(pa.concat_tables(it.table(f"{at:03}") for at, it in enumerate(traces)), profile=profile)
    return rows["damage"].to_numpy().reshape(len(traces), len(profile.accounts()))


def at_power(trace):
    """From 0 at idle to 1 at take-off, smoothly, so that a raised flight is as believable as the one flown."""
    return np.clip((np.convolve(trace.n2, np.ones(21) / 21, "same") - 70) / 15, 0, 1)


@pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)
@pytest.mark.parametrize("seed", range(3))
def test_a_hotter_flight_never_costs_less(profile, seed):
    trace, rises_c = simulated_trace(seed, 5), np.sort(np.random.default_rng(seed).uniform(0, 850, 60))
    damage = damage_by_flight([Trace(trace.n2, trace.egt + at_power(trace) * rise) for rise in [0, *rises_c]], profile)
    follows_egt = [profile.location_of(it).needs_egt(it.mechanism) for it in profile.accounts()]
    assert_never_falls(damage)
    assert (damage[-1] >= 1)[follows_egt].all()
    assert (trace.egt + rises_c[-1]).max() > profile.cleaning.egt_max_c


@pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)
@pytest.mark.parametrize("seed", range(3))
def test_a_faster_flight_never_costs_less(profile, seed):
    """Its steps are shifted as a whole, which keeps the holds. Noise may cut a scaled plateau into other holds."""
    rng = np.random.default_rng(seed)
    levels_pct, holds_s = rng.uniform(74, 90, 12), rng.integers(2, 40, 12)
    traces = []
    for rise_pct in [0, *np.sort(rng.uniform(0, 45, 60))]:
        knots, time_s = [(0, 0, 20), (40, 55, 450)], 40
        for level_pct, hold_s in zip(levels_pct + rise_pct, holds_s, strict=True):
            knots += [
                (time_s + 8, level_pct, 600),
                (time_s + 8 + hold_s, level_pct, 605),
                (time_s + 16 + hold_s, 60, 480),
            ]
            time_s += 16 + hold_s
        traces.append(shaped(*knots, (time_s + 40, 0, 200)))
    assert assert_never_falls(damage_by_flight(traces, profile)).any()
    assert traces[-1].n2.max() > profile.cleaning.n2_max_pct


@pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)
def test_no_second_cycle_or_hold_costs_less_for_being_faster_or_hotter(profile):
    prices, rng = Prices(profile), np.random.default_rng(0)
    n2_pct, egt_c = np.linspace(0, 200, 4001), np.linspace(-70, 1300, 4001)
    overloaded = np.zeros(len(profile.accounts()), bool)
    for _ in range(20):
        low_pct = rng.uniform(0, 90)
        overloaded |= assert_never_falls(prices.seconds(n2_pct, rng.uniform(300, 900)))
        overloaded |= assert_never_falls(prices.seconds(rng.uniform(50, 110), egt_c))
        overloaded |= assert_never_falls(prices.cycles(low_pct, low_pct + n2_pct))
        overloaded |= assert_never_falls(prices.holds(n2_pct, rng.integers(1, 40)))
    assert overloaded.all()


def test_creep_goes_on_rising_through_overload_at_ordinary_takeoff_temperatures():
    flight = short_flight()
    flights = [Trace(flight.n2, 20 + (flight.egt - 20) * (peak_c - 20) / 585) for peak_c in range(640, 900, 20)]
    runs = [runs_of(trace, PROFILES["generic"])[0] for trace in flights]
    assert (np.diff([run["creep"] for run in runs]) > 0).all()
    assert ["overload" in runs[at]["flags"] for at in (0, -1)] == [False, True]
