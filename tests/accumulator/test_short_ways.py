"""Each short way through the accumulator against the plain one."""

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.accumulator import Accumulator, _slots
from rotorlife.accumulator import _stage as accumulator
from rotorlife.accumulator._batches import batches_of
from rotorlife.accumulator._kernel import events
from rotorlife.accumulator._kernel.creep import larson_miller_per_s
from rotorlife.compiled.jit import as_input
from rotorlife.life.creep import larson_miller_life_h
from rotorlife.profile import parse_profile
from rotorlife.samples import sample_table
from support.faults import all_together, mangled_days
from support.flights import (
    CHECK,
    CHECK_PATH,
    START_S,
    Trace,
    short_flight,
    simulated_trace,
)
from support.models import EVERY_MODEL

TEXT = CHECK_PATH.read_text()
TOUCHY = parse_profile(
    TEXT
    + "[runs]\ngate_pct = 0.3\ninterruption_s = 1\nnext_takeoff_s = 1\n[limits]\nn2_pct = 90\negt_c = 560\n"
    + "[cleaning]\nstuck_s = 3\nplateau_s = 30\nn2_stuck_egt_change_c = 5\negt_stuck_n2_change_pct = 1\n"
)
NEAR_OVERLOAD = parse_profile(TEXT.replace("beta = 1.35", "beta = 1.7").replace("= 1000 }", "= 1550 }"))
NO_JITTER = parse_profile(TEXT + "[cleaning]\nn2_jitter_pct = 0\negt_jitter_c = 0\n")
PROFILES = {
    "check": CHECK,
    "no jitter": NO_JITTER,
    "every model": EVERY_MODEL,
    "touchy": TOUCHY,
    "near overload": NEAR_OVERLOAD,
}


class Plain(Accumulator):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._setup.rules["most_steady_rows"] = 0


def faulty_traces(count):
    rng = np.random.default_rng(0)
    traces = [mangled_days(rng) for _ in range(count)]
    traces += [all_together(simulated_trace(), rng), *(simulated_trace(seed, 10) for seed in range(4))]
    traces[-1].egt[900:1500], traces[-2].n2[1000:1600] = traces[-1].egt[900], traces[-2].n2[1000]
    return traces


def wandering_traces(count):
    """Each channel freezes, creeps and strides by turns, in steps of about its jitter."""
    rng = np.random.default_rng(3)

    def wandering(start, jitter, lowest, highest):
        paces = np.repeat(rng.choice([0, 0, 0.5, 1, 2, 6], 40), rng.integers(5, 300, 40))[:2500]
        drifts = np.repeat(rng.integers(-1, 2, 50), 50)[: len(paces)]
        steps = jitter * paces * (rng.integers(-1, 2, len(paces)) + drifts)
        return lowest + abs((start - lowest + steps.cumsum()) % (2 * (highest - lowest)) - (highest - lowest))

    pairs = [(wandering(60, 0.15, 35, 100), wandering(500, 1, 400, 700)) for _ in range(count)]
    return [Trace(n2[: len(egt)], egt[: len(n2)]) for n2, egt in pairs]


def lasting_fields(fed):
    """All that later samples can depend on. The cleaner's queue and the open second may hold left-overs."""
    state = fed._state
    return {
        (array, name): records[name]
        for array, records in enumerate((state.engines, state.channels, state.tallies, state.balances))
        for name in records.dtype.names
        if not name.startswith(("queue_", "open_")) and name != "queue"
    }


@pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)
def test_steady_samples_leave_the_state_that_the_plain_way_leaves(profile):
    rng = np.random.default_rng(1)
    fleet = [trace.table(f"E{number}") for number, trace in enumerate(faulty_traces(60) + wandering_traces(60))]
    fleet = [table.set_column(5, "marks", pa.array(8 * (rng.random(len(table)) < 3e-4), pa.uint8())) for table in fleet]
    cuts = [np.r_[0, np.sort(rng.integers(len(table), size=14)), len(table)] for table in fleet]
    plain, ours = Plain(profile), Accumulator(profile)
    for piece in range(15):
        batch = pa.concat_tables(table[at[piece] : at[piece + 1]] for table, at in zip(fleet, cuts, strict=True))
        assert ours.feed(batch).runs.to_pylist() == plain.feed(batch).runs.to_pylist()
        np.testing.assert_equal(lasting_fields(ours), lasting_fields(plain))


@pytest.mark.parametrize(("kind", "least_share", "most_share"), [(Accumulator, 0.98, 1), (Plain, 0, 0)])
def test_a_clean_flight_goes_the_short_way_unless_that_is_closed(monkeypatch, kind, least_share, most_share):
    seen = []
    monkeypatch.setattr(accumulator, "charge", lambda _state, _models, charged, *_: seen.extend(charged.copy()))
    runs = kind(CHECK).feed(simulated_trace().table()).runs
    steady_s = sum(event["times"] for event in seen if event["kind"] == events.STEADY)
    assert least_share <= steady_s / runs["duration_s"][0].as_py() <= most_share


