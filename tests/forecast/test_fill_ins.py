import numpy as np
import pandas as pd
import pytest

import rotorlife
from rotorlife.store import Store
from support.flights import CHECK, short_flight
from support.histories import history, part_row, write_fleet, write_history
from support.stores import deliver

MARCH_S = 1_709_251_200


def log(*readings, engine="E1"):
    return "engine,time,cycles\n" + "".join(f"{engine},{time},{cycles}\n" for time, cycles in readings)


def test_a_fill_in_is_replaced_when_its_flights_arrive(tmp_path):
    flights = [short_flight().at(MARCH_S + 86_400 * day) for day in range(6)]
    for flight, hotter_c in zip(flights, (0, 10, -5, -20, 5, 0), strict=True):
        flight.egt += hotter_c
    fleet = write_fleet(tmp_path, "", cycle_counts=log(("2024-03-01", 0), ("2024-03-07", 6)))
    store = Store.open_or_create(tmp_path / "store", CHECK)

    def arrive(*days):
        rows = deliver(store, *(flights[day].table() for day in days)).to_pandas()
        return part_row(store, fleet=fleet), rows.query("mechanism == 'creep'").damage

    row, recorded = arrive(0, 1, 4, 5)
    assert (row["flights"], row["missing_flights"], row["coverage"]) == (6, 2, pytest.approx(4 / 6))
    assert (row["fill_in_damage"], row["damage"]) == pytest.approx(
        (2 * recorded.max(), 2 * recorded.max() + recorded.sum())
    )
    assert "filled in until their data arrives" in " ".join(rotorlife.status(store.path, fleet).attrs["notes"])
    assert arrive(2)[0]["missing_flights"] == 1
    whole, recorded = arrive(3)
    assert (whole["flights"], whole["missing_flights"], whole["coverage"], whole["fill_in_damage"]) == (6, 0, 1, 0)
    assert whole["damage"] == pytest.approx(recorded.sum())
    assert whole["damage"] < row["damage"]


@pytest.mark.parametrize(
    ("readings", "missing"),
    [
        ([("2024-01-11", 1040)], 1000),
        ([("2024-01-01", 0), ("2024-01-03", 9), ("2024-01-05", 16)], 0),
        ([("2024-01-01", 0), ("2024-01-03", 3), ("2024-01-05", 11), ("2024-01-07", 24)], 5),
    ],
    ids=["cycles before the first sample", "a flight logged a day early", "a surplus elsewhere hides nothing"],
)
def test_the_shortfall(tmp_path, readings, missing):
    store = write_history(tmp_path / "store", history([1e-4] * 40))
    row = part_row(store, fleet=write_fleet(tmp_path, "", cycle_counts=log(*readings)))
    assert (row["missing_flights"], row["damage"]) == (missing, pytest.approx((40 + missing) * 1e-4))


def test_flights_missing_around_a_change_of_part_are_charged_to_both(tmp_path):
    store = write_history(tmp_path / "store", history([1e-4] * 80))
    installations = "part,serial,engine,from,to\nhpt_blade,OLD,E1,2024-01-01,2024-01-11\nhpt_blade,NEW,E1,2024-01-11,\n"

    def missing(*readings):
        fleet = write_fleet(tmp_path, "", cycle_counts=log(*readings), installations=installations)
        return [part_row(store, serial=serial, fleet=fleet)["missing_flights"] for serial in ("OLD", "NEW")]

    assert missing(("2024-01-01", 700), ("2024-01-21", 790)) == [10, 10]
    assert missing(("2024-01-01", 700), ("2024-01-11", 743), ("2024-01-21", 790)) == [3, 7]


def test_the_cautious_rate_keeps_up_with_a_worn_engine(tmp_path):
    damage = 1e-5 * np.exp(np.arange(4000) / 1000)
    damage[[5, -5]] = np.nan
    row = part_row(write_history(tmp_path, history(damage)))
    overall = np.nanquantile(damage, 0.95, method="higher")
    assert row["fill_in_damage"] == pytest.approx(overall + np.nanquantile(damage[-201:], 0.95, method="higher"))


def test_the_due_date_goes_by_the_log_where_flights_are_missing(tmp_path):
    store = write_history(tmp_path / "store", history([1e-4] * 400))
    fleet = write_fleet(tmp_path, "", cycle_counts=log(("2024-01-01", 0), ("2024-04-10", 800)))
    row = part_row(store, fleet=fleet)
    assert (row["remaining_days"], row["hours"]) == pytest.approx((9200 / 8, 1600))
    assert pd.Timestamp(row["due_date"]) - pd.Timestamp("2024-04-10") == pd.Timedelta(days=1150)


def test_logged_flights_of_an_engine_without_data_are_not_free(tmp_path):
    store = write_history(tmp_path / "store", history([1e-4]))
    row = part_row(
        store, engine="E2", fleet=write_fleet(tmp_path, "", cycle_counts=log(("2024-01-01", 9), engine="E2"))
    )
    assert (row["flights"], row["coverage"], row["level"], np.isnan(row["damage"])) == (9, 0, "warning", True)


def test_a_fill_in_is_never_below_the_mean(tmp_path):
    damage = ([1e-5] * 24 + [5e-3]) * 4
    assert part_row(write_history(tmp_path, history([*damage, np.nan])))["fill_in_damage"] == pytest.approx(
        np.mean(damage)
    )
