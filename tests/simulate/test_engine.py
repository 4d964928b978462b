import math

import pytest

from rotorlife.errors import ConfigError
from rotorlife.simulate import SimulatedEngine, simulate_fleet, simulate_flights


def test_a_fleet_is_numbered_and_flies_the_given_mission():
    fleet = simulate_fleet(3, mission="helicopter")
    assert [engine.serial for engine in fleet] == ["SIM-0001", "SIM-0002", "SIM-0003"]
    assert {engine.mission for engine in fleet} == {"helicopter"}


def test_an_engine_does_not_depend_on_the_size_of_its_fleet():
    assert simulate_fleet(50, seed=3)[:4] == simulate_fleet(4, seed=3)


def test_fleets_of_neighbouring_seeds_share_no_engine():
    assert len({engine.seed for seed in range(5) for engine in simulate_fleet(20, seed)}) == 100


@pytest.mark.parametrize(
    "trait", ["route_severity", "egt_offset_c", "wear_c_per_1000_flights", "climate_c", "cruise_minutes"]
)
def test_a_fleet_varies_in_every_trait(trait):
    assert len({getattr(engine, trait) for engine in simulate_fleet(30)}) > 10


@pytest.mark.parametrize(
    ("trait", "value"),
    [
        ("serial", ""),
        ("seed", -1),
        ("mission", "glider"),
        ("route_severity", 1.1),
        ("route_severity", math.nan),
        ("egt_offset_c", 500),
        ("wear_c_per_1000_flights", -1),
        ("climate_c", 80),
        ("cruise_minutes", 0),
    ],
)
def test_a_wrong_trait_is_refused_by_name(trait, value):
    with pytest.raises(ConfigError, match=trait):
        SimulatedEngine(**{"serial": "A", "seed": 0, trait: value})


def test_negative_numbers_are_refused_at_the_call():
    with pytest.raises(ConfigError, match="engines is -1"):
        simulate_fleet(-1)
    with pytest.raises(ConfigError, match="seed is -1"):
        simulate_fleet(1, seed=-1)
    with pytest.raises(ConfigError, match="flights is -1"):
        simulate_flights(SimulatedEngine("A", 0), -1)


def test_wear_levels_off_so_that_an_endless_feed_stays_physical():
    engine = SimulatedEngine("A", 0, egt_offset_c=10, wear_c_per_1000_flights=4)
    assert [engine.egt_excess_c(flight) for flight in (0, 5000, 10**9)] == [10, 30, 200]


def test_the_pace_of_wear_can_double_every_so_many_flights():
    engine = SimulatedEngine("E", 0, wear_c_per_1000_flights=2, wear_doubling_flights=500)
    paces = [1000 * (engine.egt_excess_c(flight + 1) - engine.egt_excess_c(flight)) for flight in (0, 500, 1500)]
    assert paces == pytest.approx([2, 4, 16], rel=1e-3)
    assert engine.egt_excess_c(10**9) == 200


def test_a_wash_takes_back_a_share_of_the_wear_since_the_last():
    engine = SimulatedEngine("E", 0, wear_c_per_1000_flights=10, wash_every_flights=400, wash_recovery=0.75)
    assert [engine.egt_excess_c(flight) for flight in (399, 400, 799, 800)] == pytest.approx([3.99, 1, 4.99, 2])


def test_a_fleet_with_washes_and_accelerating_wear_is_otherwise_the_same():
    plain, worn = simulate_fleet(1)[0], simulate_fleet(1, wear_doubling_flights=800, wash_every_flights=300)[0]
    assert vars(worn) == vars(plain) | {"wear_doubling_flights": 800, "wash_every_flights": 300}
