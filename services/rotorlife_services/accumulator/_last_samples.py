"""The newest sample of each engine on a feed, and when it arrived. Arrays, since there may be 100,000."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.accumulator import Slots
from rotorlife.arrays import Floats, Indices, Integers
from rotorlife.samples import sorting_order, times_ms

Mask = npt.NDArray[np.bool_]

# Earlier than any sample, for a slot that no engine has.
_NEVER_S = -(2**60)
_ENGINE = np.dtype([("clock_s", "f8"), ("newest_s", "i8"), ("n2_pct", "f8"), ("is_stopping", "?")])
_FREE = np.array((0, _NEVER_S, np.nan, False), _ENGINE)
_SAVED = ["newest_s", "n2_pct", "is_stopping"]


class LastSamples:
    def __init__(self) -> None:
        self._slots = Slots([])
        self.engines: npt.NDArray[Any] = np.empty(0, _ENGINE)
        """By slot. `n2_pct` is the newest that was recorded, and `is_stopping` is below idle and not rising."""

    def __len__(self) -> int:
        return int(self.in_use().sum())

    def in_use(self) -> Mask:
        return np.asarray(self.engines["newest_s"] != _NEVER_S)

    def serials(self, chosen: Mask) -> list[str]:
        return [str(self._slots.serials[slot]) for slot in np.flatnonzero(chosen).tolist()]

    def note(self, samples: pa.Table, now_s: float, stopping_below_pct: float) -> None:
        coded, time_ms = samples["engine"].combine_chunks(), times_ms(samples)
        if len(coded.dictionary.unique()) < len(coded.dictionary):
            coded = coded.cast(pa.string()).dictionary_encode()
        codes = coded.indices.to_numpy()
        order = sorting_order(codes, time_ms)
        rows = np.arange(len(codes)) if order is None else order
        newest = rows[_lasts(codes[rows])]
        is_used = np.zeros(len(coded.dictionary), bool)
        is_used[codes[newest]] = True
        slot_by_code = self._slots.by_code(coded.dictionary, is_used)
        assert slot_by_code is not None
        self._grow()

        n2_pct = samples["n2_pct"].to_numpy()
        rows = rows[~np.isnan(n2_pct[rows])]
        self._note_speeds(slot_by_code[codes[rows]], time_ms[rows], n2_pct[rows], stopping_below_pct)
        slots, newest_s = slot_by_code[codes[newest]], time_ms[newest] // 1000
        # Late samples do not keep a feed alive, so one from a clock far ahead cannot block the others for good.
        is_news = newest_s > self.engines["newest_s"][slots]
        self.engines["clock_s"][slots[is_news]], self.engines["newest_s"][slots[is_news]] = now_s, newest_s[is_news]

    def _note_speeds(self, slots: Integers, time_ms: Integers, n2_pct: Floats, stopping_below_pct: float) -> None:
        """Of rows that have N2, by engine and time. It may follow another channel's row of the same second."""
        lasts = _lasts(slots)
        slots, now_pct, known_pct = slots[lasts], n2_pct[lasts], self.engines["n2_pct"][slots[lasts]]
        previous_pct = np.where(np.diff(lasts, prepend=-1) > 1, n2_pct[lasts - 1], known_pct)
        ahead_s = time_ms[lasts] // 1000 - self.engines["newest_s"][slots]
        is_news = (ahead_s > 0) | ((ahead_s == 0) & (now_pct != known_pct))
        is_stopping = (now_pct < stopping_below_pct) & ~(now_pct > previous_pct)
        self.engines["n2_pct"][slots[is_news]] = now_pct[is_news]
        self.engines["is_stopping"][slots[is_news]] = is_stopping[is_news]

    def forget(self, chosen: Mask) -> None:
        self._slots.release(self.serials(chosen))
        self.engines[chosen] = _FREE

    def saved(self) -> dict[str, Any]:
        in_use = self.in_use()
        return dict(zip(self.serials(in_use), self.engines[in_use][_SAVED].tolist(), strict=True))

    @classmethod
    def restored(cls, saved: Mapping[str, Iterable[Any]], now_s: float) -> "LastSamples":
        last = cls()
        slots = last._slots.of(list(saved))
        last._grow()
        last.engines[slots] = [(now_s, *fields) for fields in saved.values()]
        return last

    def _grow(self) -> None:
        if (new := len(self._slots.serials) - len(self.engines)) > 0:
            self.engines = np.append(self.engines, np.full(new, _FREE))


def _lasts(keys: npt.NDArray[Any]) -> Indices:
    """The last row of each run of equal keys, none of which is negative."""
    return np.flatnonzero(np.diff(keys, append=keys.dtype.type(-1)))
