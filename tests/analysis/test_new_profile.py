import tomllib

import numpy as np
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.analysis import reference_lives
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.profile import load_profile
from rotorlife.store import Store
from support.commands import listing, run, write_samples
from support.flights import START_S, Trace, expected_creep, short_flight

pytestmark = pytest.mark.slow

DEFAULT = load_profile()


def flight(egt_c, n2_pct=95.2, day=0):
    """`short_flight` with these peaks."""
    usual = short_flight()
    n2 = usual.n2 + (n2_pct - usual.n2.max()) * np.maximum(usual.n2 - 60, 0) / (usual.n2.max() - 60)
    return Trace(n2, usual.egt * egt_c / usual.egt.max()).at(START_S + day * 86_400)


def ingested(folder, *traces, engine="E1", **options):
    path = folder / f"{engine}-{len(list(folder.glob('*.csv')))}.csv"
    write_samples(path, pa.concat_tables(trace.table(engine) for trace in traces))
    return rotorlife.ingest(path, folder / "store", **options)


def creep_of(folder):
    return [damage["hpt_blade.airfoil.creep"] for damage in rotorlife.flights(folder / "store").damage]


def blade_of(profile):
    return profile.parts["hpt_blade"].locations["airfoil"]


@pytest.mark.parametrize(("egt_c", "n2_pct"), [(480, 95), (730, 95), (820, 96), (900, 87), (1020, 112)])
def test_a_new_store_gives_any_engine_a_believable_life_and_says_that_it_is_assumed(tmp_path, egt_c, n2_pct):
    trace = flight(egt_c, n2_pct)
    outcome = ingested(tmp_path, trace)
    profile, parts = Store(tmp_path / "store").profile, rotorlife.status(tmp_path / "store")
    blade = blade_of(profile)
    assert expected_creep(trace.n2, trace.egt, blade.stress.reference_mpa, blade.temperature.beta) == pytest.approx(
        1e-4, rel=0.002
    )
    assert creep_of(tmp_path) == [pytest.approx(1e-4, rel=0.002)]
    assert (profile.name, profile.calibrated) == ("scaled-turbofan", False)
    assert parts.remaining_flights.between(5_000, 20_000).all()
    assert rotorlife.alerts(tmp_path / "store").empty
    (kept,) = (tmp_path / "store" / "profiles").glob(f"{profile.digest()}.toml")
    for text in (" ".join(outcome.notes), profile.banner(), kept.read_text()):
        assert "is an assumption, which only compares flights" in text
    assert any("counts as an exceedance" in note for note in outcome.notes) == (egt_c > 950)


def test_the_default_profile_stays_where_it_is_believable(tmp_path):
    assert ingested(tmp_path, flight(640)).notes == []
    assert Store(tmp_path / "store").profile == DEFAULT


def test_a_named_profile_and_an_existing_stores_never_change(tmp_path):
    for folder in ("named", "existing"):
        (tmp_path / folder).mkdir()
    ingested(tmp_path / "named", flight(820), profile="generic-turbofan")
    ingested(tmp_path / "existing", flight(640))
    for folder in ("named", "existing"):
        ingested(tmp_path / folder, *(flight(820, day=day) for day in (1, 2, 3)))
        assert Store(tmp_path / folder / "store").profile == DEFAULT


def test_a_scaled_profile_stays_when_hotter_flights_come(tmp_path):
    ingested(tmp_path, flight(800))
    ingested(tmp_path, flight(830, day=1), flight(860, day=2))
    first, hotter, hottest = creep_of(tmp_path)
    assert first == pytest.approx(1e-4, rel=0.002)
    assert first < hotter / 2 < hottest / 4


def test_one_odd_flight_a_ground_run_and_a_cut_flight_do_not_set_the_scale(tmp_path):
    odd = [flight(930, day=3), flight(700, n2_pct=75, day=4), flight(800, day=5)[400:]]
    ingested(tmp_path, flight(790), flight(800, day=1), flight(799, day=2), flight(801, day=6), *odd)
    assert creep_of(tmp_path)[1] == pytest.approx(1e-4, rel=0.002)


@pytest.mark.parametrize(
    "trace",
    [Trace(flight(800).n2, np.full(951, np.nan)), flight(800, n2_pct=75), flight(560)[400:]],
    ids=["no EGT", "a ground run", "a cool descent"],
)
def test_recordings_that_do_not_show_a_flights_heat_scale_nothing(tmp_path, trace):
    ingested(tmp_path, trace)
    assert Store(tmp_path / "store").profile == DEFAULT


@pytest.mark.parametrize("flights", [1, 4, 91])
def test_the_stores_median_flight_gives_the_time_on_wing(tmp_path, flights):
    peaks_c = np.random.default_rng(flights).normal(820, 15, flights)
    ingested(tmp_path, *(flight(peak_c, day=day) for day, peak_c in enumerate(peaks_c)), profile=DEFAULT)
    rotorlife.new_profile(tmp_path / "cfm.toml", tmp_path / "store", time_on_wing_flights=7_500)
    assert Store(tmp_path / "store").profile == DEFAULT
    rotorlife.recompute(tmp_path / "store", tmp_path / "cfm.toml")
    assert 1 / np.median(creep_of(tmp_path)) == pytest.approx(7_500, rel=0.002)


