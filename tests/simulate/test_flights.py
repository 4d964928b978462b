from datetime import UTC, datetime
from itertools import product

import numpy as np
import pytest
import rainflow
from scipy.cluster.vq import kmeans
from scipy.ndimage import median_filter

from rotorlife.samples import CHANNELS
from rotorlife.simulate import HELICOPTER_STATES_N2_PCT, SimulatedEngine, simulate_fleet, simulate_flights


def fly(engine, flights, **options):
    """The N2, EGT and TAT of each flight."""
    return [[flight[name].to_numpy() for name in CHANNELS] for flight in simulate_flights(engine, flights, **options)]


def peak_egts_c(flights, month=1, **traits):
    start = datetime(2020, month, 15, tzinfo=UTC)
    return np.array([egt_c.max() for _, egt_c, _ in fly(SimulatedEngine("A", 1, **traits), flights, start=start)])


def stretches(condition):
    """The start and the end of each stretch in which a condition holds."""
    return np.flatnonzero(np.diff(condition, prepend=False, append=False)).reshape(-1, 2)


@pytest.fixture(scope="module", params=["airline", "helicopter"])
def flights(request):
    """Flights of an ordinary fleet, and of engines with every extreme of the traits."""
    extremes = [
        SimulatedEngine("A", seed, request.param, severity, offset_c, 1000, climate_c, minutes)
        for seed, (severity, offset_c, climate_c, minutes) in enumerate(
            product((0, 1), (-50, 200), (-10, 35), (5, 600))
        )
    ]
    return [
        flight
        for engine, month in product(simulate_fleet(12, mission=request.param) + extremes, (1, 7))
        for flight in fly(engine, 2, start=datetime(2020, month, 15, tzinfo=UTC))
    ]


class TestPhysicalLimits:
    def test_a_flight_begins_and_ends_at_rest(self, flights):
        for n2_pct, _, _ in flights:
            assert not n2_pct[:10].any()
            assert not n2_pct[-10:].any()
            assert n2_pct.min() == 0

    def test_speed_and_temperature_change_no_faster_than_an_engine_can(self, flights):
        for n2_pct, egt_c, _ in flights:
            assert np.abs(np.diff(n2_pct)).max() <= 15
            assert np.abs(np.diff(egt_c)).max() <= 75

    def test_nothing_looks_like_a_spike(self, flights):
        for n2_pct, egt_c, _ in flights:
            assert np.abs(n2_pct - median_filter(n2_pct, 5)).max() <= 1
            assert np.abs(egt_c - median_filter(egt_c, 5)).max() <= 10

    def test_the_engine_runs_without_a_break_then_spools_down_smoothly(self, flights):
        for n2_pct, _, _ in flights:
            ((_, end),) = stretches(n2_pct > 45)
            spool_down_pct = np.trim_zeros(n2_pct[end:])
            assert (np.diff(spool_down_pct) < 0).all()
            assert len(spool_down_pct) > 25
            assert spool_down_pct[-1] < 1

    def test_take_off_power_is_held_for_forty_seconds(self, flights):
        for n2_pct, _, _ in flights:
            start, end = stretches(n2_pct >= 92)[0]
            assert end - start >= 40
            assert n2_pct.max() <= 97

    def test_no_value_looks_missing(self, flights):
        for channels in flights:
            assert np.isfinite(channels).all()

    def test_a_cold_engine_at_freezing_point_never_reads_exactly_zero(self):
        frosty = fly(SimulatedEngine("A", 1, climate_c=8), 100)
        assert any(tat_c[0] == 0 for _, _, tat_c in frosty)
        assert all(egt_c.all() for _, egt_c, _ in frosty)


def test_egt_is_ambient_before_the_start_peaks_during_it_and_stays_warm_after_shutdown(flights):
    for _, egt_c, tat_c in flights:
        assert egt_c[0] == pytest.approx(tat_c[0], abs=1)
        assert egt_c[:70].max() > egt_c[90] + 25
        assert 150 < egt_c[-1] < 400


def test_values_have_the_resolution_of_a_recorder(flights):
    for signal, step in zip(flights[0], (1 / 32, 0.5, 0.25), strict=True):
        assert np.diff(np.unique(signal)).min() == step


