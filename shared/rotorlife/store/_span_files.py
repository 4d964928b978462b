"""The small lists of spans that a shard keeps beside its samples and its history."""

from contextlib import suppress
from pathlib import Path

from rotorlife.spans import NO_SPANS, SPAN_SCHEMA, Spans
from rotorlife.store.files import DamagedFileError, open_parquet, parquet_bytes, write_whole


class SpanFile:
    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self._scratch = path, scratch

    def read(self) -> Spans:
        if not self.path.exists():  # As most do not, and Arrow is slow to say so.
            return NO_SPANS
        with suppress(FileNotFoundError), open_parquet(self.path) as file:
            if not file.schema_arrow.equals(SPAN_SCHEMA):
                raise DamagedFileError(self.path, "it has other columns than a list of spans")
            return Spans.from_table(file.read(use_threads=False))
        return NO_SPANS

    def read_if_sound(self) -> Spans:
        """For readers, who learn of damage from `Store.damaged_engines`."""
        with suppress(DamagedFileError):
            return self.read()
        return NO_SPANS

    def write(self, spans: Spans) -> None:
        """The caller holds the shard's lock."""
        if len(spans):
            write_whole(self.path, parquet_bytes(spans.to_table()), self._scratch)
        else:
            self.path.unlink(missing_ok=True)

    def add(self, spans: Spans, join_s: int = 1) -> None:
        if len(spans) and not spans.lie_within(known := self.read()).all():
            self.write(Spans.concat(known, spans).merged(join_s))
