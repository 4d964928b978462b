"""A failed set's past: where its serial has been, and what was not recorded."""

import numpy as np
import pandas as pd
import pytest

import rotorlife
from rotorlife.calibration import calibrate
from rotorlife.errors import InputRefusedError
from rotorlife.store import Store
from support.blade_failures import EVERY_S, FAST, HOT, LOCATION, before_flight, flown, store_of, true_damage
from support.flights import START_S, expected_creep
from support.stores import lose_samples

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    holed = flown(FAST, 20)
    length = len(holed) // 20
    holed.egt[3 * length : 4 * length] = np.nan
    silent = flown(FAST, 60).without(10 * length, 50 * length)
    traces = {"A": flown(FAST, 30), "B": flown(HOT, 30), "HOLED": holed.without(200, length), "SILENT": silent}
    return store_of(tmp_path_factory.mktemp("store"), traces)


def fitted(store, folder, failures, fleet=""):
    (folder / "fleet.toml").write_text(f"# A fleet.\n{fleet}")
    failures = [(engine, before_flight(flights)) for engine, flights in failures]
    return calibrate(store, LOCATION, failures, fleet=folder / "fleet.toml", reference_mpa=300)


def damage_of(found, *usages_and_flights):
    traces = [flown(usage, flights) for usage, flights in usages_and_flights]
    return sum(expected_creep(trace.n2, trace.egt, 300, found.beta) for trace in traces)


def installation(serial, engine, first=None, end=None):
    times = [f"{key} = {before_flight(at).isoformat()}" for key, at in (("from", first), ("to", end)) if at is not None]
    return "\n".join(["[[installations]]", f'part = "hpt_blade"\nserial = "{serial}"\nengine = "{engine}"', *times, ""])


MOVED = installation("S1", "A", 0, 10) + installation("S1", "B", 15, 27) + installation("S2", "B", 0, 15)


def test_a_set_is_followed_through_two_engines(store, tmp_path):
    found = fitted(store, tmp_path, [("B", 27)], MOVED)
    assert damage_of(found, (FAST, 10), (HOT, 12)) == pytest.approx(1, rel=1e-3)
    sets = found.sets.fillna({"serial": ""}).set_index(["engine", "serial"])
    assert sets["flights"][[("B", "S1"), ("B", "S2"), ("B", ""), ("A", "")]].tolist() == [22, 15, 3, 20]
    share = true_damage(flown(HOT, 15)) / (true_damage(flown(FAST, 10)) + true_damage(flown(HOT, 12)))
    assert sets["damage"]["B", "S2"] == pytest.approx(share, rel=0.01)


@pytest.mark.parametrize(
    ("failures", "cause"),
    [([("A", 10), ("B", 27)], '"S1" has failed already'), ([("B", -5)], 'no such part in engine "B"')],
)
def test_failures_that_contradict_the_fleet_file_are_refused(store, tmp_path, failures, cause):
    with pytest.raises(InputRefusedError, match=cause):
        fitted(store, tmp_path, failures, MOVED)


def test_a_removal_known_only_by_its_date_does_not_pass_the_failure_to_the_next_set(store, tmp_path):
    fleet = installation("S1", "A") + f"to = {before_flight(20).date()}"
    with pytest.raises(InputRefusedError, match="give the removal its time of day"):
        fitted(store, tmp_path, [("A", 20)], fleet)


def log(engine, flight, cycles):
    return f'[[cycle_counts]]\nengine = "{engine}"\ntime = {before_flight(flight).isoformat()}\ncycles = {cycles}\n'


UNSEEN = installation("S1", "GONE", end=-10) + installation("S1", "A", 0)
OPENING = '[[opening_balances]]\npart = "hpt_blade"\nengine = "A"\ncycles = 15\ndamage = 0.9\n'


@pytest.mark.parametrize(
    ("failure", "fleet", "flights", "hole"),
    [
        (("HOLED", 20), "", 20, "2 of 20 flights are partial or of unknown creep"),
        (("A", 20), OPENING, 35, "15 flights of its opening balance"),
        (("A", 20), OPENING + log("A", 0, 500) + log("A", 20, 524), 39, "4 flights of the technical log"),
        (("SILENT", 60), log("SILENT", 60, 60), 60, "40 flights of the technical log"),
        (("A", 20), UNSEEN, 20, "no run from its time in GONE"),
        (("A", 20), UNSEEN + log("GONE", -50, 100) + log("GONE", -10, 107), 127, "107 flights of the technical log"),
        (("A", 20), OPENING + log("A", 0, 500) + log("A", 900, 1400), 35, "15 flights of its opening balance"),
        (("SILENT", 60), "", 20, "1 long silence(s), of 3 days"),
        (("A", 100), "", 30, "1 long silence(s), of 6 days"),
    ],
)
def test_holes_are_counted_as_mean_flights_and_warned_of(store, tmp_path, failure, fleet, flights, hole):
    found = fitted(store, tmp_path, [failure], fleet)
    assert damage_of(found, (FAST, flights)) == pytest.approx(1, rel=1e-3)
    assert found.sets["flights"][0] == flights
    assert hole in found.warnings[0]


