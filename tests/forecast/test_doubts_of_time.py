"""Silences and dates: each doubt rises, ends, and spares what only looks like it."""

import numpy as np
import pytest

import rotorlife
from support.doubts import PARTS, ago, daily, doubts, fleet_file, flown
from support.histories import part_row, write_history

pytestmark = pytest.mark.slow

STALE, GAP, ODD = ({"E1": {name}} for name in ("stale_data", "data_gap", "odd_date"))
ROLLOVER_DAYS = 1024 * 7


def counts(*readings):
    return [{"engine": "E1", "time": ago(days), "cycles": cycles} for days, cycles in readings]


def mounted(*periods):
    return [{"engine": "E1", "aircraft": "XX-0", "position": 1} | period for period in periods]


@pytest.fixture
def found(tmp_path):
    def of(*histories, serials=("E1",), **lists):
        store = write_history(tmp_path / "store", *histories) if histories else tmp_path / "store"
        return doubts(store, fleet_file(tmp_path, serials, **lists))

    return of


def test_one_silent_engine_is_noticed_beside_one_that_flies(found):
    assert found(flown(daily(120, 60)), flown(daily(120), "E2"), serials=("E1", "E2")) == STALE


@pytest.mark.parametrize("lists", [{}, {"mountings": []}], ids=["with mountings", "without"])
def test_a_feed_that_has_stopped_is_noticed_for_every_engine_in_one_sentence(found, tmp_path, lists):
    stopped = found(flown(daily(120, 60)), flown(daily(120, 60), "E2"), serials=("E1", "E2"), **lists)
    assert stopped == {"E1": {"stale_data"}, "E2": {"stale_data"}}
    (sentence,) = rotorlife.status(tmp_path / "store", tmp_path / "fleet.toml").attrs["doubts"]
    since = f"(since {ago(60)[:10]})"
    assert sentence.startswith(f"stale_data: hpt_blade and hpt_disc of E1 {since}, E2 {since} may have less life")


def test_stale_data_ends_with_data_a_log_reading_a_lay_up_or_a_removal(found):
    assert found(flown(daily(120, 60))) == STALE
    assert found(cycle_counts=counts((121, 0), (2, 61))) == {}
    assert found(lay_ups=[{"engine": "E1", "from": ago(60)}]) == {}
    assert found(mountings=mounted({"to": ago(58)})) == {}
    assert found(alerts={"silent_hours": 24 * 70}) == {}
    assert found(flown(daily(59))) == {}


def test_an_explanation_for_the_end_of_a_silence_leaves_a_gap_before_it(found):
    assert found(flown(daily(120, 60)), mountings=mounted({"to": ago(5)})) == GAP
    assert found(cycle_counts=counts((2, 61))) == GAP


def test_a_lay_up_that_no_one_ended_hides_no_later_silence(found):
    assert found(flown(daily(200, 170) + daily(120, 60)), lay_ups=[{"engine": "E1", "from": ago(169)}]) == STALE


def test_a_lay_up_through_which_the_engine_flew_explains_nothing_unless_that_was_a_test(found):
    lay_ups = [{"engine": "E1", "from": ago(100), "to": ago(30)}]
    assert found(flown([*daily(130, 101), 95, *daily(30)]), lay_ups=lay_ups) == GAP
    assert found(lay_ups=lay_ups, confirmed_runs=[{"engine": "E1", "from": ago(95), "to": ago(94)}]) == {}


def test_a_mounted_engine_that_was_never_heard_is_stale_and_a_spare_is_not(found):
    assert found(flown(daily(), "E2"), serials=("E1", "E2")) == STALE
    others = [{"engine": "E2", "aircraft": "XX-1", "position": 1}]
    assert found(serials=("E1", "E2"), mountings=others) == {}
    assert found(serials=("E1", "E2"), mountings=others + mounted({"from": ago(3)})) == {}


def test_old_recordings_are_stale_only_if_the_fleet_file_says_that_the_engine_is_on_a_wing(found):
    assert found(flown(daily(3000, 2900)), flown(daily(900, 800), "E2"), serials=("E1", "E2"), mountings=[]) == {}
    assert found(serials=("E1", "E2")) == {"E1": {"stale_data"}, "E2": {"stale_data"}}


def test_a_hole_ends_with_its_data_cycle_counts_a_lay_up_or_a_spell_off_the_wing(found):
    assert found(flown(daily(90, 60) + daily(38))) == GAP
    assert found(cycle_counts=counts((91, 0), (30, 61))) == {}
    assert found(lay_ups=[{"engine": "E1", "from": ago(59), "to": ago(38)}]) == {}
    assert found(mountings=mounted({"to": ago(59)}, {"from": ago(39)})) == {}
    assert found(cycle_counts=counts((30, 61))) == GAP
    assert found(cycle_counts=counts((30, 61)), opening_balances=[]) == {}
    assert found(flown(daily(59, 39))) == {}


