"""Ordinary slips, from the recordings to what the commands print."""

import csv
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife.errors import InputRefusedError
from rotorlife_services.cli import app
from support.commands import write_samples
from support.doubts import PARTS, ago, daily, doubts, fleet_file, flown
from support.flights import CHECK_PATH, shaped, short_flight
from support.histories import part_row, write_history

pytestmark = pytest.mark.slow

NEW_BLADE = {"engine": "E1", "part": "hpt_blade", "cycles": 0}
DISC = {"engine": "E1", "part": "hpt_disc"}
# Of `short_flight`, under the profile of these tests.
DISC_PER_FLIGHT = 0.952**10.56 / 15_000


def invoke(*arguments, status=0):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def flights(days_ago, engine="E1", trace=None):
    starts_s = [int(pd.Timestamp(ago(day), tz="UTC").timestamp()) + 36_000 for day in days_ago]
    return pa.concat_tables((trace or short_flight()).at(start_s).table(engine) for start_s in starts_s)


class Operator:
    def __init__(self, folder):
        self.folder, self.store, self.fleet = folder, folder / "store", fleet_file(folder)

    def records(self, *serials, **lists):
        fleet_file(self.folder, serials or ("E1",), **lists)

    def ingest(self, *tables):
        paths = [write_samples(self.folder / f"{number}.parquet", table) for number, table in enumerate(tables)]
        invoke("ingest", *paths, "--store", self.store, "--fleet", self.fleet, "--profile", CHECK_PATH)

    def status(self, *options, status=0):
        return invoke("status", "--store", self.store, *options, status=status).stdout

    def row(self, part="hpt_disc", engine="E1"):
        (row,) = (it for it in json.loads(self.status("--format", "json", "--engine", engine)) if it["part"] == part)
        return row


@pytest.fixture
def operator(tmp_path):
    return Operator(tmp_path)


def test_a_forgotten_balance_shows_in_every_format_and_fails_only_the_strict_check(operator):
    fitted = [DISC | {"serial": "D-9", "from": ago(6), "part_number": "1234M56P01"}]
    operator.records(installations=fitted, opening_balances=[NEW_BLADE])
    operator.ingest(flights(daily(5)))
    row = operator.row()
    assert (row["level"], row["doubts"], row["part_number"]) == ("ok", ["no_balance"], "1234M56P01")
    assert (row["last_data"][:13], operator.row("hpt_blade")["part_number"]) == (f"{ago(1)[:10]}T10", None)
    table = operator.status("--check")
    assert (table.count(" ok? "), table.count(" ok "), table.count("no_balance: hpt_disc D-9 of E1 had")) == (1, 1, 1)
    rows = csv.DictReader(operator.status("--format", "csv").splitlines())
    assert {it["part"]: it["doubts"] for it in rows} == {"hpt_disc": "no_balance", "hpt_blade": ""}
    operator.status("--check", "--strict", status=1)
    operator.status("--strict", status=1)
    operator.records(
        installations=fitted, opening_balances=[NEW_BLADE, {"part": "hpt_disc", "serial": "D-9", "cycles": 0}]
    )
    assert "?" not in operator.status("--check", "--strict")


@pytest.mark.parametrize(("days", "doubt"), [(daily(80, 61), "stale_data"), (daily(40, 30) + daily(8), "data_gap")])
def test_two_months_without_data_or_a_hole_of_three_weeks(operator, days, doubt):
    operator.ingest(flights(days))
    assert doubts(operator.store) == {"E1": {doubt}}


def test_an_opening_damage_that_outlives_its_profile(operator, tmp_path):
    def recompute(text):
        (tmp_path / "new.toml").write_text(text)
        invoke("recompute", "--store", operator.store, "--profile", tmp_path / "new.toml")
        return doubts(operator.store, by="part")

    def state(**disc):
        operator.records(opening_balances=[NEW_BLADE | {"cycles": 900, "damage": 0.1}, DISC | {"cycles": 5000} | disc])
        return doubts(operator.store, by="part")

    operator.records(
        opening_balances=[NEW_BLADE | {"cycles": 900, "damage": 0.1}, DISC | {"cycles": 5000, "damage": 0.2}]
    )
    operator.ingest(flights(daily(3)))
    assert recompute(CHECK_PATH.read_text().replace('"check"', '"renamed"') + "[limits]\negt_c = 900") == {}
    assert recompute(CHECK_PATH.read_text().replace("15000", "5000")) == {"hpt_disc": {"stale_balance"}}
    assert state(damage=0.6) == {}
    assert state(damage=0.2) == {"hpt_disc": {"stale_balance"}}
    assert state(damage=0.2, profile_hash=rotorlife.damage_history(operator.store)["profile_hash"].iloc[0]) == {}


