from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorlife.errors import ConfigError
from rotorlife.profile import builtin_profiles, load_profile
from rotorlife.spectrum import rig_spectrum, select_runs
from rotorlife.spectrum._sequence import Cycle, ordered_speeds
from support.flights import Trace, accumulated, expected_creep, expected_fatigue, simulated, simulated_trace
from support.spectra import egt_at, plateaus, sortie


def totals(history):
    return history.to_pandas().groupby(["part", "location", "mechanism"]).damage.sum(min_count=1).to_numpy()


def assert_does_the_damage(selection, **options):
    spectrum = rig_spectrum(selection, **options)
    history = accumulated(pa.concat_tables(spectrum.samples()), profile=selection.profile)
    flown = selection.store.read_history().filter(pc.field("part").isin(list(selection.profile.parts)))
    assert totals(history) == pytest.approx(totals(flown), rel=0.05, nan_ok=True)
    assert totals(history) == pytest.approx(spectrum.damage.all_blocks.to_numpy(), nan_ok=True)
    assert spectrum.matched
    assert not [note for note in spectrum.notes if "cleaning" in note]
    return spectrum


def counted(speeds):
    cycles = Counter()
    for span, mean, count, _, _ in rainflow.extract_cycles([0, *speeds, 0]):
        cycles[round(mean - span / 2, 2), round(mean + span / 2, 2)] += count
    return cycles


@pytest.mark.parametrize("plain", [False, True])
def test_a_trace_of_plateaus_comes_back_as_it_was(sortie_store, plain):
    spectrum = assert_does_the_damage(select_runs(sortie_store), plain=plain)
    steps = spectrum.steps
    assert list(steps.n2_pct) == [0, 56, 96, 77, 88, 56, 88, 56, 0]
    assert list(steps.egt_c[1:-1]) == pytest.approx(list(egt_at(steps.n2_pct[1:-1])), abs=2)
    assert list(steps.groupby("n2_pct").hold_s.sum()[1:]) == pytest.approx([420, 150, 1050, 100], abs=55)
    (samples,) = spectrum.samples()
    n2_pct, egt_c = samples["n2_pct"].to_numpy(), samples["egt_c"].to_numpy()
    for step in steps.itertuples():
        assert set(n2_pct[step.start_s + step.ramp_s :][: step.hold_s]) == {step.n2_pct}
    assert expected_fatigue(n2_pct) == pytest.approx(expected_fatigue(sortie().n2))
    assert expected_creep(n2_pct, egt_c) == pytest.approx(expected_creep(sortie().n2, sortie().egt), rel=0.05)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.sets(st.sampled_from([55, 70, 80, 90, 95]), min_size=2, max_size=2), st.floats(0, 1))))
def test_the_ordered_speeds_count_back_to_exactly_their_cycles(drawn):
    minor = [Cycle(min(ends), max(ends), phase) for ends, phase in drawn]
    speeds = ordered_speeds(Cycle(0, 95, 0.2), minor, dict.fromkeys([55, 70, 80, 90, 95], 0.5))
    assert counted(speeds) == Counter([(0, 95), *(cycle[:2] for cycle in minor)])
    assert (speeds[0], speeds[-1], set(speeds)) == (55, 55, {55, 70, 80, 90, 95})


def test_the_plain_form_keeps_to_the_states_and_says_what_that_costs(stored):
    selection = select_runs(stored(simulated_trace(seed=3).table()))
    plain = rig_spectrum(selection, 4, plain=True)
    types = plain.cycle_types
    assert (len(types), plain.steps.n2_pct.nunique()) == (7, 5)
    assert counted(plain.steps.n2_pct) == Counter(
        {(row.valley_pct, row.peak_pct): row.classified for row in types.itertuples()}
    )
    assert not plain.matched
    assert any(note.startswith("NOT MATCHED") for note in plain.notes)
    assert_does_the_damage(selection, states=4)