def test_a_hole_concerns_only_the_parts_that_were_counted_through_it(tmp_path):
    store = write_history(tmp_path / "store", flown(daily(90, 60) + daily(38)))
    balances = [
        {"engine": "E1", "part": part, "cycles": 50, "at": ago(days)}
        for part, days in zip(PARTS, (20, 80), strict=True)
    ]
    assert doubts(store, fleet_file(tmp_path, opening_balances=balances), "part") == {"hpt_disc": {"data_gap"}}


@pytest.mark.parametrize(("days", "expected"), [(85, {}), (150, GAP)])
def test_the_time_from_a_balance_to_the_first_recording_counts(found, days, expected):
    balances = [{"engine": "E1", "part": part, "cycles": 50, "at": ago(days)} for part in PARTS]
    assert found(flown(daily()), opening_balances=balances) == expected


@pytest.mark.parametrize(
    "days",
    [
        range(700, 19, -15),
        [day + part for day in range(400, 20, -30) for part in (0, -0.3)],
        [day for day in daily(400, 9) if day % 28 < 7],
        [day for day in daily(400) if day % 7 < 5 and not 100 < day < 115],
        [70, 40, 10],
        [3],
    ],
    ids=[
        "twice a month",
        "a trip a month",
        "a helicopter on call",
        "weekends and a check",
        "a new engine",
        "one flight",
    ],
)
def test_an_engine_is_judged_by_its_own_rhythm(found, days):
    assert found(flown(list(days))) == {}


def test_business_jets_that_fly_at_random_are_seldom_doubted_until_they_stop(found):
    rng, serials = np.random.default_rng(0), [f"J{number}" for number in range(100, 200)]
    jets = [flown(rng.exponential(15, 24).cumsum()[::-1] + 1, serial) for serial in serials]
    assert len(found(*jets, serials=serials)) <= 2
    assert found(flown(range(700, 120, -15)), serials=[*serials, "E1"])["E1"] == {"stale_data"}


def test_a_run_in_the_future_costs_life_but_is_no_use(tmp_path):
    store, fleet = write_history(tmp_path / "store", flown(daily())), fleet_file(tmp_path)
    before = part_row(store, fleet=fleet)
    after = part_row(write_history(store.path, flown([-13_000])), fleet=fleet)
    assert (before["doubts"], after["doubts"], after["last_data"]) == ([], ["odd_date"], before["last_data"])
    assert (after["flights"], after["remaining_days"]) == (61, pytest.approx(before["remaining_days"] - 1))
    assert np.datetime64(before["due_date"]) - np.datetime64(after["due_date"]) == np.timedelta64(1, "D")


def test_a_run_in_the_future_hides_no_silence(found):
    assert found(flown([*daily(120, 60), -13_000])) == {"E1": {"stale_data", "odd_date"}}


def test_an_engine_that_has_only_future_runs_has_no_due_date(tmp_path):
    row = part_row(write_history(tmp_path, flown([-900, -901]), flown(daily(), "A")), engine="E1")
    assert (np.isnan([row["due_date"], row["last_data"]]).all(), row["flights"]) == (True, 2)


def test_runs_years_before_the_rest_are_odd_until_a_record_vouches_for_them(found):
    assert found(flown(daily(2000, 1990) + daily())) == {"E1": {"odd_date", "data_gap"}}
    assert found(lay_ups=[{"engine": "E1", "from": ago(1989), "to": ago(60)}]) == {}
    balances = [{"engine": "E1", "part": part, "cycles": 50, "at": ago(61)} for part in PARTS]
    assert found(opening_balances=balances) == ODD
    assert found(opening_balances=balances, confirmed_runs=[{"engine": "E1", "from": ago(2001), "to": ago(1900)}]) == {}


@pytest.mark.parametrize(("days", "expected"), [(ROLLOVER_DAYS + 5, ODD), (1500, {})], ids=["rolled over", "only old"])
def test_runs_that_all_lie_before_the_balance(found, days, expected):
    balances = [{"engine": "E1", "part": part, "cycles": 50, "at": ago(20)} for part in PARTS]
    assert found(flown(daily(days + 5, days)), opening_balances=balances, mountings=[]) == expected


def test_a_rolled_over_flight_that_has_also_come_with_its_right_date_counts_once(tmp_path):
    store = write_history(tmp_path / "store", flown([*daily(12, 3), ROLLOVER_DAYS + 3, ROLLOVER_DAYS + 2]))
    balances = [{"engine": "E1", "part": part, "cycles": 50, "at": ago(20)} for part in PARTS]
    row = part_row(store, fleet=fleet_file(tmp_path, opening_balances=balances))
    assert (row["flights"], row["doubts"], row["last_data"][:10]) == (61, ["odd_date"], ago(2)[:10])


@pytest.mark.parametrize(("flights_a_day", "expected"), [(1, {}), (4, GAP)])
def test_a_hole_of_three_weeks_shows_within_days_if_the_engine_is_busy(found, flights_a_day, expected):
    assert found(flown([day - turn / 10 for day in (25, 24, 3, 2) for turn in range(flights_a_day)])) == expected
