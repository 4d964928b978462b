"""A file is read to its end before any of it is passed on, so that a refusal leaves nothing behind."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from rotorlife.formats import ReadOptions, read_samples
from rotorlife.samples import SAMPLE_SCHEMA, SortedSamples
from rotorlife.spans import NO_SPANS, Spans

_BYTES_IN_MEMORY = 64 << 20

# Takes samples and the name of their source, and gives the engines that are named by position their serials.
WithSerials = Callable[[pa.Table, str], pa.Table]


class Recording(NamedTuple):
    """Samples that have an end, unlike a live feed."""

    tables: Iterable[pa.Table]
    spans: Spans
    rows: int


@contextmanager
def staged(
    path: Path,
    options: ReadOptions,
    with_serials: WithSerials,
    name: str | None = None,
    on_progress: Callable[[int], None] = lambda rows: None,
) -> Iterator[Recording]:
    """Raises InputRefusedError. A large file waits in the system's temporary folder."""
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as spool:
        spans, rows = NO_SPANS, 0
        on_progress(rows)
        with pa.ipc.new_stream(spool, SAMPLE_SCHEMA, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
            for raw in read_samples(path, options, name=name):
                samples = SortedSamples.of(with_serials(raw, name or str(path))).thinned()
                writer.write_table(samples.to_table())
                spans, rows = Spans.concat(spans, Spans(*samples.ends_s())).envelopes(), rows + len(samples.codes)
                on_progress(rows)
        spool.seek(0)
        yield Recording((pa.table(batch) for batch in pa.ipc.open_stream(spool)), spans, rows)
