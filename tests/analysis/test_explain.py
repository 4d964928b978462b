from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import rotorlife
from rotorlife.errors import InputRefusedError
from rotorlife.store import Store
from support.faults import all_together, mangled_days
from support.flights import CHECK, START_S, Trace, expected_fatigue, shaped, short_flight, simulated_trace
from support.models import EVERY_MODEL
from support.stores import deliver

pytestmark = pytest.mark.slow

ACCOUNT = ["part", "location", "mechanism"]
FLIGHT = short_flight()
GROUND_RUN = shaped((0, 0, 20), (40, 55, 450), (100, 75, 500), (200, 55, 450), (240, 0, 200))


def after(seconds):
    return datetime.fromtimestamp(START_S + seconds, UTC)


def stored(path, *tables, profile=CHECK):
    return deliver(Store.open_or_create(path, profile), *tables).to_pandas()


def assert_items_add_up(path, trace):
    for start, rows in stored(path, trace.table(), profile=EVERY_MODEL).groupby("start"):
        found = rotorlife.explain(path, "E1", start)
        items = pd.concat([found.cycles, found.minutes, found.holds])
        expected = rows.set_index(ACCOUNT).damage_at_least
        totals = items.groupby(ACCOUNT).damage.sum().reindex(expected.index, fill_value=0)
        assert totals.to_dict() == pytest.approx(expected.to_dict(), rel=1e-9, abs=0)
        assert ((start <= items.start) & (items.start <= items.end) & (items.end <= rows.end.iloc[0])).all()
        assert list(found.damage.damage.isna()) == list(rows.damage.isna())


@pytest.mark.parametrize("seed", range(12))
def test_the_items_of_faulty_runs_add_up_to_the_stored_damage(tmp_path, seed):
    assert_items_add_up(tmp_path, mangled_days(np.random.default_rng(seed)))


@pytest.mark.parametrize(
    "trace",
    [
        all_together(simulated_trace(), np.random.default_rng(0)),
        FLIGHT[:850].then(FLIGHT[100:], 60),
        Trace(FLIGHT.n2 * 1.25, FLIGHT.egt),
        Trace(FLIGHT.n2, FLIGHT.egt * np.nan),
        shaped((0, 0, 20), (50, 88, 560), (40_000, 91, 580), (40_050, 0, 200)),
    ],
    ids=["every fault", "assumed shutdown", "overload", "no EGT", "eleven hours"],
)
def test_the_items_of_special_runs_add_up_to_the_stored_damage(tmp_path, trace):
    assert_items_add_up(tmp_path, trace)


def test_the_major_cycle_and_the_take_off_come_first(tmp_path):
    stored(tmp_path, FLIGHT.table())
    found = rotorlife.explain(tmp_path, "E1")
    assert tuple(found.cycles.iloc[0][["n2_low_pct", "n2_high_pct", "count"]]) == (0, 95.2, 1)
    assert found.minutes.start[0] <= after(240) < found.minutes.end[0]
    assert found.minutes.share.sum() == pytest.approx(1)


def test_a_long_gap_is_spread_over_its_minutes(tmp_path):
    stored(tmp_path, FLIGHT.without(320, 690).table())
    minutes = rotorlife.explain(tmp_path, "E1").minutes
    inside = minutes[(minutes.start >= after(320)) & (minutes.end <= after(690))].damage
    assert list(inside) == pytest.approx([inside.max()] * 5, abs=0, rel=1e-9)


@pytest.mark.parametrize(
    ("at", "start_s", "reason"),
    [
        (None, 5000, "latest flight"),
        (after(500), 0, "in progress"),
        (after(500).replace(tzinfo=None), 0, "in progress"),
        (after(2900), 0, "nearest"),
        (after(3100), 5000, "nearest"),
        (after(10**7), 9000, "nearest"),
    ],
)
def test_which_run_is_chosen(tmp_path, at, start_s, reason):
    stored(tmp_path, FLIGHT.then(FLIGHT, 5000 - 951).then(GROUND_RUN, 4000 - 951).table())
    run = rotorlife.explain(tmp_path, "E1", at).run
    assert after(start_s) <= run["start"] < after(start_s + 30)
    assert reason in run["chosen"]


def test_exchange_rates_of_the_run_the_engine_and_the_fleet(tmp_path):
    gentle, blind = Trace(FLIGHT.n2 * 0.95, FLIGHT.egt), FLIGHT[:]
    blind.n2[320:] = np.nan
    history = stored(tmp_path, GROUND_RUN.then(FLIGHT, 9000).table(), gentle.then(blind, 9000).table("E2"))
    known = history[history.mechanism == "fatigue"].sort_values(["engine", "start"])[:3]
    ground_h, flight_h, gentle_h = known.duration_s / 3600
    ground, flight, other = (15000 * expected_fatigue(trace.n2) for trace in (GROUND_RUN, FLIGHT, gentle))
    rates = rotorlife.explain(tmp_path, "E1").exchange_rates.set_index("scope")
    used = np.array([flight, ground + flight, ground + flight + other])
    hours = np.array([flight_h, ground_h + flight_h, ground_h + flight_h + gentle_h])
    assert list(rates.standard_cycles_per_flight) == pytest.approx(used / [1, 1, 2])
    assert list(rates.standard_cycles_per_h) == pytest.approx(used / hours)
    assert list(rates.life_h) == pytest.approx(15000 / used * hours)
    assert rates.unknown_runs.to_dict() == {"run": 0, "engine": 0, "fleet": 1}


def test_a_run_that_the_archive_no_longer_gives_is_refused(tmp_path):
    stored(tmp_path, FLIGHT.without(205, 290).table())
    Store(tmp_path).add_samples(FLIGHT.table())
    with pytest.raises(InputRefusedError, match="not counted yet"):
        rotorlife.explain(tmp_path, "E1")
