"""The `Accumulator`, which drives the compiled steps over batches of samples."""

import copy
import io
import json
import zipfile
import zlib
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.accumulator._batches import batches_of, passing_batch, signal_batch
from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.charging import NO_ITEMS, charge, charge_batch
from rotorlife.accumulator._kernel.memory import copied, empty_state, lasting, restored_state, with_space
from rotorlife.accumulator._kernel.model_setup import build_models
from rotorlife.accumulator._kernel.rows import NO_RUNS, RunRows
from rotorlife.accumulator._kernel.setup import build_setup
from rotorlife.accumulator._kernel.state import END_OF_DATA_S, NEVER_S, State
from rotorlife.accumulator._kernel.steady import BRIEF, ITEMIZED
from rotorlife.accumulator._kernel.stream import accumulate
from rotorlife.accumulator._kernel.waiting import ABSENT, WaitingRoom, admit, empty_room, line_up, reopen
from rotorlife.accumulator._slots import Slots
from rotorlife.compiled.jit import Records
from rotorlife.profile import Profile
from rotorlife.samples import SAMPLE_SCHEMA, SortedSamples

_STATE_VERSION = 1
# From this many engines with one sample each, a batch goes through the waiting room.
MANY_ENGINES = 1000
# So that the second pass finds the samples and their events still in the cache.
_ROWS_AT_ONCE = 1 << 15
# Likewise for the state of the engines that leave the waiting room together.
_ROWS_PASSING = 1 << 14
_NO_SAMPLES = SAMPLE_SCHEMA.empty_table()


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
        self._profile_hash = profile_hash or profile.digest()
        self._setup = build_setup(profile)
        self._models = build_models(profile)
        self._rows = RunRows(profile, self._profile_hash)
        self._state = empty_state(len(self._models.accounts))
        self._slots = Slots([])
        self._room: WaitingRoom | None = None
        self._passing: tuple[Batch, Batch]  # Comes with the room, for the samples that leave it.
        # An override of `_charge` is owed every second as an event of its own.
        self._way = BRIEF if type(self)._charge is Accumulator._charge else ITEMIZED

    @property
    def _serials(self) -> list[str | None]:
        return self._slots.serials

    @property
    def engines(self) -> list[str]:
        """The engines that have been fed and not finished."""
        return list(self._slots)

    def feed(self, samples: pa.Table | pa.RecordBatch) -> Fed:
        """Take a batch of `SAMPLE_SCHEMA`, in any order."""
        table = samples if isinstance(samples, pa.Table) else pa.table(samples)
        if (found := batches_of(table, self._slots)) is None:
            table = SortedSamples.of(table).by_second().to_table()
            found = batches_of(table, self._slots)
            assert found is not None
        batches, engines = found
        if self._way == BRIEF and len(table) == engines >= MANY_ENGINES:
            self._make_room()
            for batch in batches:
                self._take_or_seat(batch)
        else:
            for batch in batches:
                if self._room is not None:
                    self._empty_queues(batch.slots[np.unique(batch.codes)])
                self._take(batch, len(batch.codes))
        runs = self._closed_runs(by_serial=True)
        if not any(batch.late.any() for batch in batches):
            return Fed(runs, _NO_SAMPLES)
        return Fed(runs, SortedSamples.of(table.filter(np.concatenate([batch.late for batch in batches]))).to_table())

    def finish(self, engines: Iterable[str] | None = None) -> pa.Table:
        """End the data of these engines, or of all. An open run pays its whole major cycle and is flagged `cut_end`."""
        asked = self._slots if engines is None else engines
        serials = [serial for serial in dict.fromkeys(asked) if serial in self._slots]
        slots = self._slots.of(serials)
        self._empty_queues(slots)
        self._take(signal_batch(slots, END_OF_DATA_S), len(slots))
        runs = self._closed_runs(by_serial=False)
        self._slots.release(serials)
        return runs

    def open_runs(self) -> pa.Table:
        """What `finish` would return now. The open runs are not disturbed."""
        self._empty_queues()
        twin = copy.copy(self)
        twin._adopt(State(*map(copied, lasting(self._state))), self._serials)
        return twin.finish(self.engines)

    def to_bytes(self) -> bytes:
        """The state of all open runs: versioned, checksummed, and without pickle."""
        self._empty_queues()
        header = {"version": _STATE_VERSION, "profile_hash": self._profile_hash, "serials": self._serials}
        arrays = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **lasting(self._state)._asdict()}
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
                if header["version"] != _STATE_VERSION:
                    raise ValueError(f"it has version {header['version']}, and this rotorlife reads {_STATE_VERSION}")
                if header["profile_hash"] != accumulator._profile_hash:
                    raise ValueError(f"it was saved under profile {header['profile_hash']}")
                accumulator._adopt(restored_state(arrays, len(profile.accounts())), header["serials"])
        except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"cannot restore the accumulator's state: {error}") from error
        return accumulator

    def _adopt(self, state: State, serials: list[str | None]) -> None:
        self._state, self._slots, self._room = state, Slots(serials), None

    def _make_room(self) -> None:
        if self._room is None or len(self._room.queues) < len(self._serials):
            self._state = with_space(self._state, len(self._serials))
            self._empty_queues()
            self._room = empty_room(self._setup, len(self._state.engines))
            self._passing = passing_batch(len(self._state.engines), _ROWS_PASSING)

    def _take_or_seat(self, batch: Batch, reopening: bool = True) -> None:
        assert self._room is not None
        (out, passed), arrivals = self._passing, np.full(len(self._room.queues), ABSENT, np.int32)
        first, end = line_up(self._setup, self._room, batch, arrivals)
        while first < end:
            reached, rows = admit(self._state, self._room, batch, arrivals, first, end, out)
            self._take(passed, rows)
            if reopening:
                reopen(self._state, self._setup, self._room, arrivals, first, reached)
            first = reached

    def _empty_queues(self, slots: npt.NDArray[np.int64] | None = None) -> None:
        """Bring the state of these slots, or of all, up to date."""
        if self._room is not None:
            seated = len(self._room.queues)
            slots = np.arange(seated) if slots is None else slots[slots < seated]
            self._take_or_seat(signal_batch(slots, NEVER_S), reopening=False)

    def _take(self, batch: Batch, rows: int) -> None:
        row, written = 0, self._state.usage["events"]
        needs_space = len(self._state.engines) < len(self._serials)
        while row < rows:
            if needs_space:
                self._state = with_space(self._state, len(self._serials))
            state, end = self._state, min(row + _ROWS_AT_ONCE, rows)
            row = accumulate(state, self._setup, batch, row, end, self._way)
            needs_space = row < end
            events = state.events[: written[0]]
            if self._way == BRIEF:
                balances = state.balances, state.closed_balances
                charge_batch(events, self._models, *balances, NO_ITEMS, batch.n2_pct, batch.egt_c)
            else:
                self._charge(events)
            written[0] = 0

    def _closed_runs(self, by_serial: bool) -> pa.Table:
        state = self._state
        count = int(state.usage["closed"][0])
        if not count:
            return NO_RUNS
        state.usage["closed"] = 0
        engines = [str(self._serials[slot]) for slot in state.closed["slot"][:count].tolist()]
        runs, balances = state.closed[:count], state.closed_balances[:count]
        if by_serial and engines != sorted(engines):
            order = sorted(range(count), key=engines.__getitem__)
            engines, runs, balances = sorted(engines), runs.take(order), balances.take(order, axis=0)
        return self._rows.of(engines, runs, balances)

    def _charge(self, events: Records) -> None:
        charge(events, self._models, self._state.balances, self._state.closed_balances, NO_ITEMS)