@pytest.mark.parametrize("name", builtin_profiles())
def test_every_built_in_profile_is_matched_on_a_fleet(stored, name):
    fleet = [simulated(seed, serial=f"E{seed}", cruise_minutes=15) for seed in range(2)]
    selection = select_runs(stored(*fleet, profile=load_profile(name)))
    whole, short = (assert_does_the_damage(selection, accelerate=accelerate) for accelerate in (False, True))
    assert any("cover N2 alone" in note for note in selection.notes) == (name == "generic-two-spool")
    assert short.block_s < 0.9 * short.unaccelerated_s
    assert short.unaccelerated_s == whole.block_s == pytest.approx(whole.flight_s, rel=0.2)
    assert list(short.steps.n2_pct) == list(whole.steps.n2_pct)


def faulty():
    trace = simulated_trace(seed=1, cruise_minutes=15)
    trace.n2[[300, 1200, 1500]], trace.egt[[900, 1300]] = (119, 127.88, 0), (1023, 1226)
    return [trace.without(1700, 1900).without(1000, 1015).table()]


def noisy_with_a_brief_take_off():
    trace = plateaus((57, 300), (95, 12), (82, 1500), (57, 100))
    trace.n2 += (trace.n2 > 0) * np.random.default_rng(0).normal(0, 0.3, len(trace))
    return [trace.table()]


SOURCES = {
    "gaps and spikes": faulty,
    "noise and a brief take-off": noisy_with_a_brief_take_off,
    "one plateau": lambda: [plateaus((92, 500)).table()],
    "abrupt steps": lambda: [plateaus((60, 200), (95, 100), (85, 900), (60, 100), ramp_s=2).table()],
    "the same EGT at two speeds": lambda: [
        plateaus(
            (55, 200), (95, 100), (75, 1000), (95, 100), (55, 100), egt_at=lambda n2: 600 if n2 > 90 else 450
        ).table()
    ],
    "a hot engine, a derated one and a ground run": lambda: [
        sortie().table("A"),
        Trace(sortie().n2, sortie().egt + 50).table("HOT"),
        plateaus((56, 200), (88, 900), (56, 100)).then(plateaus((56, 100), (77, 60)), 900).table("DERATED"),
    ],
    "only ground runs": lambda: [plateaus((56, 100), (77, 60), (56, 100)).table(engine) for engine in "AB"],
}


@pytest.mark.parametrize("source", SOURCES)
def test_awkward_flights_are_matched(stored, source):
    selection = select_runs(stored(*SOURCES[source]()))
    for accelerate in (False, True):
        assert_does_the_damage(selection, accelerate=accelerate)


def test_without_egt_fatigue_is_matched_and_creep_is_called_unknown(stored):
    trace = sortie()
    store = stored(Trace(trace.n2, trace.egt * np.nan).table("BLIND"))
    spectrum = assert_does_the_damage(select_runs(store), accelerate=True)
    assert list(spectrum.damage.matched) == [None, True]
    assert "NOT MATCHED: hpt_blade.airfoil.creep is unknown" in spectrum.notes[0]
    assert spectrum.steps.egt_c.isna().all()
    assert spectrum.steps.query("n2_pct > 70").hold_s.sum() > 1300  # Unknown is not harmless.


def test_a_flight_without_egt_does_not_dilute_the_creep_of_the_others(stored):
    trace = sortie()
    spectrum = rig_spectrum(select_runs(stored(trace.table("A"), Trace(trace.n2, trace.egt * np.nan).table("BLIND"))))
    assert spectrum.damage.per_block[0] == pytest.approx(expected_creep(trace.n2, trace.egt), rel=0.01)
    assert "unknown in 1 run(s)" in spectrum.notes[0]


def test_an_overload_is_never_called_matched(stored):
    trace = sortie()
    spectrum = rig_spectrum(select_runs(stored(trace.table("A"), Trace(trace.n2, trace.egt * 1.6).table("BURNT"))))
    assert (spectrum.matched, list(spectrum.damage.matched)) == (False, [False, True])
    assert "NOT MATCHED: 1 run(s) use up hpt_blade.airfoil.creep" in spectrum.notes[0]


@pytest.mark.parametrize("options", [{"ramp_pct_per_s": 9}, {"shortest_hold_s": 1}, {"states": 0}, {"small_pct": -1}])
def test_settings_that_cannot_work_are_refused(sortie_store, options):
    with pytest.raises(ConfigError, match="must be between"):
        rig_spectrum(select_runs(sortie_store), **options)
