import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.errors import ConfigError, InputRefusedError, StoreError
from rotorlife.profile import load_profile
from rotorlife.samples import sample_table
from rotorlife.spans import Spans
from rotorlife.store import Store, rebuilding
from support.commands import contents, run_here, write_samples
from support.flights import START_S, accumulated, assert_same_history, short_flight
from support.histories import write_fleet
from support.slips import FIRST_SLOT_S, SLOT_S, flight, iso
from support.stores import deliver

pytestmark = pytest.mark.slow

BETWEEN = iso(FIRST_SLOT_S + SLOT_S // 2)


def assert_holds(store, *tables):
    assert_same_history(
        store.read_history(), accumulated(pa.concat_tables(tables)) if tables else store.read_history()[:0]
    )


def data(store):
    return {path: content for path, content in contents(store.path).items() if path.parts[0] != "locks"}


def test_samples_that_another_recording_also_gave_stay(store, give):
    give("both.csv", flight(0).table("A"), flight(1).table("A")), give("one.csv", flight(1).table("A"))
    done = rotorlife.retract(store.path, "both.csv", reason="wrong file")
    assert_holds(store, flight(1).table("A"))
    assert list(done.flights.change) == ["removed"]
    assert done.parts[["flights_before", "flights_after"]].to_numpy().tolist() == [[2, 1]] * 2


def test_a_correction_shows_life_used_as_status_does(store, give):
    give("a.csv", flight(0).table("A")), give("b.csv", flight(1).table("A"))
    parts = rotorlife.retract(store.path, "b.csv", reason="wrong file").parts.set_index("part")
    assert list(parts.loc["hpt_disc", ["life_used_before", "life_used_after"]]) == [2 / 20_000, 1 / 20_000]


def test_a_new_export_under_a_serial_that_was_reassigned_is_warned_of(store, give):
    give("monday.csv", flight(0).table("typo"))
    rotorlife.reassign(store.path, "typo", "A", reason="typo")
    assert give("right.csv", flight(0).table("A")).notes == []
    (note,) = give("week.csv", flight(0).table("typo"), flight(1).table("typo")).notes
    assert 'counts for "typo", although correction 1 gave its samples of that time to "A"' in note
    rotorlife.reassign(store.path, "typo", "A", reason="typo")
    assert_holds(store, flight(0).table("A"), flight(1).table("A"))


def test_a_profile_that_was_scaled_to_a_retracted_recording_stays_and_the_remedy_is_named(tmp_path):
    hot, path = flight(0), tmp_path / "store"
    hot.egt *= 1.45
    rotorlife.ingest(write_samples(tmp_path / "hot.csv", hot.table("A")), path)
    (note,) = rotorlife.retract(path, "hot.csv", reason="another type of engine").notes
    assert Store(path).profile.name == "scaled-turbofan"
    assert "`rotorlife profile new --store" in note


def test_a_fast_recording_keeps_its_words_where_another_one_won(store, give):
    trace = flight(0)
    late = sample_table("A", trace.time_s * 1000 + 500, trace.n2, trace.egt + 7)
    for name, table in {
        "early": trace.table("A"),
        "late": late,
        "b": flight(1).table("A"),
        "c": flight(1, 5).table("A"),
    }.items():
        give(f"{name}.parquet", table)
    assert len(contents(store.path / "samples")) == 1, "the files have been merged"
    for name in ("early", "c"):
        rotorlife.retract(store.path, f"{name}.parquet", reason="x")
    assert_holds(store, late, flight(1).table("A"))


@pytest.mark.parametrize("is_live", [False, True])
def test_the_right_data_goes_in_after_a_span_was_retracted_and_the_wrong_stays_out(store, give, is_live):
    def send(hotter_c):
        table = flight(0, hotter_c).table("A")
        deliver(store, table) if is_live else give(f"{hotter_c}.csv", table)

    send(50)
    rotorlife.retract(store.path, engine="A", reason="bad probe")
    send(50)
    assert_holds(store)
    send(0)
    send(50)
    assert_holds(store, flight(0).table("A"))


def test_an_undo_gives_what_would_be_there_without_that_correction(store, give):
    give("a.csv", flight(0).table("A"), flight(1).table("A")), give("b.csv", flight(2).table("B"))
    rotorlife.reassign(store.path, "A", "B", start=BETWEEN, reason="engine change")
    rotorlife.retract(store.path, engine="B", reason="junk")
    assert_holds(store, flight(0).table("A"))
    assert "Correction 2 came later" in rotorlife.undo(store.path, 1).notes[0]
    assert_holds(store, flight(0).table("A"), flight(1).table("A"))
    rotorlife.undo(store.path, 3)
    assert_holds(store, flight(0).table("A"))
    listed = json.loads(run_here("corrections", "--store", store.path, "--format", "json").stdout)
    assert [(it["id"], it["kind"], it["in_force"]) for it in listed] == [
        (1, "reassign", True),
        (2, "retract", True),
        (3, "undo", False),
        (4, "undo", True),
    ]
    assert listed[0]["reason"] == "engine change"


def test_swapped_serials_are_put_right_by_way_of_a_third(store, give):
    give("a.csv", flight(0, 20).table("A"), flight(0).table("B"))
    assert "two values for one second" in rotorlife.reassign(store.path, "A", "B", reason="x", dry_run=True).notes[0]
    for engine, to_engine in (("A", "spare"), ("B", "A"), ("spare", "B")):
        rotorlife.reassign(store.path, engine, to_engine, reason="swapped")
    assert_holds(store, flight(0).table("A"), flight(0, 20).table("B"))


def test_the_times_that_flights_shows_move_that_flight_whole(store, give):
    give("a.csv", *(flight(slot).table("A") for slot in range(3)))
    run = rotorlife.flights(store.path).iloc[1]
    rotorlife.reassign(store.path, "A", "B", run.start, run.end, reason="x")
    assert_holds(store, flight(0).table("A"), flight(1).table("B"), flight(2).table("A"))


def test_reassigned_runs_take_the_profile_of_their_new_engine_and_can_be_explained(store, give, tmp_path):
    fleet = write_fleet(tmp_path, '[engine_types.h]\nprofile = "generic-turboshaft"', engines="serial,type\nB,h\n")
    give("a.csv", flight(0).table("A"), fleet=fleet)
    rotorlife.reassign(store.path, "A", "B", reason="x")
    assert_same_history(
        store.read_history(), accumulated(flight(0).table("B"), profile=load_profile("generic-turboshaft"))
    )
    assert rotorlife.explain(store.path, "B").run["engine"] == "B"


def test_a_dry_run_shows_the_same_and_changes_nothing(store, give):
    give("a.csv", flight(0).table("A"), flight(2).table("A"))
    before = data(store)
    shown = rotorlife.reassign(store.path, "A", "B", end=BETWEEN, reason="x", dry_run=True)
    assert (data(store), shown.id) == (before, None)
    done = rotorlife.reassign(store.path, "A", "B", end=BETWEEN, reason="x")
    assert done.flights[["engine", "change"]].to_numpy().tolist() == [["A", "removed"], ["B", "added"]]
    pd.testing.assert_frame_equal(shown.flights, done.flights)
    pd.testing.assert_frame_equal(shown.parts, done.parts)


def test_nothing_is_erased(store, give):
    give("a.csv", flight(0).table("A"))
    before = contents(store.path / "samples")
    rotorlife.reassign(store.path, "A", "B", reason="x"), rotorlife.retract(store.path, "a.csv", reason="x")
    assert contents(store.path / "samples") == before


def test_a_level_that_the_wrong_data_caused_ends_with_it(store, give, tmp_path):
    fleet = write_fleet(
        tmp_path,
        "[levels.default]\nwarning = { flights = 100 }\ncritical = { flights = 10 }",
        opening_balances="engine,part,cycles,damage\nA,hpt_disc,19988,0.1\n",
    )
    give("a.csv", flight(0).table("A"), fleet=fleet), give("wrong.csv", flight(1).table("A"))
    rotorlife.retract(store.path, "wrong.csv", reason="x")
    assert list(rotorlife.alerts(store.path).query("part == 'hpt_disc'").level) == ["warning", "critical", "warning"]


def test_an_open_run_goes_on_after_a_correction_elsewhere(store, give):
    give("a.csv", flight(0).table("A"))
    with store.writing():
        store.add_samples(flight(1)[:500].table("B"))
        rotorlife.reassign(store.path, "A", "B", reason="x")
        assert_holds(store, flight(0).table("B"))
        deliver(store, flight(1)[500:].table("B"))
    assert_holds(store, flight(0).table("B"), flight(1).table("B"))


def test_a_released_store_is_corrected_by_span_and_its_old_files_do_not_bring_the_slip_back(tmp_path):
    store = Store(shutil.copytree(Path(__file__).parents[1] / "store" / "format-3", tmp_path / "store"))
    first, second = short_flight(), short_flight().at(START_S + 86_400)
    rotorlife.reassign(store.path, "0042", "0043", start=iso(START_S + 40_000), reason="engine change")
    rotorlife.retract(store.path, engine="0042", reason="test rig")
    assert_holds(store, second.table("0043"))
    files = [write_samples(tmp_path / f"{n}.parquet", it.table("0042")) for n, it in enumerate((first, second))]
    assert "stay retracted or reassigned by correction" in rotorlife.ingest(files, store.path).notes[0]
    assert_holds(store, second.table("0043"))
    rotorlife.undo(store.path, 2)
    assert_holds(store, first.table("0042"), second.table("0043"))


def test_of_two_files_with_no_recording_the_right_one_goes_in_again(store, give):
    deliver(store, flight(0).table("A"), flight(0, 50).table("A"))
    rotorlife.retract(store.path, engine="A", reason="one of them is another engine's")
    give("right.parquet", flight(0).table("A"))
    assert_holds(store, flight(0).table("A"))


def test_one_sample_from_2062_is_retracted_by_its_date(store, give):
    give("a.csv", flight(0).table("A"), sample_table("A", [2_903_299_200_000], [90], [500]))
    run_here("retract", "--store", store.path, "--engine", "A", "--from", "2030-01-01", "--reason", "clock")
    assert_holds(store, flight(0).table("A"))


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"engine": "a"}, InputRefusedError, 'no sample of engine "a"'),
        ({"engine": "A", "start": "2025-01-01"}, InputRefusedError, "from 2025-01-01"),
        ({"engine": "A", "start": "2023-12-31", "end": "2023-12-31"}, ConfigError, "must be after"),
        ({"engine": "A", "start": "31/12/2023"}, ConfigError, "--from: .* is not a time"),
        ({"recording": "b.csv"}, InputRefusedError, 'no recording "b.csv"'),
        ({"recording": "a.csv", "engine": "A"}, ConfigError, "either"),
        ({}, ConfigError, "either"),
        ({"engine": "A", "reason": " "}, ConfigError, "--reason is empty"),
    ],
)
def test_a_slip_in_a_correction_is_refused_and_changes_nothing(store, give, arguments, error, cause):
    give("a.csv", flight(0).table("A"))
    before = data(store)
    with pytest.raises(error, match=cause):
        rotorlife.retract(store.path, **{"reason": "x"} | arguments)
    assert data(store) == before


