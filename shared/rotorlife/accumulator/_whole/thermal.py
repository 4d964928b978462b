"""A disc's stress through a run, and through its cooling afterwards."""

import numpy as np

from rotorlife.accumulator._replayed_run import ReplayedRun
from rotorlife.accumulator._whole.series import believable, block_medians, bridged
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import entry_point
from rotorlife.flags import Flag
from rotorlife.life.thermal_disc import heat_transfer_share, thermal_stress_mpa
from rotorlife.profile import ThermalDiscStress

# The slow bore goes into compression after the shutdown.
COOLING_S = 1800
_ASSUMED_TAT_C = 15.0
_LONGEST_TAT_STEP_S, _TAT_BLOCK_S, _TAT_SPIKE_C = 300, 15, 10
# Until the engine lights, its EGT is that of the metal.
_UNLIT_PCT, _WARMEST_START_K = 20, 150


def stress_of_run(run: ReplayedRun, disc: ThermalDiscStress) -> tuple[Floats, Flag]:
    """In MPa, for each second of the run and of `COOLING_S` after it. No other run is consulted."""
    inlet_c, flags = _inlet_c(run.recorded["tat_c"])
    opening = slice(int(np.argmax(np.append(~(run.n2_pct < _UNLIT_PCT), True))))
    start_c = np.fmin.reduce(run.egt_c[opening], initial=np.nan)
    if np.isnan(start_c):
        start_c, flags = inlet_c[0], flags | Flag.COLD_START_ASSUMED
    speed = np.append(np.nan_to_num(run.n2_pct).clip(0) / 100, np.zeros(COOLING_S))
    start_c = np.clip(start_c, inlet_c[0], inlet_c[0] + _WARMEST_START_K)
    return stress_mpa(disc, speed, np.pad(inlet_c, (0, COOLING_S), "edge"), float(start_c)), flags


def stress_mpa(disc: ThermalDiscStress, speed: Floats, inlet_c: Floats, start_c: float) -> Floats:
    """After each second. `speed` is a fraction of rated."""
    bore_c, mean_c, rim_c = temperatures_c(disc, speed, inlet_c, start_c)
    thermal_mpa = thermal_stress_mpa(mean_c, rim_c if disc.at == "rim" else bore_c, disc.thermal_mpa_per_k)
    return (disc.rim_notch_factor if disc.at == "rim" else 1) * (disc.spinning_mpa() * speed**2 + thermal_mpa)


def temperatures_c(disc: ThermalDiscStress, speed: Floats, inlet_c: Floats, start_c: float) -> Floats:
    """Three rows: the bore's, the mean and the rim's, after each second."""
    rings, found = disc.rings(), np.zeros((3, len(speed)))
    face_air_c, rim_air_c = (inlet_c + rise_k * speed**2 for rise_k in (disc.face_air_rise_k, disc.rim_air_rise_k))
    nodes_c = np.full(len(rings.area_share), start_c)
    _step_through(np.array(rings), heat_transfer_share(speed), face_air_c, rim_air_c, nodes_c, found)
    return found


@entry_point
def _step_through(
    rings: Floats, flow: Floats, face_air_c: Floats, rim_air_c: Floats, nodes_c: Floats, found: Floats
) -> None:
    """One explicit Euler step a second. The rows of `rings` are the fields of `Rings`."""
    last = len(nodes_c) - 1
    for second in range(len(flow)):
        inner_c = nodes_c[0]
        for node in range(last + 1):
            own_c, outer_c = nodes_c[node], nodes_c[node + 1 if node < last else last]
            conducted = rings[1, node] * (inner_c - own_c) + rings[2, node] * (outer_c - own_c)
            from_air = rings[3, node] * (face_air_c[second] - own_c) + rings[4, node] * (rim_air_c[second] - own_c)
            nodes_c[node], inner_c = own_c + conducted + flow[second] * from_air, own_c
            found[1, second] += rings[0, node] * nodes_c[node]
        found[0, second], found[2, second] = nodes_c[0], nodes_c[last]


def _inlet_c(recorded_c: Floats) -> tuple[Floats, Flag]:
    tat_c = believable("tat_c", recorded_c)
    if len(usual_c := block_medians(tat_c, _TAT_BLOCK_S).repeat(_TAT_BLOCK_S)):
        tat_c[np.abs(tat_c - np.pad(usual_c, (0, len(tat_c) - len(usual_c)), "edge")) > _TAT_SPIKE_C] = np.nan
    known = np.flatnonzero(~np.isnan(tat_c))
    if len(known):  # So that the ends are bridged like any other gap.
        tat_c[0], tat_c[-1] = tat_c[known[0]], tat_c[known[-1]]
    tat_c = bridged(tat_c, _LONGEST_TAT_STEP_S)
    return np.nan_to_num(tat_c, nan=_ASSUMED_TAT_C), Flag.TAT_ASSUMED if np.isnan(tat_c).any() else Flag(0)
