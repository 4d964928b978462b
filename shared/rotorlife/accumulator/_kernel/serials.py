"""A hash table from short serials to slots, for dictionaries too long to look up in Python."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Integers
from rotorlife.compiled.jit import entry_point, inlined, unsigned

Keys = npt.NDArray[np.uint64]

UNKNOWN = -1
# A key is two words that hold a serial's bytes and its length. All zeros is no key.
_LONGEST_BYTES = 15
_SPREADER = np.uint64(0x9E3779B97F4A7C15)


class Table(NamedTuple):
    places: npt.NDArray[np.int32]  # Slots, or UNKNOWN. The length is a power of two, and it is never full.
    keys: Keys  # [slot, word]


@entry_point
def write_keys(offsets: npt.NDArray[np.int32], text: npt.NDArray[np.uint8], keys: npt.NDArray[np.uint8]) -> None:
    """From the buffers of an Arrow array, into zeroed bytes. A serial that is too long gets no key."""
    for code in range(len(keys)):
        length = offsets[code + 1] - offsets[code]
        if length <= _LONGEST_BYTES:
            for at in range(length):
                keys[code, at] = text[unsigned(offsets[code] + at)]
            keys[code, _LONGEST_BYTES] = length + 1


@inlined
def _place(table: Table, low: np.uint64, high: np.uint64) -> int:
    """Where the key is, or else where it belongs."""
    mixed, last = (low ^ high * _SPREADER) * _SPREADER, len(table.places) - 1
    place = int(np.int64((mixed ^ mixed >> np.uint64(32)) * _SPREADER >> np.uint64(32)) & last)
    while True:
        slot = table.places[unsigned(place)]
        if slot == UNKNOWN or (table.keys[unsigned(slot), 0] == low and table.keys[unsigned(slot), 1] == high):
            return place
        place = (place + 1) & last


@entry_point
def look_up(table: Table, keys: Keys, codes: Integers, slots: Integers) -> None:
    """Fill in the slots of these codes, or UNKNOWN."""
    for code in codes:
        slots[code] = table.places[_place(table, keys[code, 0], keys[code, 1])] if keys[code, 1] else UNKNOWN


@entry_point
def enter(table: Table, keys: Keys, codes: Integers, slots: Integers) -> None:
    """Enter the slots of these codes, which must have keys."""
    for code in codes:
        table.places[_place(table, keys[code, 0], keys[code, 1])] = slots[code]
        table.keys[slots[code], 0], table.keys[slots[code], 1] = keys[code, 0], keys[code, 1]