def test_flights_that_pass_for_ground_runs_are_doubted_until_the_log_counts_them(operator):
    low = short_flight()
    low.n2 *= 0.86
    operator.ingest(flights(daily(50, 31)), flights(daily(30), trace=low))
    assert (operator.row()["flights"], operator.row()["doubts"]) == (20, ["data_gap"])
    assert "(30 runs from " in operator.status()
    operator.records(cycle_counts=[{"engine": "E1", "time": ago(day), "cycles": 50 - day} for day in (50, 0)])
    assert (operator.row()["flights"], operator.row()["doubts"]) == (50, [])


def test_flights_dated_1024_weeks_early_still_expire_the_disc(operator):
    operator.records(opening_balances=[NEW_BLADE, DISC | {"cycles": 19_990, "damage": 0.5, "at": ago(14)}])
    operator.ingest(flights(daily(12, 9)), flights(np.array(daily(8)) + 1024 * 7))
    row = operator.row()
    assert (row["flights"], row["level"], row["doubts"]) == (20_002, "expired", ["odd_date"])


def test_a_rollover_within_one_file_is_undone_and_doubted_until_the_dates_are_confirmed(operator):
    balances = [NEW_BLADE, DISC | {"cycles": 19_990, "damage": 0.5, "at": ago(14)}]
    operator.records(opening_balances=balances)
    operator.ingest(flights([*daily(12, 9), *(np.array(daily(8)) + 1024 * 7)]))
    row = operator.row()
    assert (row["flights"], row["level"], row["doubts"]) == (20_002, "expired", ["odd_date"])
    operator.records(opening_balances=balances, confirmed_runs=[{"engine": "E1", "from": ago(9), "to": ago(0)}])
    assert operator.row()["doubts"] == []


def test_one_sample_dated_decades_ahead_leaves_the_due_date(operator):
    operator.ingest(flights(daily(40)))
    before = operator.row()
    operator.ingest(flights([-13_000], trace=short_flight()[230:231]))
    after = operator.row()
    assert abs(pd.Timestamp(after["due_date"]) - pd.Timestamp(before["due_date"])).days <= 1
    assert (after["doubts"], after["last_data"]) == (["odd_date"], before["last_data"])


@pytest.mark.parametrize(("right", "typed"), [("0101", "101"), ("ESN-1", "esn-1")])
def test_a_misspelt_serial_puts_both_engines_in_doubt(operator, right, typed):
    operator.records(right, engines=[{"serial": right}])
    operator.ingest(flights([2], right), flights([1], typed))
    assert doubts(operator.store) == {
        right: {"similar_serial"},
        typed: {"similar_serial", "no_balance", "unlisted_engine"},
    }
    alone = operator.status("--engine", right, "--strict", status=1)
    assert f'{right} (like "{typed}")' in alone
    assert "no_balance" not in alone
    with pytest.raises(InputRefusedError, match='has no engine "E9"'):
        rotorlife.status(operator.store, engine="E9")


def test_a_digit_too_many_in_the_log_is_odd_and_expires_nothing(operator):
    def log(cycles):
        readings = [{"engine": "E1", "time": ago(day), "cycles": it} for day, it in ((12, 1500), (0, cycles))]
        operator.records(opening_balances=[], cycle_counts=readings)

    log(15_120)
    operator.ingest(flights(daily(12)))
    assert [operator.row()[key] for key in ("level", "doubts", "flights")] == ["ok", ["odd_record"], 1512 + 13 * 48]
    assert operator.row()["remaining_days"] == pytest.approx(operator.row()["remaining_flights"])  # A flight a day.
    log(1512)
    assert [operator.row()[key] for key in ("level", "doubts", "flights")] == ["ok", [], 1512]


