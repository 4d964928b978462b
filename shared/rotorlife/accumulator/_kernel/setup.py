"""A profile's thresholds, laid out as the arrays that the kernel reads."""

from functools import cache
from typing import NamedTuple

import numpy as np

from rotorlife.accumulator._kernel.state import EGT, N2
from rotorlife.compiled.jit import Records
from rotorlife.flags import Flag
from rotorlife.profile import Profile

# EGT lags N2, so it is no witness until N2 has been steady for this long.
_EGT_SETTLES_S = 60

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
        ("witness_after_s", "i8"),
        ("out_of_range_flag", "i8"),
        ("spike_flag", "i8"),
        ("dropout_flag", "i8"),
        ("jump_flag", "i8"),
        ("stuck_flag", "i8"),
    ]
)


class Setup(NamedTuple):
    rules: Records  # [1]: the keys of the profile's `runs` and `cleaning`, its limits, and what a hold is
    channel_rules: Records  # CHANNEL_RULES [channel]


def build_setup(profile: Profile) -> Setup:
    return Setup(_rules(profile), _channel_rules(profile))


def _rules(profile: Profile) -> Records:
    limits = {"n2_limit_pct": profile.limits.n2_pct, "egt_limit_c": profile.limits.egt_c}
    has_dwell = any(location.dwell is not None for _, _, location in profile.locations())
    holds = {
        "hold_above_pct": profile.runs.idle_max_pct if has_dwell else np.inf,
        "hold_range_pct": profile.holds.range_pct + _ROUNDING_PCT,
    }
    values = profile.runs.model_dump() | profile.cleaning.model_dump() | limits | holds
    return np.array(
        [tuple(values.values())], _layout(tuple((key, type(value).__name__) for key, value in values.items()))
    )


@cache
def _layout(fields: tuple[tuple[str, str], ...]) -> np.dtype[np.void]:
    """On every call numba compares layouts field by field, unless they are one object."""
    return np.dtype(list(fields))


def _channel_rules(profile: Profile) -> Records:
    def flags(channel: str) -> list[int]:
        return [Flag[f"{channel}_{fault}"] for fault in ("OUT_OF_RANGE", "SPIKE", "DROPOUT", "JUMP", "STUCK")]

    c = profile.cleaning
    rules = np.zeros(2, CHANNEL_RULES)
    n2_limits = (c.n2_min_pct, c.n2_max_pct, c.n2_rate_pct_per_s, c.n2_spike_pct, c.n2_jitter_pct)
    egt_limits = (c.egt_min_c, c.egt_max_c, c.egt_rate_c_per_s, c.egt_spike_c, c.egt_jitter_c)
    rules[N2] = (*n2_limits, c.n2_stuck_egt_change_c, _EGT_SETTLES_S, *flags("N2"))
    rules[EGT] = (*egt_limits, c.egt_stuck_n2_change_pct, 0, *flags("EGT"))
    return rules
