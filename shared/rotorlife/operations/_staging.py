"""A file is read to its end before any of it is passed on, so that a refusal leaves nothing behind."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import pyarrow as pa

from rotorlife.formats import EngineNeverRanError, Readers, ReadOptions
from rotorlife.operations._identity import Identity, why_known
from rotorlife.samples import SortedSamples, engine_codes
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store import RecordingEntry, Store
from rotorlife.store.sources import Source, SourceRuns, sources_of, with_sources, without_sources

_BYTES_IN_MEMORY = 64 << 20

# Takes samples and the name of their source, and gives the engines that are named by position their serials.
WithSerials = Callable[[pa.Table, str], pa.Table]


class Recording(NamedTuple):
    """Samples that have an end, unlike a live feed."""

    tables: Iterable[pa.Table]
    spans: Spans
    rows: int
    entry: RecordingEntry | None = None
    """Of the file that they come from."""
    skipped: str | None = None
    """Why there is nothing to add. If it has spans it is still sent on, in case its first delivery was interrupted."""
    remarks: Sequence[str] = ()
    """What the reader assumed."""


def placed(samples: pa.Table, with_serials: WithSerials, name: str) -> pa.Table:
    """The samples under their serials. Those that named a position remember it."""
    if (named := with_serials(samples, name)) is samples:
        return samples
    (names, codes), serials = engine_codes(samples), set(engine_codes(named)[0])
    return with_sources(named, [Source(position="" if it in serials else it) for it in names], codes)


@contextmanager
def staged(
    path: Path,
    options: ReadOptions,
    with_serials: WithSerials,
    name: str | None = None,
    on_progress: Callable[[int], None] = lambda rows: None,
    store: Store | None = None,
    readers: Readers | None = None,
) -> Iterator[Recording]:
    """Raises InputRefusedError. A file that `store` has is not parsed. A large one waits in the temporary folder."""
    on_progress(0)
    identity = Identity(path, name, options, store)
    if store and (entry := store.recordings.find(identity.key)) and store.recordings.is_archived(entry):
        yield Recording((), entry.spans, entry.samples, entry, why_known(store, entry, identity.path))
        return
    remarks: list[str] = []
    tables = (readers or Readers()).read(path, options, name, remarks.append)
    with closing(_Spool()) as spool, closing(tables):
        spans = NO_SPANS
        try:
            for raw in filter(len, tables):
                samples = SortedSamples.of(raw).thinned()
                identity.include(samples)
                spool.add(table := placed(as_read := samples.to_table(), with_serials, identity.path))
                ends = Spans(*samples.ends_s()) if table is as_read else Spans.of_samples(table)
                spans = Spans.concat(spans, ends).envelopes()
                on_progress(identity.rows)
        except EngineNeverRanError as error:
            recording = Recording((), NO_SPANS, 0, skipped=str(error))
        else:
            entry = identity.entry(spans)
            recording = Recording(spool.tables(entry.id), spans, identity.rows, entry, None, remarks)
            # It may have come under another name.
            if store and (known := store.recordings.find(entry.id)) and store.recordings.is_archived(known):
                entry = entry.with_spans(known.spans)
                recording = Recording((), known.spans, known.samples, entry, why_known(store, known, identity.path))
        yield recording


class _Spool:
    """The first tables wait in memory, and the others in a temporary file."""

    def __init__(self) -> None:
        self._held: list[pa.Table] = []
        self._bytes = 0
        self._positions: list[SourceRuns] = []
        self._file: IO[bytes] | None = None

    def add(self, table: pa.Table) -> None:
        self._positions.append(SourceRuns.of(*sources_of(table)))
        samples = without_sources(table)
        self._bytes += samples.nbytes
        if self._bytes <= _BYTES_IN_MEMORY:
            self._held.append(samples)
            return
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        with pa.ipc.new_stream(self._file, samples.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
            writer.write_table(samples)

    def tables(self, recording: str) -> Iterator[pa.Table]:
        """With their sources. It lets go of each, so it can be called once."""
        if self._file is not None:
            self._file.seek(0)
        for runs in self._positions:
            samples = self._held.pop(0) if self._held else pa.ipc.open_stream(self._file).read_all()
            yield with_sources(samples, [it._replace(recording=recording) for it in runs.sources], runs.codes())

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