@pytest.mark.parametrize(("egt_redline_c", "n2_redline_pct"), [(None, None), (650, 95), (950, 105), (1090, 121)])
def test_redlines_alone_give_a_profile_that_passes_its_check(egt_redline_c, n2_redline_pct):
    profile = rotorlife.new_profile(None, None, egt_redline_c, n2_redline_pct, 15_000).profile
    lives = reference_lives(profile, "airline").set_index("part")
    assert (profile.limits.egt_c, profile.limits.n2_pct) == (egt_redline_c or 950, n2_redline_pct or 105)
    assert profile.cleaning.n2_max_pct > profile.limits.n2_pct + 10
    assert lives.problem.isna().all()
    assert lives["flags"].iloc[0] == []
    assert 7_500 < lives.life_flights["hpt_blade"] < 20_000  # The check takes the mean flight, not the median.


def test_the_command_writes_a_commented_uncalibrated_profile(tmp_path):
    out = tmp_path / "CFM56-7B.toml"
    done = run("profile", "new", "--out", out, "--egt-redline", 950, "--time-on-wing", 12_000)
    written = tomllib.loads(out.read_text())
    assert (written["name"], written["calibrated"]) == ("CFM56-7B", False)
    for text in (done.stdout, out.read_text()):
        assert "ASSUMED: an N2 redline of 105%" in text
        assert "12,000" in text


def test_only_a_profile_that_nobody_has_edited_is_written_over(tmp_path):
    out = tmp_path / "mine.toml"
    rotorlife.new_profile(out)
    rotorlife.new_profile(out, egt_redline_c=800)
    out.write_text(edited := out.read_text().replace("approved_cycles = 20000", "approved_cycles = 17000"))
    with pytest.raises(ConfigError, match="may hold your own work"):
        rotorlife.new_profile(out)
    assert out.read_text() == edited


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"egt_redline_c": 1742}, "EGT redline is 1742; give it in °C"),
        ({"n2_redline_pct": 15_183}, "give it in % of rated speed"),
        ({"time_on_wing_flights": 0}, "give it in flights"),
        ({"time_on_wing_flights": np.nan}, "give it in flights"),
        ({"engines": ["E1"]}, "name the store too"),
    ],
)
def test_a_value_in_another_unit_is_refused(given, cause):
    with pytest.raises(ConfigError, match=cause):
        rotorlife.new_profile(**given)


def test_engines_of_two_types_must_be_chosen_among(tmp_path):
    (tmp_path / "fleet.toml").write_text(
        '[engine_types.helicopter]\nprofile = "generic-turboshaft"\n[[engines]]\nserial = "H"\ntype = "helicopter"\n'
    )
    write_samples(tmp_path / "both.csv", pa.concat_tables([flight(600).table("H"), flight(820).table("E1")]))
    rotorlife.ingest(tmp_path / "both.csv", tmp_path / "store", fleet=tmp_path / "fleet.toml")
    store = Store(tmp_path / "store")
    assert [store.profile_of(engine).name for engine in ("E1", "H")] == ["scaled-turbofan", "generic-turboshaft"]
    with pytest.raises(InputRefusedError, match="several types"):
        rotorlife.new_profile(store=store.path)
    assert rotorlife.new_profile(store=store.path, engines=["H"]).profile.reference_peaks.egt_c == 600


def test_a_store_without_egt_is_refused(tmp_path):
    ingested(tmp_path, Trace(flight(800).n2, np.full(951, np.nan)))
    with pytest.raises(InputRefusedError, match="no flight with both N2 and EGT"):
        rotorlife.new_profile(store=tmp_path / "store")


@pytest.mark.parametrize("name", ["666200402020631.mat", "570991.xlsx", "Specimen_Flight.hdf5"])
def test_a_real_recording_gives_a_believable_status_with_no_option(tmp_path, recordings, name):
    run("ingest", recordings / name, "--store", tmp_path / "new")
    parts = listing("status", "--store", tmp_path / "new")
    assert {part["level"] for part in parts} == {"ok"}
    assert all(1_000 < part["remaining_flights"] < 100_000 for part in parts)


@pytest.mark.parametrize(("cooler_c", "is_told"), [(500, True), (820, False)])
def test_engines_that_cannot_be_of_one_type_are_pointed_out(tmp_path, cooler_c, is_told):
    path = tmp_path / "both.csv"
    write_samples(path, pa.concat_tables([flight(cooler_c).table("COOL"), flight(880).table("HOT")]))
    first_answer = rotorlife.ingest(path, tmp_path / "store")
    for notes in (first_answer.notes, rotorlife.new_profile(store=tmp_path / "store").notes):
        assert ("COOL takes off at 500 °C and HOT at 880 °C" in " ".join(notes)) == is_told
        assert ("different types" in " ".join(notes)) == is_told
