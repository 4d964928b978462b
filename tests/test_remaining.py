import numpy as np
import pandas as pd
import pytest

from rotorlife._remaining import remaining_life
from support.flights import CHECK


def history(damage, part="hpt_blade", location="airfoil", mechanism="creep", kind="flight"):
    """Two-hour runs, four a day."""
    damage = np.array(damage, float)
    start = pd.date_range("2024-01-01", periods=len(damage), freq="6h", tz="UTC")
    labels = {"engine": "E1", "kind": kind, "part": part, "location": location, "mechanism": mechanism}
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
