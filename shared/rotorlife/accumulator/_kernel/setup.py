"""A profile's thresholds, laid out as the arrays that the kernel reads."""

from functools import cache
from typing import NamedTuple

import numpy as np

from rotorlife.accumulator._kernel import bits, verdicts
from rotorlife.accumulator._kernel.state import EGT, N2
from rotorlife.compiled.jit import Record, Records
from rotorlife.flags import Flag
from rotorlife.profile import Profile
from rotorlife.rainflow.residue import BLOCK

# In binary, 90.4 − 90.1 is a little more than 0.3.
_ROUNDING_PCT = 1e-9

CHANNEL_RULES = np.dtype(
    [
        ("lowest", "f8"),
        ("highest", "f8"),
        ("rate_per_s", "f8"),
        ("spike", "f8"),
        ("jitter", "f8"),
        ("witness_change", "f8"),
        ("limit", "f8"),
        ("verdict_flags", "i8", verdicts.UNDECIDED),
    ]
)


class Setup(NamedTuple):
    rules: Record  # The keys of the profile's `runs` and `cleaning`, its limits, and what a hold is.
    n2_limits: Record  # CHANNEL_RULES
    egt_limits: Record


def build_setup(profile: Profile) -> Setup:
    return Setup(_rules(profile)[0], *_channel_rules(profile))


def _rules(profile: Profile) -> Records:
    limits = {"n2_limit_pct": profile.limits.n2_pct, "egt_limit_c": profile.limits.egt_c}
    others = {
        "finds_holds": any(location.dwell is not None for _, _, location in profile.locations()),
        "hold_range_pct": profile.holds.range_pct + _ROUNDING_PCT,
        "most_steady_rows": BLOCK,  # With 0, every sample goes the plain way.
    }
    values = profile.runs.model_dump() | profile.cleaning.model_dump() | limits | others
    return np.array(
        [tuple(values.values())], _layout(tuple((key, type(value).__name__) for key, value in values.items()))
    )


@cache
def _layout(fields: tuple[tuple[str, str], ...]) -> np.dtype[np.void]:
    """On every call numba compares layouts field by field, unless they are one object."""
    return np.dtype(list(fields), align=True)


def _channel_rules(profile: Profile) -> Records:
    c = profile.cleaning
    rules = np.zeros(2, CHANNEL_RULES)
    n2_limits = (c.n2_min_pct, c.n2_max_pct, c.n2_rate_pct_per_s, c.n2_spike_pct, c.n2_jitter_pct)
    egt_limits = (c.egt_min_c, c.egt_max_c, c.egt_rate_c_per_s, c.egt_spike_c, c.egt_jitter_c)
    rules[N2] = (*n2_limits, c.n2_stuck_egt_change_c, profile.limits.n2_pct, _verdict_flags("N2"))
    rules[EGT] = (*egt_limits, c.egt_stuck_n2_change_pct, profile.limits.egt_c, _verdict_flags("EGT"))
    return rules


def _verdict_flags(channel: str) -> list[int]:
    """The flags that each verdict leaves on its row."""
    flags = {
        verdicts.BELIEVED: 0,
        verdicts.JUMP: Flag[f"{channel}_JUMP"],
        verdicts.STEP: bits.N2_JUMP | bits.N2_STEP,
        verdicts.SPIKE: Flag[f"{channel}_SPIKE"],
        verdicts.POSSIBLE_EXCEEDANCE: Flag[f"{channel}_SPIKE"] | Flag[f"{channel}_POSSIBLE_EXCEEDANCE"],
        verdicts.DROPOUT: Flag[f"{channel}_DROPOUT"],
        verdicts.STUCK: Flag[f"{channel}_STUCK"],
        verdicts.STALE: Flag.STALE,
        verdicts.OUT_OF_RANGE: Flag[f"{channel}_OUT_OF_RANGE"],
    }
    return [flags[verdict] for verdict in range(verdicts.UNDECIDED)]
