"""Which element of the kernel's arrays belongs to which engine."""

from collections.abc import Iterable, Iterator

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.accumulator._kernel.serials import UNKNOWN, Table, enter, look_up, write_keys
from rotorlife.compiled.jit import as_input

# A batch of fewer engines than this is not worth compiling the hash table for.
MANY_ENGINES = 1000
_NO_SERIALS = pa.array([], pa.string())


class Slots:
    def __init__(self, serials: list[str | None]) -> None:
        self.serials = list(serials)
        """By slot; None where the slot is free."""
        self._by_serial = {serial: slot for slot, serial in enumerate(serials) if serial is not None}
        self._free = [slot for slot, serial in enumerate(serials) if serial is None]
        # Two shortcuts to `_by_serial`: the last dictionary, and a hash table.
        self._forget_codes(_NO_SERIALS)
        self._clear_table(0)

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_serial)

    def __contains__(self, serial: str) -> bool:
        return serial in self._by_serial

    def of(self, serials: list[str]) -> npt.NDArray[np.int64]:
        """New serials get slots in the order given, which is the quickest for a feed that keeps to it."""
        new = {serial: self._free_slot() for serial in dict.fromkeys(serials) if serial not in self._by_serial}
        for serial in sorted(new):
            self._by_serial[serial], self.serials[new[serial]] = new[serial], serial
        return np.fromiter(map(self._by_serial.__getitem__, serials), np.int64, len(serials))

    def by_code(self, dictionary: pa.StringArray, is_used: npt.NDArray[np.bool_]) -> npt.NDArray[np.int64] | None:
        """The slots of the used entries of an Arrow dictionary, or None if two entries are the same serial."""
        if not dictionary.equals(self._dictionary):
            self._forget_codes(dictionary)
        is_new = is_used > self._is_known
        if len(new := np.flatnonzero(is_new)):
            if len(new) < MANY_ENGINES:
                self._look_up(new)
            else:
                self._look_up_many(new)
            self._is_known |= is_new
            is_taken = np.zeros(len(self.serials) + 1, bool)  # The last is for UNKNOWN.
            is_taken[self._by_code] = True
            if np.count_nonzero(is_taken[:-1]) < np.count_nonzero(self._is_known):
                self._forget_codes(dictionary)
                return None
        return self._by_code

    def release(self, serials: Iterable[str]) -> None:
        for serial in serials:
            slot = self._by_serial.pop(serial)
            self._free.append(slot)
            self.serials[slot] = None
            self._table.keys[slot : slot + 1] = 0
        self._forget_codes(self._dictionary)

    def _free_slot(self) -> int:
        if self._free:
            return self._free.pop()
        self.serials.append(None)
        return len(self.serials) - 1

    def _look_up(self, codes: npt.NDArray[np.intp]) -> None:
        serials = self._dictionary if len(codes) == len(self._dictionary) else self._dictionary.take(codes)
        self._by_code[codes] = self.of(serials.to_pylist())

    def _look_up_many(self, codes: npt.NDArray[np.intp]) -> None:
        _, offsets, text = self._dictionary.buffers()
        starts = np.frombuffer(offsets, np.int32)[self._dictionary.offset :]
        keys = np.zeros((len(self._dictionary), 2), np.uint64)
        write_keys(as_input(starts), as_input(np.frombuffer(text or b"", np.uint8)), keys.view(np.uint8))
        look_up(self._table, keys, codes, self._by_code)
        if not len(entering := codes[self._by_code[codes] == UNKNOWN]):
            return
        self._look_up(entering)
        if len(self.serials) > len(self._table.keys) or self._entries + len(entering) > len(self._table.places) // 2:
            self._clear_table(2 * len(self.serials))
            entering = codes
        entering = entering[keys[entering, 1] != 0]
        enter(self._table, keys, entering, self._by_code)
        self._entries += len(entering)

    def _forget_codes(self, dictionary: pa.StringArray) -> None:
        self._dictionary, self._by_code = dictionary, np.full(len(dictionary), UNKNOWN)
        self._is_known = np.zeros(len(dictionary), bool)

    def _clear_table(self, slots: int) -> None:
        """Entries of released slots stay, matching nothing, until the table is half full."""
        places = np.full(1 << (2 * slots).bit_length(), UNKNOWN, np.int32)
        self._table, self._entries = Table(places, np.zeros((slots, 2), np.uint64)), 0
