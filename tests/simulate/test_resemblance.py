"""A typical simulated flight against the mean of the four engines of the NASA DASHlink flight."""

import numpy as np
import pytest
import rainflow
from scipy.io import loadmat

from rotorlife.simulate import SimulatedEngine, simulate_flights

CYCLE_GATES_PCT = (0, 0.3, 1, 3, 10)


def figures(n2_pct, egt_c):
    running = n2_pct > 45
    ranges_pct, counts = np.array(rainflow.count_cycles(n2_pct)).T
    return {
        "running_s": running.sum(),
        "n2_peak_pct": n2_pct.max(),
        "n2_median_pct": np.median(n2_pct[running]),
        "n2_idle_pct": np.percentile(n2_pct[running], 3),
        "egt_peak_c": egt_c.max(),
        "egt_median_c": np.median(egt_c[running]),
        "egt_low_c": np.percentile(egt_c[running], 3),
        "n2_rise_pct_per_s": np.diff(n2_pct).max(),
        "n2_fall_pct_per_s": np.diff(n2_pct).min(),
        "egt_rise_c_per_s": np.diff(egt_c).max(),
        "egt_fall_c_per_s": np.diff(egt_c).min(),
        "n2_repeat_share": np.mean(np.diff(n2_pct[running]) == 0),
        "egt_repeat_share": np.mean(np.diff(egt_c[running]) == 0),
        **{f"cycles_over_{gate_pct}_pct": counts[ranges_pct > gate_pct].sum() for gate_pct in CYCLE_GATES_PCT},
    }


@pytest.fixture(scope="module")
def recorded(recordings):
    recording = loadmat(recordings / "666200402020631.mat", simplify_cells=True)
    return [
        figures(recording[f"N2_{position}"]["data"][::4], recording[f"EGT_{position}"]["data"][::4])
        for position in (1, 2, 3, 4)
    ]


@pytest.fixture(scope="module")
def simulated():
    # The recorded flight left on a morning of 23 °C and cruised for 50 minutes.
    flights = simulate_flights(SimulatedEngine("A", 0, climate_c=30, cruise_minutes=50), 25)
    return [figures(flight["n2_pct"].to_numpy(), flight["egt_c"].to_numpy()) for flight in flights]


@pytest.mark.parametrize(
    ("figure", "tolerance"),
    [
        ("running_s", 0.1),
        ("n2_peak_pct", 0.01),
        ("n2_median_pct", 0.02),
        ("n2_idle_pct", 0.04),
        ("egt_peak_c", 0.02),
        ("egt_median_c", 0.04),
        ("egt_low_c", 0.06),
        ("n2_rise_pct_per_s", 0.25),
        ("n2_fall_pct_per_s", 0.25),
        ("egt_rise_c_per_s", 0.3),
        ("egt_fall_c_per_s", 0.25),
        ("n2_repeat_share", 0.25),
        ("egt_repeat_share", 0.25),
        *((f"cycles_over_{gate_pct}_pct", 0.3) for gate_pct in CYCLE_GATES_PCT),
    ],
)
def test_a_simulated_flight_resembles_the_recorded_one(recorded, simulated, figure, tolerance):
    expected = np.mean([engine[figure] for engine in recorded])
    assert np.median([flight[figure] for flight in simulated]) == pytest.approx(expected, rel=tolerance)