def test_an_airline_flight_goes_through_its_phases():
    for n2_pct, egt_c, tat_c in fly(SimulatedEngine("A", 2), 30):
        take_off = np.argmax(n2_pct > 90)
        top_of_descent = np.flatnonzero(n2_pct > 88.5)[-1]
        taxi_out = slice(100, take_off)
        roll_out = top_of_descent + np.argmax(n2_pct[top_of_descent:] < 54)
        reverse_start, reverse_end = stretches(n2_pct[:roll_out] > 68.5)[-1]
        assert 50 <= np.median(n2_pct[taxi_out]) <= 60
        assert 425 <= np.median(egt_c[taxi_out]) <= 475
        assert 570 <= egt_c[take_off : take_off + 120].max() <= 620
        assert n2_pct[take_off + 40] > n2_pct[take_off + 300] > np.median(n2_pct[tat_c < tat_c.min() + 2]) > 86
        assert tat_c.min() < tat_c[0] - 25
        assert np.median(n2_pct[top_of_descent:]) < 80
        assert reverse_end - reverse_start < 30
        assert n2_pct[reverse_start:].max() < 86
        assert tat_c[reverse_start] == pytest.approx(tat_c[-1], abs=2)


def test_egt_overshoots_when_the_throttle_opens_in_the_taxi():
    ((n2_pct, egt_c, _),) = fly(SimulatedEngine("A", 1), 1)
    breakaway, _ = stretches(n2_pct > 55)[0]
    transient_c = egt_c[breakaway : breakaway + 60] - egt_c[breakaway - 10]
    assert transient_c[:10].max() > 5
    assert transient_c.min() < -15


def test_an_offset_raises_take_off_egt_by_as_much():
    assert peak_egts_c(5, egt_offset_c=30) - peak_egts_c(5) == pytest.approx(30, abs=1)


def test_wear_raises_take_off_egt_at_the_given_rate():
    rise_c = peak_egts_c(101, wear_c_per_1000_flights=200) - peak_egts_c(101, wear_c_per_1000_flights=0)
    assert rise_c == pytest.approx(np.linspace(0, 20, 101), abs=1)


def test_summer_and_a_hot_climate_run_hotter():
    winter_c = peak_egts_c(30).mean()
    assert peak_egts_c(30, month=7).mean() > winter_c + 10
    assert peak_egts_c(30, climate_c=30).mean() > winter_c + 10


def test_afternoons_are_warmer_than_mornings():
    flights = simulate_flights(SimulatedEngine("A", 1), 100)
    hour, tat_c = np.array([(flight["time"][0].as_py().hour, flight["tat_c"][0].as_py()) for flight in flights]).T
    assert tat_c[(hour >= 13) & (hour < 17)].mean() > tat_c[hour < 8].mean() + 4


def test_a_severe_route_takes_off_faster_and_hotter():
    light, heavy = (fly(SimulatedEngine("A", 1, route_severity=severity), 1)[0] for severity in (0, 1))
    assert heavy[0].max() > light[0].max() + 1.5
    assert heavy[1].max() > light[1].max() + 10


def test_a_longer_cruise_lengthens_the_flight_by_as_much():
    short, long = (fly(SimulatedEngine("A", 1, cruise_minutes=minutes), 40) for minutes in (300, 400))
    extra_minutes = np.mean([len(b[0]) - len(a[0]) for a, b in zip(short, long, strict=True)]) / 60
    assert extra_minutes == pytest.approx(100, rel=0.3)


@pytest.mark.parametrize("route_severity", [0, 1])
def test_a_helicopter_cycles_about_its_five_states(route_severity):
    for n2_pct, _, _ in fly(SimulatedEngine("H", 1, "helicopter", route_severity), 10):
        about = [n2_pct[np.abs(n2_pct - state_pct) < 1.1] for state_pct in HELICOPTER_STATES_N2_PCT]
        assert sum(map(len, about)) > 0.93 * np.count_nonzero(n2_pct > 60)
        assert [samples.mean() for samples in about] == pytest.approx(HELICOPTER_STATES_N2_PCT, abs=0.6)
        assert min(np.ptp(samples) for samples in about) > 0.5


def test_clustering_a_helicopters_small_cycles_gives_back_its_states():
    sorties = fly(SimulatedEngine("H", 1, "helicopter"), 10)
    cycles = np.array([cycle for n2_pct, _, _ in sorties for cycle in rainflow.extract_cycles(n2_pct)])
    ranges_pct, means_pct = cycles[:, :2].T
    centres_pct, _ = kmeans(means_pct[ranges_pct < 3], 5, seed=0)
    assert np.sort(centres_pct) == pytest.approx(HELICOPTER_STATES_N2_PCT, abs=0.2)


def test_a_severe_helicopter_route_spends_longer_at_high_power():
    def high_power_share(route_severity):
        sorties = fly(SimulatedEngine("H", 1, "helicopter", route_severity), 10)
        return np.mean([np.mean(n2_pct > 86) for n2_pct, _, _ in sorties])

    assert high_power_share(1) > 1.5 * high_power_share(0)
