"""What the ingest stage hands on, and to whom."""

from typing import Protocol

import pyarrow as pa

from rotorlife.errors import RotorlifeError
from rotorlife.operations import Recording


def as_named(samples: pa.Table, source: str) -> pa.Table:
    """Without a fleet file."""
    return samples


class UnavailableError(RotorlifeError):
    """The samples may not be durable. Sending them again later is safe."""


class Sink(Protocol):
    """Both calls return only once the samples are durable, and may come from any thread."""

    def send_live(self, samples: pa.Table) -> None: ...

    def send_recording(self, recording: Recording) -> None: ...
