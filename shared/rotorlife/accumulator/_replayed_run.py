"""One run after cleaning, as plain arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.flags import Flag
from rotorlife.spans import Mask


class Cycles(NamedTuple):
    """Rainflow cycles of N2. A run starts and ends at rest, so its only half cycles are the two of the major cycle."""

    first_s: Integers
    last_s: Integers
    """The two reversals, in seconds from the start of the run. Rest lies one second outside the run."""
    low_pct: Floats
    high_pct: Floats
    times: Floats
    """1, or 0.5 for a half cycle."""


class Holds(NamedTuple):
    """Times of steady speed above idle. They are found only under a profile that charges dwell."""

    first_s: Integers
    last_s: Integers
    """In seconds from the start of the run."""
    low_pct: Floats
    high_pct: Floats


@dataclass(frozen=True)
class ReplayedRun:
    """What a run was charged for. The arrays hold one value for each second from `start_s`, an epoch second."""

    start_s: int
    is_flight: bool
    flags: Flag
    """What cleaning repaired or assumed."""
    n2_pct: Floats
    egt_c: Floats
    """NaN where unknown. Short gaps are interpolated, and a long gap has the values of its faster edge."""
    in_long_gap: Mask
    assumed_n2_pct: Floats
    assumed_egt_c: Floats
    """Where a second may have been worse than that: a long gap's other edge, or the bound on a missing EGT. Else NaN.

    Creep that follows EGT is charged at whichever of the two states costs more.
    """
    cycles: Cycles
    holds: Holds
    recorded: dict[str, Floats]
    """For every channel, the values before cleaning. NaN where there was none."""
    n1_pct: Floats
    """Cleaned. NaN where unknown, which is throughout if it was not recorded."""
    n1_flags: Flag

    @property
    def duration_s(self) -> int:
        return len(self.n2_pct)

    @property
    def highest_n2_pct(self) -> Floats:
        """For each second, the higher of the cleaned and the assumed speed."""
        return np.asarray(np.fmax(self.n2_pct, self.assumed_n2_pct))
