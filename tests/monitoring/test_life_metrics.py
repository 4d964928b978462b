"""What the monitor exports for histories that would take long to fly."""

import time

import numpy as np
import pandas as pd
import pytest

import rotorlife
from rotorlife.errors import StoreError
from rotorlife.fleet import NO_FLEET, load_fleet
from rotorlife.forecast import DOUBTS
from rotorlife.profile import load_profile
from rotorlife.profile._by_engine import EngineProfiles
from rotorlife.samples import shard_of
from rotorlife_services.accumulator.feeds import Feeds, Silence
from rotorlife_services.accumulator.live_metrics import LiveMetrics
from rotorlife_services.common.fleet_file import FleetFile
from rotorlife_services.store import _life
from rotorlife_services.store.monitor import Monitor
from support.flights import CHECK, short_flight
from support.histories import BLADE, DISC, history, write_fleet, write_history
from support.processes import Scrape

pytestmark = pytest.mark.monitoring

NOW = pd.Timestamp(int(time.time()), unit="s")


def days_ago(days):
    return NOW - pd.Timedelta(days=days)


def scraped(folder, histories, fleet="", limit=100, **tables):
    store = write_history(folder / "store", *histories)
    monitor = Monitor(store, FleetFile(load_fleet(write_fleet(folder, fleet, **tables))), limit)
    monitor.refresh()
    return Scrape(monitor.collect())


def alerts(scrape):
    return {key for key, value in scrape.of("engine_alert", "engine", "reason").items() if value}


def usual(engine, damage=(1e-5,) * 20, start=5, **columns):
    return history(damage, engine=engine, start=days_ago(start), **columns)


ENGINES = [
    usual("WELL"),
    usual("COSTLY", [1e-5] * 19 + [12e-5]),
    usual("HOT", egt_over_limit_s=[0] * 19 + [4]),
    usual("HOT-LONG-AGO", [1e-5] * 40, start=10, egt_over_limit_s=[4] + [0] * 39),
    usual("POOR", repaired_share=0.3),
    usual("QUIET", start=9),
]


def test_each_engine_alert_has_its_cause_and_its_figure(tmp_path):
    scrape = scraped(tmp_path, ENGINES)
    assert alerts(scrape) == {
        ("COSTLY", "costly_flight"),
        ("HOT", "exceedance"),
        ("HOT-LONG-AGO", "exceedance"),
        ("POOR", "poor_data"),
        ("QUIET", "silent"),
    }
    assert scrape.value("engine_recent_costliest_flight_ratio", engine="COSTLY") == pytest.approx(12)
    assert scrape.value("engine_recent_poor_data_ratio", engine="POOR") == pytest.approx(0.3)
    last_s = days_ago(9 - 19 / 4).timestamp() + 7199
    assert scrape.value("engine_last_sample_timestamp_seconds", engine="QUIET") == last_s
    due_s = days_ago(5 - 19 / 4).timestamp() + (1e5 - 20) / 4 * 86_400
    due = scrape.value("part_due_timestamp_seconds", engine="WELL", part="hpt_blade")
    assert due == pytest.approx(due_s, abs=86_400)


def test_the_fleet_file_sets_the_thresholds_of_engines(tmp_path):
    thresholds = "[alerts]\ncostly_flight_ratio = 13\npoor_data_share = 0.4\nsilent_hours = 120\nrecent_days = 30"
    scrape = scraped(tmp_path, ENGINES, thresholds)
    assert alerts(scrape) == {("HOT", "exceedance"), ("HOT-LONG-AGO", "exceedance")}
    assert scrape.value("engine_recent_exceedances", engine="HOT-LONG-AGO") == 1


def test_an_inspection_ends_an_exceedance_and_a_lay_up_a_silence(tmp_path):
    inspections = f"engine,time\nHOT,{days_ago(1)}\nHOT-LONG-AGO,{days_ago(1)}\n"
    lay_ups = f"engine,from\nQUIET,{days_ago(4)}\nFLOWN-SINCE,{days_ago(30)}\n"
    engines = [*ENGINES[2:4], ENGINES[-1], usual("FLOWN-SINCE", start=9)]
    scrape = scraped(tmp_path, engines, inspections=inspections, lay_ups=lay_ups)
    assert alerts(scrape) == {("HOT", "exceedance"), ("FLOWN-SINCE", "silent")}


def test_doubts_are_exported_for_each_part_and_counted_for_the_fleet(tmp_path):
    engines = [
        usual(name, {BLADE: [1e-4] * 20, DISC: [4e-5] * 20}, n2_over_limit_s=name == "HOT") for name in ("WELL", "HOT")
    ]
    balances = "engine,part,cycles,damage\nWELL,hpt_blade,0,0\nWELL,hpt_disc,9980,0.4\nHOT,hpt_disc,0,0\n"
    scrape = scraped(tmp_path, engines, opening_balances=balances)
    assert scrape.of("part_doubt", "engine", "part", "doubt") == {
        ("HOT", "hpt_blade", "no_balance"): 1,
        ("HOT", "hpt_blade", "exceedance"): 1,
        ("HOT", "hpt_disc", "exceedance"): 1,
    }
    assert scrape.of("part_doubts", "engine", part="hpt_blade") == {"HOT": 2, "WELL": 0}
    assert scrape.of("parts_in_doubt", "doubt") == dict.fromkeys(DOUBTS, 0) | {"no_balance": 1, "exceedance": 2}
    assert scrape.value("part_life_used_ratio", engine="WELL", part="hpt_disc") == 0.5