def test_a_correction_waits_for_no_recompute_and_says_so(store, give):
    give("a.csv", flight(0).table("A"))
    with rebuilding(store, store.profiles), pytest.raises(StoreError, match="is being recomputed"):
        rotorlife.retract(store.path, "a.csv", reason="x")


def mounted(folder, *changes):
    """Engines at position 1 of G-ABCD: the first for ever, and each other from before its slot."""
    times = ["", *(iso(FIRST_SLOT_S + slot * SLOT_S - 5000) for slot in changes[1::2]), ""]
    rows = (f"{engine},G-ABCD,1,{times[n]},{times[n + 1]}\n" for n, engine in enumerate(changes[::2]))
    return write_fleet(folder, "", mountings="engine,aircraft,position,from,to\n" + "".join(rows))


def assert_flown_by(store, *engines):
    assert_holds(store, *(flight(slot).table(engine) for slot, engine in enumerate(engines) if engine))
    assert store.remounted_engines(store.fleet()) == {}


AT_A_POSITION = [flight(slot).table("G-ABCD-1") for slot in range(3)]


def test_a_mounting_that_is_corrected_late_is_due_until_a_recompute(store, give, tmp_path):
    give("a.csv", *AT_A_POSITION, fleet=mounted(tmp_path, "OLD"))
    assert_flown_by(store, "OLD", "OLD", "OLD")
    mounted(tmp_path, "OLD", 1, "NEW")
    assert store.remounted_engines(store.fleet()) == {"OLD": "G-ABCD-1", "NEW": "G-ABCD-1"}
    assert all("recompute_due" in doubts for doubts in rotorlife.status(store.path).doubts)
    rotorlife.recompute(store.path, dry_run=True)
    assert store.corrections == ()
    rotorlife.recompute(store.path)
    assert_flown_by(store, "OLD", "NEW", "NEW")
    mounted(tmp_path, "OLD", 2, "NEW")
    rotorlife.recompute(store.path)
    assert_flown_by(store, "OLD", "OLD", "NEW")
    with pytest.raises(InputRefusedError, match="follows the fleet file"):
        rotorlife.undo(store.path, 1)


