"""Finding the subframes of a stream, whatever its packing and wherever it has slipped."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import BinaryIO, NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Integers
from rotorlife.formats import _limits as limits

Bytes = npt.NDArray[np.uint8]

RATES = (64, 128, 256, 512, 1024, 2048)
# Real data holds dozens of sync values by chance, but not so many in order at one spacing.
_SYNCS_TO_LOCK = 5
_MOST_BYTES_AT_ONCE = 4 * limits.MIB
# By word: 0 to 3 for the syncs of the four subframes, 4 to 7 for those with their bits reversed, and otherwise −1.
_SYNC_NUMBER = np.full(1 << 12, -1, np.int8)
_SYNC_NUMBER[[0x247, 0x5B8, 0xA47, 0xDB8, 0xE24, 0x1DA, 0xE25, 0x1DB]] = range(8)


class Packing(NamedTuple):
    name: str
    word_bits: int
    is_big_endian: bool = False

    def words(self, data: Bytes, bits: Integers) -> npt.NDArray[np.int32]:
        """The words that begin at these bits. Past the end of the data its last byte repeats."""
        first, second, third = (data.take((bits >> 3) + n, mode="clip").astype(np.int32) for n in range(3))
        joined = first << 8 | second if self.is_big_endian else (first | second << 8 | third << 16) >> (bits & 7)
        return np.asarray(joined & 0xFFF, np.int32)

    @property
    def shifts(self) -> Integers:
        """The bits of a byte at which a word may begin."""
        return np.arange(1 if self.word_bits == 16 else 8)


PACKINGS = (Packing("aligned, little-endian", 16), Packing("aligned, big-endian", 16, True), Packing("packed", 12))


class Lock(NamedTuple):
    bit: int
    sync_number: int
    rate: int
    packing: Packing

    @property
    def spacing_bits(self) -> int:
        return self.rate * self.packing.word_bits


class Stretch(NamedTuple):
    """Syncs that follow each other without a break. The last subframe is whole only if the data ends with it."""

    first: Lock
    syncs: int
    subframes: int


def read_bytes(file: BinaryIO, first: int, count: int) -> Bytes:
    file.seek(first)
    return np.frombuffer(file.read(count), np.uint8)


def find_lock(
    file: BinaryIO, from_bit: int, end_byte: int, packings: Sequence[Packing] = PACKINGS, rates: Sequence[int] = RATES
) -> Lock | None:
    reach = 2 * _SYNCS_TO_LOCK * max(rates)
    first, size = from_bit >> 3, reach
    while first < end_byte:
        data = read_bytes(file, first, size + reach)
        found = [it for packing in packings for it in _locks(data, from_bit - 8 * first, size, packing, rates)]
        if found:
            return (earliest := min(found))._replace(bit=earliest.bit + 8 * first)
        first, size = first + size, min(4 * size, _MOST_BYTES_AT_ONCE // 4)
    return None


def _locks(data: Bytes, from_bit: int, end_byte: int, packing: Packing, rates: Sequence[int]) -> Iterator[Lock]:
    """The first at each rate."""
    pairs = data[:-1][:end_byte] | data[1:][:end_byte].astype(np.uint16) << 8
    bits = (8 * np.flatnonzero(_may_begin_a_sync(packing)[pairs])[:, None] + packing.shifts).ravel()
    syncs = bits[(_SYNC_NUMBER[packing.words(data, bits)] >= 0) & (bits >= from_bit)]
    for rate in rates if len(syncs) else ():
        spacing = rate * packing.word_bits
        bits = syncs[syncs + (_SYNCS_TO_LOCK - 1) * spacing + 12 <= 8 * len(data)]
        numbers = _SYNC_NUMBER[packing.words(data, bits)]
        for later in range(1, _SYNCS_TO_LOCK):
            is_due = _SYNC_NUMBER[packing.words(data, bits + later * spacing)] == _after(numbers, later)
            bits, numbers = bits[is_due], numbers[is_due]
        if len(bits):
            yield Lock(int(bits[0]), int(numbers[0]), rate, packing)


@cache
def _may_begin_a_sync(packing: Packing) -> npt.NDArray[np.bool_]:
    """By the value of two bytes. It spares the search from looking at every bit."""
    pairs, may = np.arange(1 << 16), np.zeros(1 << 16, bool)
    pairs = pairs >> 8 | (pairs & 0xFF) << 8 if packing.is_big_endian else pairs
    for shift in packing.shifts.tolist():
        seen = (1 << min(12, 16 - shift)) - 1
        may |= np.isin(pairs >> shift & seen, np.flatnonzero(_SYNC_NUMBER >= 0) & seen)
    return may


def _after(sync_number: npt.ArrayLike, subframes: npt.ArrayLike) -> Integers:
    return np.asarray(np.bitwise_and(sync_number, 4) + np.add(sync_number, subframes) % 4)


def stretches_from(file: BinaryIO, size_bytes: int, first: Lock) -> Iterator[Stretch]:
    lock: Lock | None = first
    while lock:
        syncs = _count_syncs(file, size_bytes, lock)
        end_bit = lock.bit + syncs * lock.spacing_bits
        yield Stretch(lock, syncs, syncs if 0 <= 8 * size_bytes - end_bit < lock.packing.word_bits else syncs - 1)
        # The subframe that slipped may have become shorter, so the search starts inside it.
        lock = find_lock(file, end_bit - lock.spacing_bits + 1, size_bytes, [lock.packing], [lock.rate])


def _count_syncs(file: BinaryIO, size_bytes: int, lock: Lock) -> int:
    room = (8 * size_bytes - lock.bit - lock.packing.word_bits) // lock.spacing_bits + 1
    done, at_once = 0, 64
    while done < room:
        subframes = np.arange(done, min(done + at_once, room))
        bits = lock.bit + subframes * lock.spacing_bits
        data = read_bytes(file, first := int(bits[0]) >> 3, int(bits[-1] >> 3) - first + 3)
        is_due = _SYNC_NUMBER[lock.packing.words(data, bits - 8 * first)] == _after(lock.sync_number, subframes)
        if not is_due.all():
            return done + int(is_due.argmin())
        done, at_once = done + len(bits), min(4 * at_once, 8 * _MOST_BYTES_AT_ONCE // lock.spacing_bits)
    return done
