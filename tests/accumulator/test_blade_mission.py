"""The mission of table 1 in Yang et al. 2025."""

from collections import Counter

import numpy as np
import pytest

from rotorlife.accumulator import replay_samples
from rotorlife.life.safe_life import zero_based_stress_mpa
from rotorlife.profile import Profile, load_profile
from support.flights import accumulated, shaped
from support.models import by_account, damage_of

BLADE = load_profile("dz125-blade")
CYCLES = {(0, 96): 1, (30, 57): 2, (75, 82): 1, (82, 89): 1, (82, 96): 1}

_KNOTS = [
    (0, 0), (40, 57), (70, 30), (100, 57), (130, 30), (180, 96), (2880, 96), (2910, 82), (2940, 96), (5640, 96),
    (5670, 82), (5700, 89), (5760, 75), (5800, 82), (6000, 0),
]  # fmt: skip
# 1.5 h at 96% in 1.667 h. EGT is that of table 2.
MISSION = shaped(*((s, n2, np.interp(n2, [0, 75, 82, 89, 96], [20, 302, 382, 460, 505])) for s, n2 in _KNOTS))


def test_it_counts_to_its_five_cycle_types():
    (run,) = replay_samples(MISSION.table(), BLADE)
    counted = Counter()
    for low_pct, high_pct, times in zip(run.cycles.low_pct, run.cycles.high_pct, run.cycles.times, strict=True):
        counted[low_pct, high_pct] += times
    assert counted == CYCLES


@pytest.mark.parametrize(
    ("mpa_at_57", "lives", "damage"),
    [
        (160, [5.163e4, 1.343e8, 2.596e8, 1.262e8, 1.423e7], 1.9466e-5),
        (250, [4.402e4, 5.325e7, 1.095e8, 8.789e7, 1.118e7], 2.2864e-5),
    ],
)
def test_the_miner_sums_of_tables_7_and_8(mpa_at_57, lives, damage):
    # Any stresses serve that rank the cycles as their lives do; the S-N curve then gives each its printed life.
    stress = {0: 0, 30: 100, 57: mpa_at_57, 75: 500, 82: 520, 89: 600, 96: 1000}
    zero_based = [zero_based_stress_mpa(stress[low], stress[high], 5000) for low, high in CYCLES]
    mpa, cycles = map(list, zip(*sorted(zip(zero_based, lives, strict=True)), strict=True))
    curve = {"mpa": mpa, "cycles": cycles}
    fatigue = {"standard_cycle_mpa": 1000, "ultimate_mpa": 5000, "safe_cycles": lives[0], "curve": curve}
    location = {
        "stress": {"model": "table", "n2_pct": list(stress), "mpa": list(stress.values())},
        "fatigue": {"model": "safe_life"} | fatigue,
    }
    parts = {"blade": {"locations": {"root": location}}}
    profile = Profile.model_validate({"name": "miner", "parts": parts, "runs": {"idle_min_pct": 25}})
    assert damage_of(MISSION, profile)["root.fatigue"] == pytest.approx(damage, abs=5e-10)


def test_the_builtin_blade_comes_close_to_table_11_and_b_governs():
    rows = accumulated(MISSION.table(), profile=BLADE)
    damage = by_account(rows)
    life_h = {at: 6000 / 3600 / (damage[f"{at}.creep"] + damage[f"{at}.fatigue"]) for at in "AB"}
    assert rows["flags"][0].as_py() == []
    assert (damage["B.creep"], damage["B.fatigue"]) == pytest.approx((1.5 / 6181, 1 / 50799), rel=0.01)
    assert life_h == pytest.approx({"A": 11510, "B": 6028}, rel=0.1)
