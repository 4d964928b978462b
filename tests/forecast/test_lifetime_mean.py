from itertools import count

import numpy as np
import pytest

import rotorlife
from rotorlife.profile import load_profile, parse_profile
from support.flights import CHECK
from support.histories import DISC, history, part_row, write_history

pytestmark = pytest.mark.slow

TWO_LOCATIONS = parse_profile(
    'name = "two"\n'
    + "".join(
        f"""
        [parts.hpt_blade.locations.{location}]
        material = "DZ125"
        stress = {{ model = "speed_squared", reference_mpa = 200 }}
        temperature = {{ model = "egt_ratio", beta = 1.35 }}
        creep = {{ model = "larson_miller" }}
        fatigue = {{ model = "safe_life", standard_cycle_mpa = 200, ultimate_mpa = 1000, safe_cycles = 15000 }}
        """
        for location in "AB"
    )
)
ADVISORY_DWELL = load_profile("fgh96-disc")
DWELL, FATIGUE = (".".join(account) for account in ADVISORY_DWELL.accounts())


@pytest.fixture(params=["mean", "trend"])
def status(request, tmp_path):
    """Flights that are few, or all alike, leave the two forecasts nothing to differ on."""
    numbers = count()

    def of(runs, part="hpt_blade", profile=CHECK):
        store = write_history(tmp_path / str(next(numbers)), runs, profile=profile)
        return part_row(store, part, forecast=request.param)

    return of


@pytest.mark.parametrize(
    ("flights", "damage", "remaining"),
    [
        (4000, 0.349, 7455),
        (5000, 0.437, 6431),
        (4000, 0.602, 2641),
        (5000, 0.751, 1655),
        (4000, 0.597, 2695),
        (5000, 0.747, 1685),
    ],
)
def test_table_2_of_sun_2015(status, flights, damage, remaining):
    assert status(history([damage / flights] * flights))["remaining_flights"] == pytest.approx(remaining, rel=0.006)


def test_the_worst_remaining_life_of_sun_2015_is_a_tenth_short_of_the_true_one(status):
    true_lives = {(4000, 0.349): 11870, (5000, 0.437): 11870, (4000, 0.602): 6741, (5000, 0.751): 6741}
    true_lives |= {(4000, 0.597): 6897, (5000, 0.747): 6897}
    errors = [
        1 - status(history([damage / flights] * flights))["remaining_flights"] / (life - flights)
        for (flights, damage), life in true_lives.items()
    ]
    assert max(errors) == pytest.approx(0.112, abs=0.006)


def test_table_11_of_yang_2025(status):
    def missions(location, fatigue, creep_life_h):
        return {
            f"hpt_blade.{location}.fatigue": [fatigue] * 10,
            f"hpt_blade.{location}.creep": [1.5 / creep_life_h] * 10,
        }

    at_a, at_b = missions("A", 1.9466e-5, 12000), missions("B", 2.2864e-5, 5918)
    alone, both = (status(history(it, duration_s=6000), profile=TWO_LOCATIONS) for it in (at_a, at_a | at_b))
    assert alone["hours"] + alone["remaining_hours"] == pytest.approx(11510, rel=0.005)
    assert (both["hours"] + both["remaining_hours"], both["governing"]) == (pytest.approx(6028, rel=0.005), "B")


@pytest.mark.parametrize(("damage", "life_h"), [(0.0988, 5388), (0.3935, 1353)])
def test_the_lives_of_wang_2022(status, damage, life_h):
    row = status(
        history([damage / 591] * 591).assign(duration_s=np.diff(np.linspace(0, 532.3 * 3600, 592).round()).astype(int))
    )
    assert row["hours"] + row["remaining_hours"] == pytest.approx(life_h, abs=0.5)


def test_hours_and_due_date_follow_the_use_so_far(status):
    row = status(history([1 / 1024] * 24))
    assert (row["remaining_flights"], row["remaining_hours"], row["level"]) == (1000, 2000, "ok")
    assert row["due_date"] == "2024-09-12"


