import numpy as np
import pandas as pd
import pytest

from rotorlife._remaining import remaining_life
from support.flights import CHECK


def history(damage, part="hpt_blade", location="airfoil", mechanism="creep", kind="flight", advisory=False):
    """Two-hour runs, four a day."""
    damage = np.array(damage, float)
    start = pd.date_range("2024-01-01", periods=len(damage), freq="6h", tz="UTC")
    labels = {
        "engine": "E1",
        "kind": kind,
        "partial": False,
        "part": part,
        "location": location,
        "mechanism": mechanism,
    }
    labels["advisory"] = advisory
    return pd.DataFrame(
        labels | {"start": start, "duration_s": 7200, "damage": damage, "damage_at_least": np.nan_to_num(damage)}
    )


def status(*histories):
    (row,) = remaining_life(pd.concat(histories, ignore_index=True), CHECK).to_dict("records")
    return row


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
def test_table_2_of_sun_2015(flights, damage, remaining):
    assert status(history([damage / flights] * flights))["remaining_flights"] == pytest.approx(remaining, rel=0.006)


def test_the_worst_remaining_life_of_sun_2015_is_a_tenth_short_of_the_true_one():
    true_lives = {(4000, 0.349): 11870, (5000, 0.437): 11870, (4000, 0.602): 6741, (5000, 0.751): 6741}
    true_lives |= {(4000, 0.597): 6897, (5000, 0.747): 6897}
    errors = [
        1 - status(history([damage / flights] * flights))["remaining_flights"] / (life - flights)
        for (flights, damage), life in true_lives.items()
    ]
    assert max(errors) == pytest.approx(0.112, abs=0.006)


def test_table_11_of_yang_2025():
    def missions(location, fatigue, creep_life_h):
        charged = history([fatigue] * 10, location=location, mechanism="fatigue")
        return pd.concat([charged, history([1.5 / creep_life_h] * 10, location=location)]).assign(duration_s=6000)

    at_a, at_b = missions("A", 1.9466e-5, 12000), missions("B", 2.2864e-5, 5918)
    alone, both = status(at_a), status(at_a, at_b)
    assert alone["hours"] + alone["remaining_hours"] == pytest.approx(11510, rel=0.005)
    assert (both["hours"] + both["remaining_hours"], both["governing"]) == (pytest.approx(6028, rel=0.005), "B")


@pytest.mark.parametrize(("damage", "life_h"), [(0.0988, 5388), (0.3935, 1353)])
def test_the_lives_of_wang_2022(damage, life_h):
    row = status(history([damage / 591] * 591).assign(duration_s=532.3 * 3600 / 591))
    assert row["hours"] + row["remaining_hours"] == pytest.approx(life_h, abs=0.5)


def test_hours_and_due_date_follow_the_use_so_far():
    row = status(history([1 / 1024] * 24))
    assert (row["remaining_flights"], row["remaining_hours"], row["level"]) == (1000, 2000, "ok")
    assert row["due_date"] == "2024-09-12"


def test_the_worst_location_governs_with_its_mechanisms_added():
    row = status(
        history([3e-4] * 10),
        history([2e-4] * 10, location="root"),
        history([2e-4] * 10, location="root", mechanism="fatigue"),
    )
    assert (row["governing"], row["damage"]) == ("root", pytest.approx(4e-3))


def test_advisory_damage_is_shown_and_changes_nothing_else():
    plain = history([1e-4] * 10)
    row, without = status(plain, history([0.4] * 10, mechanism="dwell", advisory=True)), status(plain)
    assert row.pop("advisory_damage") == pytest.approx(4)
    assert np.isnan(without.pop("advisory_damage"))
    assert row == without


def test_dwell_that_is_not_advisory_is_counted():
    row = status(history([1e-4] * 10), history([0.4] * 10, mechanism="dwell"))
    assert (row["damage"], row["level"]) == (pytest.approx(4.001), "expired")


def test_a_ground_run_costs_life_but_is_no_flight():
    row = status(history([0.1, 0.1], kind=["flight", "ground_run"]))
    assert (row["flights"], row["remaining_flights"]) == (1, pytest.approx(4))


def test_ground_runs_alone_give_no_forecast():
    row = status(history([0.1], kind="ground_run"))
    assert np.isnan(row["remaining_flights"])
    assert row["damage"] == 0.1


def test_the_computed_life_never_extends_the_approved_one():
    row = status(history([1e-6] * 10, part="hpt_disc", location="bore"))
    assert (row["remaining_flights"], row["remaining_flights_high"], row["governing"]) == (
        19_990,
        19_990,
        "approved_cycles",
    )


@pytest.mark.parametrize(
    ("damage", "level"), [(1 / 502, "ok"), (1 / 500, "warning"), (1 / 100, "critical"), (1, "expired"), (7, "expired")]
)
def test_levels(damage, level):
    row = status(history([damage]))
    assert row["level"] == level
    assert row["remaining_flights"] >= 0


def test_an_unknown_run_is_charged_like_a_costly_flight():
    row = status(history([1e-4, 3e-4, np.nan]))
    assert (row["damage"], row["unknown_runs"]) == (pytest.approx(7e-4), 1)


def test_a_fragment_does_not_lengthen_the_life():
    row = status(history([1e-4, 1e-4, 1e-9]).assign(partial=[False, False, True]))
    assert (row["remaining_flights"], row["unknown_runs"]) == (pytest.approx(9997), 1)


def test_a_part_with_nothing_known_is_not_ok():
    row = status(history([np.nan, np.nan]))
    assert row["level"] == "warning"
    assert np.isnan([row["damage"], row["remaining_flights"], row["remaining_hours"]]).all()


def test_the_interval_holds_nine_lives_in_ten_when_flights_scatter():
    flights = np.random.default_rng(0).lognormal(np.log(1 / 1500), 0.5, (400, 3000))
    true_remaining = (flights.cumsum(axis=1) < 1).sum(axis=1) - 100
    fleet = pd.concat(
        [history(damage[:100]).assign(engine=f"{n:03d}") for n, damage in enumerate(flights)], ignore_index=True
    )
    rows = remaining_life(fleet, CHECK).sort_values("engine")
    assert (
        0.85
        < ((rows.remaining_flights_low <= true_remaining) & (true_remaining <= rows.remaining_flights_high)).mean()
        < 0.95
    )
