"""The rainflow cycles of a whole run."""

import numpy as np

from rotorlife.accumulator._replayed_run import Cycles
from rotorlife.arrays import Floats, Integers
from rotorlife.rainflow import count_cycles


def cycles_from_rest(speed_pct: Floats, gate_pct: float) -> Cycles:
    """As the accumulator counts N2: from rest to rest, with the major cycle as two halves."""
    return _counted(np.concatenate([[0], speed_pct, [0]]), np.arange(-1, len(speed_pct) + 1), gate_pct)


def cycles_from_the_peak(stress_mpa: Floats) -> Cycles:
    """For a stress that goes below zero. Counted from its highest peak round to that again, every cycle closes."""
    history = np.concatenate([[0], stress_mpa, [0]])
    order = np.append(np.arange(history.argmax(), len(history)), np.arange(history.argmax() + 1))
    return _counted(history[order], order - 1, 0)


def _counted(values: Floats, time_s: Integers, gate: float) -> Cycles:
    counted = count_cycles(values, gate)
    first_s, last_s = np.sort([time_s[counted["start"]], time_s[counted["end"]]], axis=0)
    low, high = np.sort([values[counted["start"]], values[counted["end"]]], axis=0)
    return Cycles(first_s, last_s, low, high, counted["count"])
