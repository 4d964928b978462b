"""What the ingest stage hands on, and to whom."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import pyarrow as pa

from rotorlife.errors import RotorlifeError
from rotorlife.spans import Spans

# Takes samples and the name of their source, and gives the engines that are named by position their serials.
WithSerials = Callable[[pa.Table, str], pa.Table]


def as_named(samples: pa.Table, source: str) -> pa.Table:
    """Without a fleet file."""
    return samples


class Recording(NamedTuple):
    """Samples that have an end, unlike a live feed."""

    tables: Iterable[pa.Table]
    spans: Spans
    rows: int


class UnavailableError(RotorlifeError):
    """The samples may not be durable. Sending them again later is safe."""


class Sink(Protocol):
    """Both calls return only once the samples are durable, and may come from any thread."""

    def send_live(self, samples: pa.Table) -> None: ...

    def send_recording(self, recording: Recording) -> None: ...
