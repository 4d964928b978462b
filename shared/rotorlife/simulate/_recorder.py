"""The noise and resolution of a flight recorder, after the NASA DASHlink sample data."""

import numpy as np
import pyarrow as pa

from rotorlife.samples import sample_table
from rotorlife.simulate._plan import Signal

N2_STEP_PCT = 1 / 32
EGT_STEP_C = 0.5
TAT_STEP_C = 0.25
OTHER_STEPS = {"n1_pct": 1 / 32, "fuel_flow_kg_h": 1, "altitude_ft": 1, "mach": 1 / 4096, "airspeed_kt": 1 / 4}
N2_NOISE_PCT = 0.02
EGT_NOISE_C = 0.15


def record(
    serial: str,
    start_s: int,
    n2_pct: Signal,
    egt_c: Signal,
    tat_c: Signal,
    others: dict[str, Signal],
    rng: np.random.Generator,
) -> pa.Table:
    """One sample a second from epoch second `start_s`."""
    length = len(n2_pct)
    # The tachometer counts pulses, so a rotor at rest reads exactly 0.
    n2_noise_pct = rng.uniform(-N2_NOISE_PCT, N2_NOISE_PCT, length) * (n2_pct > N2_NOISE_PCT)
    recorded_egt_c = _quantised(egt_c + rng.uniform(-EGT_NOISE_C, EGT_NOISE_C, length), EGT_STEP_C)
    # An EGT of exactly 0 is how exports pad a missing value; a frosty morning must not look like that.
    recorded_egt_c[recorded_egt_c == 0] = EGT_STEP_C
    return sample_table(
        serial,
        np.arange(start_s, start_s + length, dtype=np.int64) * 1000,
        _quantised(n2_pct + n2_noise_pct, N2_STEP_PCT),
        recorded_egt_c,
        _quantised(tat_c, TAT_STEP_C),
        **{name: _quantised(signal, OTHER_STEPS[name]) for name, signal in others.items()},
    )


def _quantised(signal: Signal, step: float) -> Signal:
    # Adding 0 turns -0.0 into 0.0, which would otherwise show in a CSV file.
    return np.rint(signal / step) * step + 0.0