def test_compiled_creep_equals_its_equation():
    rng, coefficients = np.random.default_rng(0), (-22.262, 92202.77, -31964.91, 12467.15, -2414.596)
    n2_pct, egt_c, per_s = rng.uniform(0, 125, 10_001), rng.uniform(-70, 1300, 10_001), np.empty(10_001)
    larson_miller_per_s(as_input(n2_pct), as_input(egt_c), 200.0, 1.0, 1.35, coefficients, per_s)
    life_h = larson_miller_life_h(np.maximum(n2_pct**2 / 50, 1), 1.35 * (egt_c + 273.15) - 273.15, coefficients)
    np.testing.assert_allclose(per_s, np.minimum(1, 1 / (3600 * life_h)), rtol=1e-12)


@pytest.mark.parametrize("profile", [CHECK, TOUCHY], ids=["check", "touchy"])
def test_a_fleet_fed_second_by_second_returns_each_run_from_the_same_call(monkeypatch, profile):
    """Engines come and go in any order, repeat themselves, and are looked at, saved and finished on the way."""
    rng, traces = np.random.default_rng(2), faulty_traces(40)
    serials = np.array([f"{'a-long-serial-' * (number % 3 == 0)}{number}" for number in range(len(traces))])
    places = np.array([rng.integers(len(trace)) for trace in traces])
    monkeypatch.setattr(_slots, "MANY_ENGINES", 20)
    ours, plain = Accumulator(profile), Plain(profile)
    for call in range(500):
        present = rng.permutation(min(len(traces), 25 + call // 10))[: 5 if call % 97 == 96 else None]
        places[present] += rng.random(len(present)) < 0.995
        rows = [traces[engine][[min(places[engine], len(traces[engine]) - 1)]] for engine in present]
        columns = [[getattr(row, name)[0] for row in rows] for name in ("time_s", "n2", "egt")]
        marks = rng.random(len(present)) < 0.002
        batch = sample_table(pa.array(serials[present]), np.multiply(columns[0], 1000), *columns[1:], marks=marks)
        fed = ours.feed(batch)
        with monkeypatch.context() as patch:
            patch.setattr(_slots, "MANY_ENGINES", 10**6)
            expected = plain.feed(batch)
        assert fed.runs.equals(expected.runs)
        assert fed.late["engine"].to_pylist() == expected.late["engine"].to_pylist()
        if call % 70 == 69:
            gone = rng.choice(serials, 3).tolist()
            assert ours.finish(gone).equals(plain.finish(gone))
        if call == 150:
            assert ours.open_runs().equals(plain.open_runs())
        if call == 300:
            ours, plain = Accumulator.from_bytes(ours.to_bytes(), profile), Plain.from_bytes(plain.to_bytes(), profile)
    assert ours.finish().equals(plain.finish())


def test_the_hash_table_of_serials_agrees_with_a_dict(monkeypatch):
    """Serials of every length that differ in one byte only, from dictionaries that are sliced and partly used."""
    monkeypatch.setattr(_slots, "MANY_ENGINES", 1)
    rng, slots = np.random.default_rng(4), _slots.Slots([])
    names = {"a" * at + odd + "a" * rest for at in range(18) for rest in range(18 - at) for odd in ("", "b", "\0", "é")}
    everyone = pa.array(sorted(names))
    for call in range(40):
        dictionary = everyone.take(rng.permutation(len(everyone)))[3 : 20 * call + 10]
        for is_used in rng.random((2, len(dictionary))) < 0.7:
            found = slots.by_code(dictionary, is_used)[is_used]
            assert [slots.serials[slot] for slot in found] == dictionary.filter(is_used).to_pylist()
        assert slots.by_code(pa.concat_arrays([dictionary, dictionary[:1]]), np.ones(len(dictionary) + 1, bool)) is None
        slots.release([serial for serial in slots if rng.random() < 0.1])


@pytest.mark.parametrize(("seconds", "is_sorted"), [(3, False), (300, True)])
def test_engines_that_take_turns_give_what_they_give_one_after_another(seconds, is_sorted):
    """Many short turns are worth sorting, and a few are not."""
    fleet = [simulated_trace(seed, 5)[400:].at(START_S) for seed in range(5)]
    ours, expected = Accumulator(CHECK), Accumulator(CHECK)
    for first in range(0, 300, seconds):
        table = pa.concat_tables(trace[first : first + seconds].table(f"E{at}") for at, trace in enumerate(fleet))
        in_turns = table.combine_chunks().sort_by("time")
        assert (batches_of(in_turns, _slots.Slots([])) is None) == is_sorted
        assert ours.feed(in_turns).runs.equals(expected.feed(table).runs)
    assert len(ours.open_runs()) == 2 * len(fleet)
    assert ours.finish().equals(expected.finish())


def test_a_dictionary_that_names_a_serial_twice_is_one_engine():
    table = short_flight().table()
    twice = pa.DictionaryArray.from_arrays(np.arange(len(table), dtype=np.int32) // 500, ["E1", "E1"])
    backwards = table.set_column(0, "engine", twice).take(np.r_[500 : len(table), :500])
    assert Accumulator(CHECK).feed(backwards).runs.equals(Accumulator(CHECK).feed(table).runs)


def test_a_code_outside_the_dictionary_never_reaches_the_kernel():
    stray = pa.DictionaryArray.from_arrays(np.array([0, 7], np.int32), pa.array(["E1"]), safe=False)
    with pytest.raises((IndexError, ValueError)):
        Accumulator(CHECK).feed(sample_table("E1", [0, 1000], [0, 0]).set_column(0, "engine", stray))