def test_silence_counts_only_while_an_engine_is_mounted_and_even_if_it_was_never_heard(tmp_path):
    mountings = f"""engine,aircraft,position,from,to
        SPARE,G-A,1,,{days_ago(20)}
        BACK,G-A,2,{days_ago(1)},
        UNHEARD,G-A,3,{days_ago(4)},
        NEW,G-A,4,{days_ago(1)},
    """.strip()
    scrape = scraped(tmp_path, [usual("SPARE", start=30), usual("BACK", start=30)], mountings=mountings)
    assert (alerts(scrape), scrape.value("engines")) == ({("UNHEARD", "silent")}, 4)


def test_a_run_dated_in_the_future_hides_neither_silence_nor_an_exceedance(tmp_path):
    runs = [usual("E1", start=9, n2_over_limit_s=[0] * 19 + [4]), usual("E1", [1e-5], start=-4000)]
    assert alerts(scraped(tmp_path, runs)) == {("E1", "silent"), ("E1", "exceedance")}


def test_damage_that_is_unknown_has_no_series_and_is_a_warning(tmp_path):
    scrape = scraped(tmp_path, [usual("E1", [np.nan] * 3)])
    for name in ("part_damage_ratio", "part_remaining_flights"):
        assert set(scrape.of(name, "part")) == {"hpt_disc"}
    assert scrape.of("part_level", "part") == {"hpt_blade": 1, "hpt_disc": 0}
    assert scrape.value("part_info", reason="its damage is unknown", calibrated="false") == 1


def test_even_if_every_part_alerts_the_series_stop_growing_and_the_rest_are_counted(tmp_path):
    def of_fleet(size):
        fleet = [usual(f"E{n:02d}", [0.01 + n / 1e4] * 3, start=30, n2_over_limit_s=n == 11) for n in range(size)]
        (folder := tmp_path / str(size)).mkdir()
        return scraped(folder, fleet, limit=2)

    smaller, larger = of_fleet(24), of_fleet(30)
    assert len(smaller.samples) == len(larger.samples)
    assert set(larger.of("part_level", "engine")) == {f"E{n}" for n in range(18, 30)}
    assert (larger.value("parts", level="critical"), larger.value("part_alerts_omitted")) == (30, 18)
    assert ("E11", "exceedance") in alerts(larger)
    assert larger.value("engine_alerts_omitted") == 30 - len({engine for engine, _ in alerts(larger)}) == 8


def test_past_the_limit_an_accumulator_only_counts_its_engines():
    feeds = Feeds(lambda: EngineProfiles.only(CHECK), Silence(300, 10))
    for engine, end in (("E1", 500), ("E2", 500), ("E3", 950)):
        feeds.feed(short_flight()[:end].table(engine))
    for limit, running in ((3, {"E1": 1, "E2": 1, "E3": 0}), (2, {})):
        (live := LiveMetrics(limit)).show([feeds])
        scrape = Scrape(live.collect())
        assert (scrape.value("engines_running"), scrape.of("engine_running", "engine")) == (2, running)
        assert set(scrape.of("open_run_damage_ratio", "engine", part="hpt_disc")) == running.keys() - {"E3"}


def test_the_child_process_of_a_large_fleet_gives_the_same_figures_and_records_levels(tmp_path, monkeypatch):
    def figures(folder):
        folder.mkdir()
        fleet = 'opening_balances = [{ engine = "WELL", part = "hpt_disc", cycles = 19950, damage = 0.5 }]'
        samples = scraped(folder, ENGINES, fleet).samples
        return [it for it in samples if "life_timestamp" not in it.name], rotorlife.alerts(folder / "store")

    expected, _ = figures(tmp_path / "here")
    monkeypatch.setattr("rotorlife_services.store.monitor._ENGINES_FOR_A_CHILD", 0)
    monkeypatch.delattr(_life, "record_levels")
    samples, changes = figures(tmp_path / "child")
    assert samples == expected
    assert changes[["engine", "level"]].to_numpy().tolist() == [["WELL", "critical"]]


def test_a_child_that_is_killed_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("rotorlife_services.store.monitor._ENGINES_FOR_A_CHILD", 0)
    monkeypatch.setattr("rotorlife.children._PROGRAM", "import os; os.kill(os.getpid(), 9)")
    with pytest.raises(ChildProcessError, match="status -9"):
        scraped(tmp_path, [usual("E1")])


@pytest.mark.parametrize("engines_for_a_child", [1, 2])
def test_a_history_under_the_wrong_profile_leaves_the_last_figures_with_their_age(
    tmp_path, monkeypatch, engines_for_a_child
):
    monkeypatch.setattr("rotorlife_services.store.monitor._ENGINES_FOR_A_CHILD", engines_for_a_child)
    store = write_history(tmp_path / "store", usual("E1"))
    monitor = Monitor(store, FleetFile(NO_FLEET), 100)
    monitor.refresh()
    before = Scrape(monitor.collect()).samples
    other = write_history(tmp_path / "other", usual("E1", start=100), profile=load_profile())
    for path in other.path.glob("damage/shard-*"):
        path.rename(store.path / "damage" / path.name)
    with pytest.raises(StoreError, match="not the one in force"):
        monitor.refresh()
    assert Scrape(monitor.collect()).samples == before


def test_a_damaged_file_stops_the_figures_of_no_other_engine(tmp_path):
    store = write_history(tmp_path / "store", usual("E1", [1e-5] * 240, start=60), usual("E2"))
    min(store.path.glob(f"damage/shard-{shard_of('E1', store.shards):02d}_*")).write_text("not Parquet")
    (monitor := Monitor(store, FleetFile(NO_FLEET), 100)).refresh()
    scrape = Scrape(monitor.collect())
    assert scrape.of("part_doubt", "engine", part="hpt_disc", doubt="store_damaged") == {"E1": 1}
    assert scrape.value("part_flights", engine="E2", part="hpt_disc") == 20
