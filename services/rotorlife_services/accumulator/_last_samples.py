"""The newest sample of each engine on a feed, and when it arrived. Arrays, since there may be 100,000."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.accumulator import Slots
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
        """By slot. `is_stopping` is below idle and not rising."""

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
        ends = np.flatnonzero(np.diff(codes if order is None else codes[order], append=np.int32(-1)))
        newest, previous = (ends, ends - 1) if order is None else (order[ends], order[ends - 1])
        is_used = np.zeros(len(coded.dictionary), bool)
        is_used[codes[newest]] = True
        slot_by_code = self._slots.by_code(coded.dictionary, is_used)
        assert slot_by_code is not None
        self._grow()

        slots, n2_pct = slot_by_code[codes[newest]], samples["n2_pct"].to_numpy()
        previous_pct = np.where(np.diff(ends, prepend=-1) > 1, n2_pct[previous], np.nan)
        previous_pct = np.where(np.isnan(previous_pct), self.engines["n2_pct"][slots], previous_pct)
        now = np.empty(len(slots), _ENGINE)
        now["clock_s"], now["newest_s"], now["n2_pct"] = now_s, time_ms[newest] // 1000, n2_pct[newest]
        now["is_stopping"] = (now["n2_pct"] < stopping_below_pct) & ~(now["n2_pct"] > previous_pct)
        # Late samples do not keep a feed alive, so one from a clock far ahead cannot block the others for good.
        is_news = now["newest_s"] > self.engines["newest_s"][slots]
        self.engines[slots[is_news]] = now[is_news]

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
