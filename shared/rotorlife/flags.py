"""Repairs, assumptions and findings that a run can carry. docs/cleaning.md explains each."""

from collections.abc import Iterable
from enum import IntFlag
from functools import cache


class Flag(IntFlag):
    """The bits are stored in the archive and in saved state: add new ones, never renumber."""

    # Marks, which samples bring with them.
    CLOCK_REPAIRED = 1 << 0
    CLOCK_IN_FUTURE = 1 << 1
    CONFLICT = 1 << 2
    CLOCK_ASSUMED = 1 << 3
    CLOCK_ROLLED_OVER = 1 << 4
    SYNC_LOST = 1 << 5

    N2_OUT_OF_RANGE = 1 << 8
    N2_SPIKE = 1 << 9
    N2_DROPOUT = 1 << 10
    N2_JUMP = 1 << 11
    N2_STUCK = 1 << 12
    EGT_OUT_OF_RANGE = 1 << 13
    EGT_SPIKE = 1 << 14
    EGT_DROPOUT = 1 << 15
    EGT_JUMP = 1 << 16
    EGT_STUCK = 1 << 17
    STALE = 1 << 18

    LOW_RATE = 1 << 19
    GAP = 1 << 20
    LONG_GAP = 1 << 21
    EGT_GAP = 1 << 22
    CUT_START = 1 << 23
    CUT_END = 1 << 24
    ASSUMED_SHUTDOWN = 1 << 25
    CREEP_UNKNOWN = 1 << 26
    SPEED_UNKNOWN = 1 << 27

    N2_EXCEEDANCE = 1 << 28
    EGT_EXCEEDANCE = 1 << 29
    OVERLOAD = 1 << 30
    DWELL_OUT_OF_RANGE = 1 << 31
    LOAD_EXTRAPOLATED = 1 << 32
    N2_POSSIBLE_EXCEEDANCE = 1 << 33
    EGT_POSSIBLE_EXCEEDANCE = 1 << 34
    CREEP_EXTRAPOLATED = 1 << 35

    # Only under a profile whose loads need them.
    N1_REPAIRED = 1 << 36
    N1_UNKNOWN = 1 << 37
    TAT_ASSUMED = 1 << 38
    COLD_START_ASSUMED = 1 << 39


@cache
def flag_names(bits: int) -> tuple[str, ...]:
    """The names of the set bits, as they appear in the history."""
    return tuple(name.lower() for name, flag in Flag.__members__.items() if bits & flag)


def flag_bits(names: Iterable[str]) -> int:
    return sum(Flag[name.upper()].value for name in names)
