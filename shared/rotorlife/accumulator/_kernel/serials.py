"""A hash table from short serials to slots, for dictionaries too long to look up in Python."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.compiled.jit import entry_point, inlined, unsigned
from rotorlife.compiled.lanes import as_word, first_lanes, lanes_at
from rotorlife.compiled.machine import BLOCK, prefetch, prefetch_all, scratch

Slots = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]

UNKNOWN = -1
# A key is two words that hold a serial's bytes and its length. All zeros is no key.
LONGEST_BYTES = 15
_SPREADER = np.uint64(0x9E3779B97F4A7C15)


class Table(NamedTuple):
    places: npt.NDArray[np.int32]  # Slots, or UNKNOWN. The length is a power of two, and it is never full.
    keys: npt.NDArray[np.uint64]  # [slot, word]


class Serials(NamedTuple):
    """The buffers of an Arrow array."""

    offsets: npt.NDArray[np.int32]
    text: npt.NDArray[np.uint8]


@inlined
def _key(serials: Serials, code: int) -> tuple[np.uint64, np.uint64]:
    start = serials.offsets[unsigned(code)]
    length = serials.offsets[unsigned(code + 1)] - start
    if length > LONGEST_BYTES:
        return np.uint64(0), np.uint64(0)
    low = as_word(lanes_at(serials.text, start, first_lanes(length)))
    high = as_word(lanes_at(serials.text, start + 8, first_lanes(max(length - 8, 0))))
    return low, high | np.uint64(length + 1) << np.uint64(56)


@inlined
def _home(table: Table, low: np.uint64, high: np.uint64) -> int:
    mixed = (low ^ high * _SPREADER) * _SPREADER
    return int(np.int64((mixed ^ mixed >> np.uint64(32)) * _SPREADER >> np.uint64(32)) & (len(table.places) - 1))


@inlined
def _place(table: Table, place: int, low: np.uint64, high: np.uint64) -> int:
    """Where the key is, or else where it belongs, searching from its home."""
    while True:
        slot = table.places[unsigned(place)]
        if slot == UNKNOWN or (table.keys[unsigned(slot), 0] == low and table.keys[unsigned(slot), 1] == high):
            return place
        place = (place + 1) & (len(table.places) - 1)


@entry_point
def look_up(table: Table, serials: Serials, is_wanted: Mask, slots: Slots) -> int:
    """Fill in the wanted slots as far as the table has them, and return how many it lacks.

    A look-up reads two places in memory, one after the other. A block of them waits for each together.
    """
    lows, highs, homes, lacking = scratch(np.uint64), scratch(np.uint64), scratch(np.int64), 0
    prefetch_all(table.places, len(slots))
    prefetch_all(table.keys[: len(table.keys) // 2], len(slots))  # The other half is room to grow.
    for first in range(0, len(slots), BLOCK):
        block, wanted = slots[first : first + BLOCK], is_wanted[first : first + BLOCK]
        for row in range(len(block)):
            lows[row], highs[row] = _key(serials, first + row)
            homes[row] = _home(table, lows[row], highs[row])
            prefetch(table.places, homes[row], 1)
        for row in range(len(block)):
            prefetch(table.keys, 2 * max(table.places[unsigned(homes[row])], 0), 1)
        for row in range(len(block)):
            if wanted[row]:
                place = _place(table, homes[row], lows[row], highs[row])
                block[row] = table.places[unsigned(place)] if highs[row] else UNKNOWN
                lacking += block[row] == UNKNOWN
    return lacking


@entry_point
def enter(table: Table, serials: Serials, codes: Slots, slots: Slots) -> None:
    """Enter the serials with these codes, which must be short enough."""
    for code in codes:
        (low, high), slot = _key(serials, code), slots[code]
        table.places[_place(table, _home(table, low, high), low, high)] = slot
        table.keys[slot, 0], table.keys[slot, 1] = low, high
