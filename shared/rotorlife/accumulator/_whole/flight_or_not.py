"""Whether a run left the ground, by airspeed and altitude. docs/cleaning.md gives the rules."""

from typing import NamedTuple

import numpy as np

from rotorlife.accumulator._whole.series import Recorded, believable, block_medians
from rotorlife.arrays import Floats
from rotorlife.flags import Flag
from rotorlife.profile import Profile
from rotorlife.spans import Mask

_BLOCK_S = 15
# A rejected take-off is above this speed for about half a minute.
_FLYING_KT, _FLYING_BLOCKS = 60, 4
# The weather moves a parked aircraft's pressure altitude by less than 100 ft an hour.
_CLIMB_FT = 500
# No flight fits into this much time without air data.
_UNSEEN_BLOCKS = 4
# Air data that never moves in so long at power is more likely a dead sensor than a ground run.
_LONGEST_STILL_S = 45 * 60


class Kind(NamedTuple):
    is_flight: bool
    is_partial: bool


def kind_of(recorded: Recorded, by_n2: Kind, flags: int, profile: Profile) -> Kind:
    """`by_n2` holds wherever the air data leaves any doubt."""
    if "airspeed_kt" not in recorded and "altitude_ft" not in recorded:
        return by_n2
    n2_pct, airspeed_kt, altitude_ft = (_in_blocks(recorded, name) for name in ("n2_pct", "airspeed_kt", "altitude_ft"))
    if not _range_of(airspeed_kt) and np.any(airspeed_kt > _FLYING_KT):  # It is stuck.
        airspeed_kt = np.full(len(n2_pct), np.nan)
    is_fast = airspeed_kt > _FLYING_KT
    if np.count_nonzero(is_fast) >= _FLYING_BLOCKS or _range_of(altitude_ft) > _CLIMB_FT:
        if not by_n2.is_flight and not np.any(n2_pct >= profile.runs.idle_min_pct):  # It only turned in the wind.
            return by_n2
        return Kind(True, by_n2.is_partial or _lacks_takeoff(is_fast, n2_pct, by_n2, flags))

    may_be_at_power = ~(n2_pct <= profile.runs.idle_max_pct)
    at_power = int(may_be_at_power.sum())
    unseen = np.count_nonzero(may_be_at_power & np.isnan(airspeed_kt) & np.isnan(altitude_ft))
    is_still = not _range_of(airspeed_kt) and not _range_of(altitude_ft)
    is_in_doubt = (
        unseen >= min(_UNSEEN_BLOCKS, at_power)
        or (is_still and _BLOCK_S * at_power > _LONGEST_STILL_S)
        or (flags & Flag.CUT_END and may_be_at_power[-1])  # It may be the take-off roll.
        or profile.reference_mission == "helicopter"  # It may have hovered.
    )
    return by_n2 if is_in_doubt else Kind(False, False)


def _lacks_takeoff(is_fast: Mask, n2_pct: Floats, by_n2: Kind, flags: int) -> bool:
    if not is_fast.any():
        return not by_n2.is_flight and bool(flags & (Flag.CUT_START | Flag.LONG_GAP))
    first = int(is_fast.argmax())
    return first == 0 or bool(np.isnan(n2_pct[max(first - 2, 0) : first]).all())


def _in_blocks(recorded: Recorded, name: str) -> Floats:
    if name not in recorded:
        return np.full(len(recorded["n2_pct"]) // _BLOCK_S, np.nan)
    return block_medians(believable(name, recorded[name]), _BLOCK_S)


def _range_of(blocks: Floats) -> float:
    """Without the highest and the lowest, which may be a burst of corrupt words."""
    known = np.sort(blocks[~np.isnan(blocks)])
    return float(known[-2] - known[1]) if len(known) > 3 else 0.0
