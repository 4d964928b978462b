"""A profile, laid out as the arrays that the kernel reads."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife._kernel.jit import Records
from rotorlife._kernel.state import EGT, N2
from rotorlife.flags import Flag
from rotorlife.profile import Profile

# EGT lags N2, so it is no witness until N2 has been steady for this long.
_EGT_SETTLES_S = 60

CHANNEL_RULES = np.dtype(
    [
        ("lowest", "f8"),
        ("highest", "f8"),
        ("rate_per_s", "f8"),
        ("spike", "f8"),
        ("witness_change", "f8"),
        ("witness_after_s", "i8"),
        ("out_of_range_flag", "i8"),
        ("spike_flag", "i8"),
        ("dropout_flag", "i8"),
        ("jump_flag", "i8"),
        ("stuck_flag", "i8"),
    ]
)

CREEP = np.dtype(
    [
        ("account", "i8"),
        ("reference_mpa", "f8"),
        ("beta", "f8"),
        ("larson_miller", "f8", 5),
        ("ultimate_first", "i8"),  # Rows of `Setup.curves`.
        ("ultimate_last", "i8"),
    ]
)

FATIGUE = np.dtype(
    [
        ("account", "i8"),
        ("reference_mpa", "f8"),
        ("standard_cycle_mpa", "f8"),
        ("ultimate_mpa", "f8"),
        ("exponent", "f8"),
        ("safe_cycles", "f8"),
    ]
)


class Setup(NamedTuple):
    rules: Records  # [1]: the keys of the profile's `runs` and `cleaning`, and its limits
    channel_rules: Records  # CHANNEL_RULES [channel]
    creep: Records  # CREEP
    fatigue: Records  # FATIGUE
    curves: npt.NDArray[np.float64]  # (x, y) rows of every table


def build_setup(profile: Profile) -> Setup:
    creep, fatigue = [], []
    curves: list[tuple[float, float]] = []
    for account, (part, name, mechanism) in enumerate(profile.accounts()):
        location = profile.parts[part].locations[name]
        reference_mpa = location.stress.reference_mpa
        if mechanism == "creep":
            assert location.material is not None
            assert location.temperature is not None
            material = profile.materials[location.material]
            first = len(curves)
            curves += zip(material.ultimate.temperature_c, material.ultimate.mpa, strict=True)
            beta = location.temperature.beta
            creep.append((account, reference_mpa, beta, material.larson_miller, first, len(curves) - 1))
        else:
            assert location.fatigue is not None
            curve = (getattr(location.fatigue, field) for field in (FATIGUE.names or ())[2:])
            fatigue.append((account, reference_mpa, *curve))
    return Setup(
        _rules(profile),
        _channel_rules(profile),
        np.array(creep, CREEP),
        np.array(fatigue, FATIGUE),
        np.array(curves, np.float64).reshape(-1, 2),
    )


def _rules(profile: Profile) -> Records:
    limits = {"n2_limit_pct": profile.limits.n2_pct, "egt_limit_c": profile.limits.egt_c}
    values = profile.runs.model_dump() | profile.cleaning.model_dump() | limits
    return np.array([tuple(values.values())], [(key, type(value)) for key, value in values.items()])


def _channel_rules(profile: Profile) -> Records:
    def flags(channel: str) -> list[int]:
        return [Flag[f"{channel}_{fault}"] for fault in ("OUT_OF_RANGE", "SPIKE", "DROPOUT", "JUMP", "STUCK")]

    c = profile.cleaning
    rules = np.zeros(2, CHANNEL_RULES)
    n2_limits = (c.n2_min_pct, c.n2_max_pct, c.n2_rate_pct_per_s, c.n2_spike_pct)
    egt_limits = (c.egt_min_c, c.egt_max_c, c.egt_rate_c_per_s, c.egt_spike_c)
    rules[N2] = (*n2_limits, c.n2_stuck_egt_change_c, _EGT_SETTLES_S, *flags("N2"))
    rules[EGT] = (*egt_limits, c.egt_stuck_n2_change_pct, 0, *flags("EGT"))
    return rules
