"""Traces to feed in, and an answer for them that shares no code with rotorlife."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
import rainflow

from rotorlife.accumulator import Accumulator
from rotorlife.history import HISTORY_ORDER, HISTORY_SCHEMA
from rotorlife.profile import load_profile
from rotorlife.samples import sample_table
from rotorlife.simulate import SimulatedEngine, simulate_flights

CHECK_PATH = Path(__file__).with_name("check.toml")
CHECK = load_profile(CHECK_PATH)
START_S = 1_700_000_000

NASA_FILE = "666200402020631.mat"
# serial: peak N2, creep, standard cycles
NASA_ANSWERS = {
    "7889": (94.9, 1.1033e-5, 0.6254),
    "7805": (93.5, 5.9411e-6, 0.5301),
    "7993": (95.2, 8.2771e-6, 0.6501),
    "7887": (94.2, 2.6127e-6, 0.5806),
}


@dataclass
class Trace:
    n2: np.ndarray
    egt: np.ndarray
    time_s: np.ndarray = field(default=None)

    def __post_init__(self):
        self.n2, self.egt = np.array(self.n2, float), np.array(self.egt, float)
        self.time_s = START_S + np.arange(len(self.n2)) if self.time_s is None else np.array(self.time_s)

    def __len__(self):
        return len(self.n2)

    def __getitem__(self, rows):
        return Trace(self.n2[rows], self.egt[rows], self.time_s[rows])

    def without(self, first, end):
        return self[np.r_[:first, end : len(self)]]

    def then(self, other, pause_s=0):
        later_s = other.time_s - other.time_s[0] + self.time_s[-1] + 1 + pause_s
        return Trace(np.r_[self.n2, other.n2], np.r_[self.egt, other.egt], np.r_[self.time_s, later_s])

    def at(self, start_s):
        return replace(self, time_s=self.time_s - self.time_s[0] + start_s)

    def table(self, engine="E1"):
        return sample_table(engine, self.time_s * 1000, self.n2, self.egt)


def shaped(*knots):
    """A trace through (second, N2, EGT) points."""
    time_s, n2, egt = np.array(knots, float).T
    seconds = np.arange(time_s[-1] + 1)
    return Trace(np.interp(seconds, time_s, n2), np.interp(seconds, time_s, egt))


def short_flight():
    """Idle from 50 to 200 s and 760 to 900 s, take-off at 210 to 270 s, cruise from 300 to 700 s."""
    return shaped(
        (0, 0, 20), (10, 0, 20), (50, 55, 450), (200, 55.5, 452), (210, 95, 590), (270, 95.2, 605), (300, 89, 560),
        (700, 90, 565), (760, 56, 440), (900, 55, 445), (940, 0, 250), (950, 0, 245),
    )  # fmt: skip


def simulated(seed=0, flights=1, serial="E1", cruise_minutes=5):
    engine = SimulatedEngine(serial, seed=seed, cruise_minutes=cruise_minutes)
    return pa.concat_tables(simulate_flights(engine, flights))


def simulated_trace(seed=0, cruise_minutes=40):
    table = simulated(seed, cruise_minutes=cruise_minutes)
    return Trace(table["n2_pct"].to_numpy(), table["egt_c"].to_numpy())


def nasa_trace(recordings, position):
    from scipy.io import loadmat

    names = [f"N2_{position}", f"EGT_{position}"]
    mat = loadmat(recordings / NASA_FILE, squeeze_me=True, struct_as_record=False, variable_names=names)
    return Trace(*(mat[name].data[::4] for name in names))


def log10_rupture_life_h(stress_mpa, metal_c):
    x = np.log10(stress_mpa)
    return -22.262 + (92202.77 + x * (-31964.91 + x * (12467.15 - 2414.596 * x))) / (1.8 * metal_c + 492)


def rupture_life_h(stress_mpa, metal_c):
    return 10 ** log10_rupture_life_h(stress_mpa, metal_c)


def expected_creep(n2, egt, reference_mpa=200, beta=1.35):
    n2, egt = n2[n2 > 0], egt[n2 > 0]
    # The life of a rotor that barely turns is too long for a float, so its inverse is taken in the exponent.
    return np.sum(10 ** -log10_rupture_life_h(reference_mpa * (n2 / 100) ** 2, beta * (egt + 273.15) - 273.15)) / 3600


def expected_fatigue(n2):
    cycles = np.array([cycle[:3] for cycle in rainflow.extract_cycles(np.r_[0, 1000 * (n2 / 100) ** 2, 0])])
    span, mean, count = cycles.T
    return np.sum(count * (span / (1 - (mean - span / 2) / 1400) / 1000) ** 5.28) / 15000


def accumulated(*tables, profile=CHECK):
    """The history of samples that are in order."""
    accumulator = Accumulator(profile)
    rows = pa.concat_tables([*(accumulator.feed(table).runs for table in tables), accumulator.finish()])
    return rows.select(HISTORY_SCHEMA.names).sort_by(HISTORY_ORDER)


def runs_of(trace, profile=CHECK):
    """One dict per run, with its damage under the name of each mechanism."""
    runs = {}
    for row in accumulated(trace.table(), profile=profile).to_pylist():
        runs.setdefault(row["start"], row | {"flags": set(row["flags"])})[row["mechanism"]] = row["damage"]
    return list(runs.values())


def assert_same_history(actual, expected):
    actual, expected = (rows.select(HISTORY_SCHEMA.names).sort_by(HISTORY_ORDER) for rows in (actual, expected))
    assert actual.to_pylist() == expected.to_pylist()


def assert_nasa_answers(flights):
    assert sorted(flight["engine"] for flight in flights) == sorted(NASA_ANSWERS)
    for flight in flights:
        peak, creep, cycles = NASA_ANSWERS[flight["engine"]]
        assert (flight["kind"], flight["repaired_share"]) == ("flight", 0)
        assert set(flight["flags"]) <= {"clock_repaired"}
        assert flight["n2_max_pct"] == pytest.approx(peak, abs=0.05)
        assert flight["damage"]["hpt_blade.airfoil.creep"] == pytest.approx(creep, rel=0.01)
        assert flight["damage"]["hpt_disc.bore.fatigue"] == pytest.approx(cycles / 15000, rel=0.02)