@pytest.mark.parametrize(
    ("fleet", "entry"),
    [
        ("", 0),
        (OPENING, 15),
        (f"{OPENING}at = {before_flight(5).isoformat()}\n", 10),
        (OPENING + log("A", 0, 500) + log("A", 20, 524), 15),
        (log("A", 0, 70) + log("A", 20, 94), 70),
        (UNSEEN + log("GONE", -50, 100) + log("GONE", -10, 107), 107),
    ],
    ids=["new", "balance", "balance after five flights", "flights lost later", "log", "another engine"],
)
def test_a_set_is_first_seen_at_its_first_recorded_flight(store, tmp_path, fleet, entry):
    found = fitted(store, tmp_path, [("A", 20)], fleet)
    assert found.sets["entry_flights"][0] == entry
    assert any("most of its life when it was first seen" in warning for warning in found.warnings) == (entry > 20)


def test_a_fleet_that_was_first_seen_late_gives_the_life_that_it_was_drawn_at(recordings, tmp_path):
    sets = pd.read_csv(recordings.parent / "cases" / "fits" / "late_entry.csv")
    store = store_of(tmp_path / "store", {it.engine: flown(FAST, it.exit - it.entry) for it in sets.itertuples()})
    balances = [OPENING.replace("15", str(it.entry)).replace('"A"', f'"{it.engine}"') for it in sets.itertuples()]
    failures = [(it.engine, it.exit - it.entry) for it in sets[sets["failed"]].itertuples()]
    found = fitted(store, tmp_path, failures, "".join(balances))
    assert 1 / damage_of(found, (FAST, 1)) == pytest.approx(99.5, abs=0.3)


def test_after_recomputing_an_opening_damage_of_the_old_constants_leaves_a_failed_set_no_life(tmp_path):
    store, fleet = store_of(tmp_path / "store", {"A": flown(FAST, 20)}), tmp_path / "fleet.toml"
    found = fitted(store, tmp_path, [("A", 20)], OPENING.replace("0.9", "0.001"))
    (tmp_path / "fitted.toml").write_text(found.to_toml())
    rotorlife.recompute(store, profile=tmp_path / "fitted.toml")

    def blade(opening):
        fleet.write_text(opening)
        return rotorlife.status(store, fleet).set_index("part").loc["hpt_blade"]

    repriced = blade(OPENING.replace("0.9", "0.001"))
    assert (repriced["damage"], repriced["level"]) == (pytest.approx(1, rel=1e-3), "expired")
    assert repriced["fill_in_damage"] == pytest.approx(15 / 35 - 0.001, rel=1e-3)
    assert blade(OPENING)["damage"] == pytest.approx(0.9 + 20 / 35, rel=1e-3)
    restated = f'{OPENING.replace("0.9", "0.1")}profile_hash = "{found.profile.digest()}"'
    assert blade(restated)["damage"] == pytest.approx(0.1 + 20 / 35, rel=1e-3)


def test_survivors_whose_past_is_guessed_are_warned_of(store, tmp_path):
    found = fitted(store, tmp_path, [("HOLED", 20), ("B", 9), ("SILENT", 60)], OPENING)
    assert found.fitted == ["beta", "life_scatter"]
    assert any("33% of the survivors' flights" in warning for warning in found.warnings)


@pytest.mark.parametrize("lost", [slice(150, 250), slice(250, None)], ids=["middle", "end"])
def test_a_run_that_the_archive_has_lost_part_of_is_refused(tmp_path, lost):
    store, flight = store_of(tmp_path / "store", {"E": flown(FAST, 1)}), flown(FAST, 1)
    lose_samples(store, flight[np.delete(np.arange(len(flight)), lost)].table("E"))
    with pytest.raises(InputRefusedError, match="the archive does not give the run"):
        fitted(store, tmp_path, [("E", 1)])


def test_samples_that_are_not_counted_yet_are_warned_of(tmp_path):
    store = store_of(tmp_path / "store", {"E": flown(FAST, 5)})
    Store(store).add_samples(flown(FAST, 2, first=5).table("E"))
    assert fitted(store, tmp_path, [("E", 5)]).warnings == []
    assert "not counted yet" in fitted(store, tmp_path, [("E", 7)]).warnings[0]


def test_a_history_of_nothing_but_cut_flights_is_fitted_as_seen(tmp_path):
    trace = flown(FAST, 10)
    trace = trace[(trace.n2 > 98) & ((trace.time_s - START_S) // EVERY_S % 2 == 0)]
    found = fitted(store_of(tmp_path / "store", {"E": trace}), tmp_path, [("E", 10)])
    assert expected_creep(trace.n2, trace.egt, 300, found.beta) == pytest.approx(1, rel=1e-3)
    assert "as far as they were seen" in found.warnings[0]