def test_an_over_temperature_between_slow_samples_of_egt_is_an_exceedance_until_an_inspection(operator):
    hot = short_flight()
    hot.egt[236:245] += 400 - 100 * np.abs(np.arange(-4, 5))
    hot.egt[np.arange(len(hot)) % 4 > 0] = np.nan
    operator.ingest(flights([30], trace=hot), flights(daily(29)))
    assert operator.row("hpt_blade")["doubts"] == ["exceedance"]
    operator.records(inspections=[{"engine": "E1", "time": ago(29)}])
    assert operator.row("hpt_blade")["doubts"] == []


def test_recordings_that_disagree_are_a_conflict_and_a_repeated_one_is_not(operator):
    hotter = short_flight()
    hotter.egt += 8
    operator.ingest(flights(daily(3)), flights([2]))
    assert doubts(operator.store) == {}
    operator.ingest(flights([2], trace=hotter))
    assert doubts(operator.store) == {"E1": {"conflict"}}


@pytest.mark.parametrize(("cycles", "left", "level"), [(18_600, 1399, "warning"), (19_950, 49, "critical")])
def test_one_flight_does_not_price_a_long_past_and_the_approved_cycles_show(operator, cycles, left, level):
    operator.records(opening_balances=[NEW_BLADE, DISC | {"cycles": cycles, "at": ago(2)}])
    operator.ingest(
        flights(
            [1],
            trace=shaped(
                (0, 0, 20), (50, 55, 450), (200, 56, 452), (210, 99, 590), (500, 56, 440), (560, 0, 250), (570, 0, 245)
            ),
        )
    )
    row = operator.row()
    assert (row["damage"], row["computed_remaining_flights"], row["level"]) == (None, None, level)
    assert (row["remaining_flights"], row["approved_remaining_flights"], row["governing"]) == (
        left,
        left,
        "approved_cycles",
    )
    assert (row["coverage"], row["life_used"]) == pytest.approx((1 / (cycles + 1), 1 - left / 20_000))
    assert f"≥{1 - left / 20_000:.3%}" in operator.status()


def test_one_flight_does_not_price_a_long_log_and_nothing_calls_the_blade_new(tmp_path):
    fleet = fleet_file(tmp_path, opening_balances=[], cycle_counts=[{"engine": "E1", "time": ago(2), "cycles": 19_800}])
    store = write_history(tmp_path / "store", flown([1], blade=3.6e-4))
    row = part_row(store, fleet=fleet)
    assert np.isnan([row["damage"], row["life_used"], row["remaining_flights"]]).all()
    assert (row["level"], row["assumed_new"]) == ("warning", False)
    assert "new" not in " ".join(rotorlife.status(store.path, fleet).attrs["notes"])


def test_life_used_is_the_share_of_the_approved_cycles_where_that_is_higher(operator):
    operator.records(opening_balances=[NEW_BLADE, DISC | {"cycles": 19_990, "damage": 0.5}])
    operator.ingest(flights([1]))
    assert [operator.row()[key] for key in ("life_used", "damage")] == pytest.approx([0.99955, 0.5 + DISC_PER_FLIGHT])
    assert "99.955%" in operator.status()


@pytest.mark.parametrize("ordinary", [12, 59, 400])
@pytest.mark.parametrize("times", [3, 12, 100])
@pytest.mark.parametrize("scatter", [0, 0.2])
def test_a_flight_of_circuits_is_charged_but_sets_neither_the_forecast_nor_the_price_of_the_past(
    tmp_path, ordinary, times, scatter
):
    damage = np.random.default_rng(1).lognormal(np.log(7e-5), scatter, ordinary)
    fleet = fleet_file(tmp_path, opening_balances=[{"engine": "E1", "part": part, "cycles": 500} for part in PARTS])
    store = write_history(tmp_path / "store", flown(daily(ordinary + 1, 2), blade=damage))
    before = part_row(store, fleet=fleet)
    after = part_row(write_history(store.path, flown([1], blade=times * 7e-5)), fleet=fleet)
    assert after["damage"] - after["fill_in_damage"] == pytest.approx(damage.sum() + times * 7e-5)
    assert after["fill_in_damage"] == pytest.approx(before["fill_in_damage"])
    assert after["remaining_flights"] == pytest.approx(before["remaining_flights"] - times, rel=0.05)


def test_a_whole_flight_among_fragments_is_not_odd(tmp_path):
    row = part_row(write_history(tmp_path, flown(daily(20), blade=[1e-4] + [1e-8] * 19, partial=[False] + [True] * 19)))
    assert row["damage"] == pytest.approx(20e-4)