def test_the_worst_location_governs_with_its_mechanisms_added(status):
    damage = {"hpt_blade.A.creep": [3e-4] * 10, "hpt_blade.B.creep": [2e-4] * 10, "hpt_blade.B.fatigue": [2e-4] * 10}
    row = status(history(damage), profile=TWO_LOCATIONS)
    assert (row["governing"], row["damage"]) == ("B", pytest.approx(4e-3))


def test_advisory_damage_is_shown_and_changes_nothing_else(status):
    (part,) = ADVISORY_DWELL.parts
    row, without = (status(history({FATIGUE: [1e-4] * 10, DWELL: [it] * 10}), part, ADVISORY_DWELL) for it in (0.4, 0))
    assert (row.pop("advisory_damage"), without.pop("advisory_damage")) == (pytest.approx(4), 0)
    assert row.pop("doubts") == without.pop("doubts")
    assert row == pytest.approx(without, nan_ok=True)
    assert np.isnan(status(history([1e-4]))["advisory_damage"])


def test_dwell_that_is_not_advisory_is_counted(status):
    counted = parse_profile(ADVISORY_DWELL.to_toml().replace("advisory = true", "advisory = false"))
    row = status(history({FATIGUE: [1e-4] * 10, DWELL: [0.4] * 10}), *counted.parts, counted)
    assert (row["damage"], row["level"]) == (pytest.approx(4.001), "expired")


def test_a_ground_run_costs_life_but_is_no_flight(status):
    row = status(history([0.1, 0.1], kind=["flight", "ground_run"]))
    assert (row["flights"], row["remaining_flights"]) == (1, pytest.approx(4))


def test_ground_runs_alone_give_no_forecast(status):
    row = status(history([0.1], kind="ground_run"))
    assert np.isnan(row["remaining_flights"])
    assert row["damage"] == 0.1


def test_the_computed_life_never_extends_the_approved_one(status):
    row = status(history([1e-6] * 10, DISC), "hpt_disc")
    assert (row["remaining_flights"], row["remaining_flights_high"], row["governing"]) == (
        19_990,
        19_990,
        "approved_cycles",
    )


@pytest.mark.parametrize(
    ("damage", "level"), [(1 / 502, "ok"), (1 / 500, "warning"), (1 / 100, "critical"), (1, "expired"), (7, "expired")]
)
def test_levels(status, damage, level):
    row = status(history([damage]))
    assert row["level"] == level
    assert row["remaining_flights"] >= 0


def test_an_unknown_run_is_charged_like_a_costly_flight(status):
    row = status(history([1e-4, 3e-4, np.nan]))
    assert (row["damage"], row["unknown_runs"]) == (pytest.approx(7e-4), 1)


def test_a_fragment_does_not_lengthen_the_life(status):
    row = status(history([1e-4, 1e-4, 1e-9]).assign(partial=[False, False, True]))
    assert (row["remaining_flights"], row["unknown_runs"]) == (pytest.approx(9997), 1)


def test_a_part_with_nothing_known_is_not_ok(status):
    row = status(history([np.nan, np.nan]))
    assert row["level"] == "warning"
    assert np.isnan([row["damage"], row["remaining_flights"], row["remaining_hours"]]).all()


def test_the_interval_holds_nine_lives_in_ten_when_flights_scatter(tmp_path):
    flights = np.random.default_rng(0).lognormal(np.log(1 / 1500), 0.5, (400, 3000))
    true_remaining = (flights.cumsum(axis=1) < 1).sum(axis=1) - 100
    write_history(tmp_path, *(history(damage[:100], engine=f"{n:03d}") for n, damage in enumerate(flights)))
    rows = rotorlife.status(tmp_path, forecast="mean").query("part == 'hpt_blade'").sort_values("engine")
    assert (
        0.85
        < ((rows.remaining_flights_low <= true_remaining) & (true_remaining <= rows.remaining_flights_high)).mean()
        < 0.95
    )