def test_a_remount_moves_neither_what_was_retracted_nor_what_came_with_a_serial(store, give, tmp_path):
    give("a.csv", *AT_A_POSITION[:2], flight(2).table("OLD"), fleet=mounted(tmp_path, "OLD"))
    rotorlife.retract(store.path, engine="OLD", end=BETWEEN, reason="junk")
    rotorlife.recompute(store.path, fleet=mounted(tmp_path, "NEW"))
    assert_flown_by(store, None, "NEW", "OLD")


def test_runs_from_before_there_was_a_fleet_file_go_to_their_engines(store, tmp_path):
    deliver(store, *AT_A_POSITION)
    rotorlife.recompute(store.path, fleet=mounted(tmp_path, "OLD", 1, "NEW"))
    assert_flown_by(store, "OLD", "NEW", "NEW")
    rotorlife.recompute(store.path, fleet=mounted(tmp_path, "OLD", 2, "NEW"))
    assert_flown_by(store, "OLD", "OLD", "NEW")


@pytest.mark.parametrize("has_a_recording", [True, False])
def test_a_file_that_is_sent_again_with_the_right_mountings_is_not_counted_twice(
    store, give, tmp_path, has_a_recording
):
    give("a.parquet", *AT_A_POSITION) if has_a_recording else deliver(store, *AT_A_POSITION)
    give("a.parquet", *AT_A_POSITION, fleet=mounted(tmp_path, "OLD", 1, "NEW"))
    assert_flown_by(store, "OLD", "NEW", "NEW")


def test_samples_are_read_through_the_corrections(store, give):
    give("a.csv", flight(0).table("A"))
    rotorlife.reassign(store.path, "A", "B", start=iso(FIRST_SLOT_S + 400), reason="x")
    found = store.read_samples(Spans.of(["A", "B"], [0, 0], [2**33] * 2)).to_pandas()
    assert found.groupby("engine", observed=True).size().to_dict() == {"A": 400, "B": 551}
    assert np.allclose(found.sort_values("time").n2_pct, flight(0).n2)
