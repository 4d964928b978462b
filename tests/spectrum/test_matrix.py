from collections import Counter

import numpy as np
import pandas as pd
import pytest
import rainflow

from rotorlife.errors import ConfigError
from rotorlife.profile import load_profile
from rotorlife.spectrum import every_cycle, load_matrix, select_runs
from support.flights import START_S, expected_fatigue, shaped
from support.spectra import plateaus, sortie


def cells(table, *axes, value="cycles"):
    return {tuple(row[f"{axis}_from"] for axis in axes): row[value] for _, row in table.iterrows() if row[value]}


def test_a_fleets_matrices_are_those_of_the_rainflow_package(helicopter_store, helicopter_flights):
    by_ends, by_range = Counter(), Counter()
    for flights in helicopter_flights:
        n2_pct = flights["n2_pct"].to_numpy()
        for span, mean, count, _, _ in rainflow.extract_cycles(np.r_[0, np.where(n2_pct < 10, 0, n2_pct), 0]):
            by_ends[(mean - span / 2 + 1e-9) // 2 * 2, (mean + span / 2 + 1e-9) // 2 * 2] += count
            by_range[(span + 1e-9) // 2 * 2, (mean + 1e-9) // 2 * 2] += count
    matrix = load_matrix(select_runs(helicopter_store), bin_width=2)
    assert cells(matrix.valley_peak, "valley", "peak") == by_ends
    assert cells(matrix.range_mean, "range", "mean") == by_range


def test_stress_goodman_and_time_at_each_level(sortie_store):
    matrix = load_matrix(select_runs(sortie_store), "hpt_disc.bore", bin_width=10)
    # 1000·n²: 313.6, 592.9, 774.4 and 921.6 MPa. Goodman on 1400 MPa: 593.8 and 314.8.
    assert cells(matrix.valley_peak, "valley", "peak") == {(0, 920): 1, (310, 770): 1, (590, 770): 1}
    assert cells(matrix.zero_based, "peak") == {(920,): 1, (590,): 1, (310,): 1}
    seconds = cells(matrix.time_at_level, "level", value="seconds")
    assert seconds[770,] == np.sum((sortie().n2 ** 2 // 100) == 77)
    assert sum(seconds.values()) == pytest.approx(matrix.counting.hours[0] * 3600)
    assert list(matrix.counting.damage) == pytest.approx([expected_fatigue(sortie().n2)])
    assert matrix.valley_peak.cycles_with_holds.isna().all()
    assert matrix.notes == ["No counting with holds: hpt_disc.bore has no dwell model."]


def test_a_hold_adds_k_less_one_zero_based_cycles_as_in_table_8(stored):
    trace = plateaus((70, 100), (85, 26), (70, 100), ramp_s=10)
    trace.n2[154] = 84.9  # A cycle within the hold.
    selection = select_runs(stored(trace.table(), profile=load_profile("fgh96-disc")))
    matrix = load_matrix(selection, "hpt_disc.seal_fillet", bin_width=1)
    # Method 4: 1177 MPa at 425 °C is 1143.6 MPa at 550 °C, and K(1144 MPa, 25 s) is 89.780.
    assert cells(matrix.valley_peak, "valley", "peak") == {(0, 1143): 1, (1142, 1143): 1}
    with_holds = cells(matrix.valley_peak, "valley", "peak", value="cycles_with_holds")
    assert with_holds == {(0, 1143): pytest.approx(89.780, rel=0.005)}
    plain, held = matrix.counting.damage
    assert (plain, held) == pytest.approx((1 / 41587, 89.780 / 41587), rel=0.01)
    assert load_matrix(selection).counting.equals(matrix.counting)


def test_every_cycle_has_its_start_and_the_time_until_it_closes(stored):
    trace = shaped(
        (0, 0, 20), (10, 0, 20), (60, 50, 420), (105, 95, 600), (130, 70, 500), (140, 80, 540), (160, 60, 460),
        (190, 90, 580), (280, 0, 200), (290, 0, 190),
    )  # fmt: skip
    (cycles,) = every_cycle(select_runs(stored(trace.table())))
    cycles["start_s"] = (cycles.start - pd.Timestamp(START_S, unit="s", tz="UTC")).dt.total_seconds()
    assert cycles[["start_s", "duration_s", "valley_pct", "peak_pct"]].to_numpy().tolist() == [
        [20, 256, 0, 95], [130, 20, 70, 80], [160, 60, 60, 90],
    ]  # fmt: skip


def test_a_location_without_goodman_says_so_and_an_unknown_one_is_refused(sortie_store):
    selection = select_runs(sortie_store)
    matrix = load_matrix(selection, "hpt_blade.airfoil")
    assert (len(matrix.valley_peak), len(matrix.zero_based), len(matrix.counting)) == (3, 0, 0)
    assert "No zero-based spectrum" in matrix.notes[-1]
    with pytest.raises(ConfigError, match=r"it has hpt_blade\.airfoil, hpt_disc\.bore"):
        load_matrix(selection, "bore")
    for width in (0, float("nan")):
        with pytest.raises(ConfigError, match="--bin"):
            load_matrix(selection, bin_width=width)
