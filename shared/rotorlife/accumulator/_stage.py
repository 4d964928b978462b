"""The `Accumulator`, which drives the compiled steps over batches of samples."""

import copy
import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from rotorlife.accumulator._batches import batch_naming, batches_of
from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.charging import charge
from rotorlife.accumulator._kernel.memory import empty_state, lasting_arrays, restored_state, with_space
from rotorlife.accumulator._kernel.setup import build_setup
from rotorlife.accumulator._kernel.stream import accumulate
from rotorlife.accumulator._models import models_of
from rotorlife.accumulator._rows import NO_RUNS, RunRows
from rotorlife.accumulator._slots import Slots
from rotorlife.compiled.jit import Records
from rotorlife.profile import Profile
from rotorlife.samples import SAMPLE_SCHEMA, SortedSamples, as_table

# Version 1 has no open seconds.
_STATE_VERSION = 2
# Enough to make the cost of numpy's calls small, and few enough for the second pass to find them in the cache.
_ROWS_AT_ONCE = 1 << 17
_NO_SAMPLES = SAMPLE_SCHEMA.empty_table()


class Fed(NamedTuple):
    runs: pa.Table
    """The runs that the batch closed."""
    late: pa.Table
    """Samples that were not counted, because their engine was past their second, or had all its values."""


class Accumulator:
    """Cleans the samples of any number of engines, splits them into runs, and adds up each open run's damage.

    Runs come back as rows of the history, plus `closed_s`: the epoch second of the sample that showed the run to be
    over. The result does not depend on how the samples are cut into batches, if each engine's batches are in time
    order. The store has no such condition. A second that still lacks a channel waits for the engine's next row.

    It sees N2 and EGT alone. Damage on N1 or from thermal stress is unknown here, and a flight is told by its N2.
    `whole_runs` adds those, as the store does.
    """

    def __init__(self, profile: Profile, profile_hash: str | None = None) -> None:
        """`profile_hash` is the name under which a store keeps the profile."""
        self._profile_hash = profile_hash or profile.digest()
        self._setup = build_setup(profile)
        follows_n2 = [profile.location_of(account).follows == "n2" for account in profile.accounts()]
        self._models = [
            model if is_ours else None for model, is_ours in zip(models_of(profile), follows_n2, strict=True)
        ]
        self._rows = RunRows(profile, self._profile_hash)
        self._state = empty_state(len(self._models))
        self._slots = Slots([])

    @property
    def engines(self) -> list[str]:
        """The engines that have been fed and not finished."""
        return list(self._slots)

    def feed(self, samples: pa.Table | pa.RecordBatch) -> Fed:
        """Take a batch of `SAMPLE_SCHEMA`, in any order."""
        table = as_table(samples)
        if (batches := batches_of(table, self._slots)) is None:
            table = SortedSamples.of(table).by_second().to_table()
            batches = batches_of(table, self._slots)
            assert batches is not None
        for batch in batches:
            self._take(batch, ends_data=False)
        runs = self._closed_runs(by_serial=True)
        if not any(batch.late.any() for batch in batches):
            return Fed(runs, _NO_SAMPLES)
        late = table.select(SAMPLE_SCHEMA.names).filter(np.concatenate([batch.late for batch in batches]))
        return Fed(runs, SortedSamples.of(late).to_table())

    def finish(self, engines: str | Iterable[str] | None = None) -> pa.Table:
        """End the data of one engine, several or all. An open run pays its whole major cycle, and is a `cut_end`."""
        asked = self._slots if engines is None else [engines] if isinstance(engines, str) else engines
        serials = [serial for serial in dict.fromkeys(asked) if serial in self._slots]
        self._take(batch_naming(self._slots.of(serials)), ends_data=True)
        runs = self._closed_runs(by_serial=False)
        self._slots.release(serials)
        return runs

    def open_runs(self) -> pa.Table:
        """What `finish` would return now. The open runs are not disturbed."""
        twin = copy.copy(self)
        twin._adopt(lasting_arrays(self._state), self._slots.serials)
        return twin.finish(self.engines)

    def to_bytes(self) -> bytes:
        """The state of all open runs: versioned, checksummed, and without pickle."""
        header = {"version": _STATE_VERSION, "profile_hash": self._profile_hash, "serials": self._slots.serials}
        arrays = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **lasting_arrays(self._state)}
        saved = io.BytesIO()
        # As `np.savez_compressed` does, which has no quicker level.
        with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.lib.format.write_array(file, array, allow_pickle=False)
        return saved.getvalue()

    @classmethod
    def from_bytes(cls, saved: bytes, profile: Profile, profile_hash: str | None = None) -> Self:
        """Restore what `to_bytes` returned under the same profile. Raises ValueError on anything else."""
        accumulator = cls(profile, profile_hash)
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(saved), allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                if header["version"] not in (1, _STATE_VERSION):
                    raise ValueError(f"it has version {header['version']}, and this rotorlife reads {_STATE_VERSION}")
                if header["profile_hash"] != accumulator._profile_hash:
                    raise ValueError(f"it was saved under profile {header['profile_hash']}")
                accumulator._adopt(arrays, header["serials"])
        except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"cannot restore the accumulator's state: {error}") from error
        return accumulator

    def _adopt(self, arrays: Mapping[str, Records], serials: list[str | None]) -> None:
        self._state, self._slots = restored_state(arrays, len(self._models)), Slots(serials)

    def _take(self, batch: Batch, ends_data: bool) -> None:
        """The two passes, over as many rows at a time as the working space allows."""
        row, rows, written = 0, len(batch.codes), self._state.usage["events"]
        needs_space = len(self._state.engines) < len(self._slots.serials)
        while row < rows:
            if needs_space:
                self._state = with_space(self._state, len(self._slots.serials))
            first, end = row, min(row + _ROWS_AT_ONCE, rows)
            # Only the second pass needs the balances, and every array that is passed down is slow to compile.
            state = self._state._replace(balances=None, closed_balances=None)
            row = accumulate(state, self._setup, batch, first, end, ends_data)
            needs_space = row < end
            if written[0]:
                self._charge(self._state.events[: written[0]], batch, slice(first, row))
                written[0] = 0

    def _charge(self, events: Records, batch: Batch, rows: slice) -> None:
        charge(self._state, self._models, events, batch, rows)

    def _closed_runs(self, by_serial: bool) -> pa.Table:
        state = self._state
        count = int(state.usage["closed"][0])
        if not count:
            return NO_RUNS
        state.usage["closed"] = 0
        engines = [str(self._slots.serials[slot]) for slot in state.closed["slot"][:count].tolist()]
        runs, balances = state.closed[:count], state.closed_balances[:count]
        if by_serial and engines != sorted(engines):
            order = sorted(range(count), key=engines.__getitem__)
            engines, runs, balances = sorted(engines), runs.take(order), balances.take(order, axis=0)
        return self._rows.of(engines, runs, balances)
