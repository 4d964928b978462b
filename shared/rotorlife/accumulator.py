"""The accumulator stage: samples in, finished runs out."""

import copy
import io
import json
import zipfile
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife._kernel.charging import NO_ITEMS, charge
from rotorlife._kernel.jit import Records, as_input
from rotorlife._kernel.memory import empty_state, lasting, restored_state, with_space
from rotorlife._kernel.model_setup import build_models
from rotorlife._kernel.rows import run_rows
from rotorlife._kernel.setup import build_setup
from rotorlife._kernel.state import END_OF_DATA_S, State
from rotorlife._kernel.stream import accumulate
from rotorlife._seconds import SortedSamples
from rotorlife.profile import Profile

__all__ = ["Accumulator", "Fed"]

_STATE_VERSION = 1


class Fed(NamedTuple):
    runs: pa.Table
    """The runs that the batch closed."""
    late: pa.Table
    """Samples that were not counted, because their engine was already at or past their second."""


class Accumulator:
    """Cleans the samples of any number of engines, splits them into runs, and adds up each open run's damage.

    Runs come back as rows of the history, plus `closed_s`: the epoch second of the sample that showed the run to be
    over. The result does not depend on how the samples are cut into batches, if each engine's batches are in time
    order. The store has no such condition.
    """

    def __init__(self, profile: Profile, profile_hash: str | None = None) -> None:
        """`profile_hash` is the name under which a store keeps the profile."""
        self._profile = profile
        self._profile_hash = profile_hash or profile.digest()
        self._setup = build_setup(profile)
        self._models = build_models(profile)
        self._state = empty_state(len(profile.accounts()))
        self._serials: list[str | None] = []  # By slot; None where the slot is free.
        self._slots: dict[str, int] = {}
        self._free: list[int] = []

    @property
    def engines(self) -> list[str]:
        """The engines that have been fed and not finished."""
        return list(self._slots)

    def feed(self, samples: pa.Table | pa.RecordBatch) -> Fed:
        """Take a batch of `SAMPLE_SCHEMA`, in any order."""
        batch = SortedSamples.of(samples).by_second()
        slots = np.array([self._slot_of(serial) for serial in batch.serials], np.int64)[batch.codes]
        self._state = with_space(self._state, len(self._serials))
        time_s = batch.time_ms // 1000
        is_late = time_s <= self._state.engines["newest_s"][slots]
        late = batch.take(is_late)
        if len(late.codes):
            batch, slots, time_s = batch.take(~is_late), slots[~is_late], time_s[~is_late]
        runs = self._accumulate(slots, time_s, batch.values["n2_pct"], batch.values["egt_c"], batch.marks)
        return Fed(runs, late.to_table())

    def finish(self, engines: Iterable[str] | None = None) -> pa.Table:
        """End the data of these engines, or of all. An open run pays its whole major cycle and is flagged `cut_end`."""
        serials = [
            serial for serial in dict.fromkeys(self._slots if engines is None else engines) if serial in self._slots
        ]
        slots = np.array([self._slots[serial] for serial in serials], np.int64)
        nothing = np.full(len(slots), np.nan)
        runs = self._accumulate(
            slots, np.full_like(slots, END_OF_DATA_S), nothing, nothing, np.zeros_like(slots, np.uint8)
        )
        for serial in serials:
            self._free.append(self._slots.pop(serial))
            self._serials[self._free[-1]] = None
        return runs

    def open_runs(self) -> pa.Table:
        """What `finish` would return now. The open runs are not disturbed."""
        twin = copy.copy(self)
        twin._adopt(State(*(array.copy() for array in lasting(self._state))), self._serials)
        return twin.finish()

    def to_bytes(self) -> bytes:
        """The state of all open runs: versioned, checksummed, and without pickle."""
        header = {"version": _STATE_VERSION, "profile_hash": self._profile_hash, "serials": self._serials}
        saved = io.BytesIO()
        arrays = lasting(self._state)._asdict()
        np.savez_compressed(saved, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
        return saved.getvalue()

    @classmethod
    def from_bytes(cls, saved: bytes, profile: Profile, profile_hash: str | None = None) -> Self:
        """Restore what `to_bytes` returned under the same profile. Raises ValueError on anything else."""
        accumulator = cls(profile, profile_hash)
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(saved), allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                if header["version"] != _STATE_VERSION:
                    raise ValueError(f"it has version {header['version']}, and this rotorlife reads {_STATE_VERSION}")
                if header["profile_hash"] != accumulator._profile_hash:
                    raise ValueError(f"it was saved under profile {header['profile_hash']}")
                accumulator._adopt(restored_state(arrays, len(profile.accounts())), header["serials"])
        except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"cannot restore the accumulator's state: {error}") from error
        return accumulator

    def _adopt(self, state: State, serials: list[str | None]) -> None:
        self._state, self._serials = state, list(serials)
        self._slots = {serial: slot for slot, serial in enumerate(serials) if serial is not None}
        self._free = [slot for slot, serial in enumerate(serials) if serial is None]

    def _slot_of(self, serial: str) -> int:
        if serial not in self._slots:
            if not self._free:
                self._free.append(len(self._serials))
                self._serials.append(None)
            self._slots[serial] = self._free.pop()
            self._serials[self._slots[serial]] = serial
        return self._slots[serial]

    def _accumulate(self, *columns: npt.NDArray[Any]) -> pa.Table:
        remaining = [as_input(column) for column in columns]
        while len(remaining[0]):
            self._state = with_space(self._state, len(self._serials))
            taken = accumulate(self._state, self._setup, *remaining)
            self._charge(self._state.events[: self._state.usage["events"][0]])
            self._state.usage["events"] = 0
            remaining = [column[taken:] for column in remaining]
        state = self._state
        count = int(state.usage["closed"][0])
        state.usage["closed"] = 0
        engines = [str(self._serials[slot]) for slot in state.closed["slot"][:count]]
        return run_rows(engines, state.closed[:count], state.closed_balances[:count], self._profile, self._profile_hash)

    def _charge(self, events: Records) -> None:
        charge(events, self._models, self._state.balances, self._state.closed_balances, NO_ITEMS)
