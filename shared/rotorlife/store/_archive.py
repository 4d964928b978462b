"""`samples/`: immutable files of raw samples as they came, by shard and month."""

import fcntl
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

import pyarrow as pa

from rotorlife.spans import Spans
from rotorlife.store._lots import Lots
from rotorlife.store._merging import merged, small_files_to_merge
from rotorlife.store._periods import MONTH_NAME, period_bounds_s, rows_by_period
from rotorlife.store._sample_files import SampleFile, encoded, engines_in, row_groups, sample_files, source_runs
from rotorlife.store._scanning import scan_files
from rotorlife.store.files import DamagedFileError, FileVersion, file_version, locked, write_whole
from rotorlife.store.sources import Source


def shard_name(number: int) -> str:
    return f"shard-{number:02d}"


def shard_number(path: Path) -> int:
    """Of a file of the history or the snapshots."""
    return int(path.name.removeprefix("shard-").partition("_")[0])


class ShardArchive:
    """Whoever writes holds the shard's lock. Whoever reads holds that, or `keeping_files`."""

    def __init__(self, root: Path, name: str) -> None:
        self.folder, self._scratch = root / "samples" / name, root / "tmp" / name
        self._files_lock = root / "locks" / f"files-{name}"
        self._damaged: dict[SampleFile, FileVersion] = {}

    def keeping_files(self, may_write: bool = True) -> AbstractContextManager[None]:
        """No file is deleted meanwhile. Its holder must not wait for a shard's lock.

        One who may not write goes without until the first merge has made the lock's file.
        """
        if not may_write and not self._files_lock.exists():
            return nullcontext()
        return locked(self._files_lock, fcntl.LOCK_SH)

    def removing_files(self) -> AbstractContextManager[None]:
        return locked(self._files_lock)

    def add(self, lots: Lots) -> None:
        for month, rows in rows_by_period(lots.samples.time_ms, "month"):
            name, data = encoded([lots.take(rows)])
            write_whole(self.folder / month / name, data, self._scratch)
            if files := small_files_to_merge(self.files_of(month)):
                try:
                    self.replace(files, *encoded(merged(files)))
                except DamagedFileError as error:
                    self.pass_over(error.path)

    def replace(self, files: list[SampleFile], name: str, data: pa.Buffer) -> None:
        """Put a file in the place of those whose samples it holds. A crash in between leaves duplicates."""
        write_whole(files[0].path.with_name(name), data, self._scratch)
        with self.removing_files():
            for file in files:
                if file.path.name != name:
                    file.path.unlink()

    def months(self) -> list[str]:
        with suppress(FileNotFoundError, NotADirectoryError):
            return sorted(filter(MONTH_NAME.fullmatch, os.listdir(self.folder)))  # noqa: PTH208
        return []

    def files_of(self, month: str) -> list[SampleFile]:
        """Without those that are passed over."""
        damaged = self.passed_over()
        return [file for file in sample_files(self.folder / month) if file not in damaged]

    def files(self, spans: Spans | None = None) -> list[SampleFile]:
        """All, or those from the times of the spans."""
        if spans is None:
            return [file for month in self.months() for file in self.files_of(month)]
        if not len(spans):
            return []
        first_s, last_s = spans.first_s.min(), spans.last_s.max()
        months = [month for month in self.months() if spans.reach_into(*period_bounds_s(month))]
        files = [it for month in months for it in self.files_of(month) if it.first_s <= last_s and it.last_s >= first_s]
        return [file for file in files if spans.reach_into(file.first_s, file.last_s)]

    def scan(self, spans: Spans, by_engine: bool = False, with_sources: bool = False) -> Iterator[pa.Table]:
        """The raw samples within the spans, as `scan_files` gives them."""
        if groups := [row_groups(file.path) for file in self.files(spans)]:
            yield from scan_files(spans, groups, by_engine, with_sources)

    def engines(self, first_s: int, last_s: int) -> set[str]:
        """Those of the readable files that reach into this time."""
        engines: set[str] = set()
        for file in self.files(Spans.of([""], [first_s], [last_s])):
            with suppress(DamagedFileError, FileNotFoundError):
                engines.update(engines_in(file.path))
        return engines

    def pass_over(self, path: Path) -> SampleFile | None:
        """Do without a damaged file from now on, unless it is written anew. None if it is not one of this shard's."""
        if file := next((it for it in self.files() if it.path == path), None):
            self._damaged[file] = file_version(path)
        return file

    def passed_over(self) -> list[SampleFile]:
        return [
            it for it, version in self._damaged.copy().items() if it.path.exists() and file_version(it.path) == version
        ]


class Archive:
    def __init__(self, root: Path, shards: int) -> None:
        self.shards = [ShardArchive(root, shard_name(number)) for number in range(shards)]

    def shared_out(self, spans: Spans) -> Iterator[tuple[ShardArchive, Spans]]:
        return ((self.shards[number], part) for number, part in spans.by_shard(len(self.shards)).items())

    def scan(self, spans: Spans) -> Iterator[pa.Table]:
        """With their sources, from any shards. It needs no lock, and its caller must wait for none meanwhile."""
        for shard, part in self.shared_out(spans):
            with shard.keeping_files():
                yield from shard.scan(part, with_sources=True)

    def rows_by_source(self, spans: Spans | None = None) -> Counter[Source]:
        """Counted in the readable files that may hold the spans, or in all. Only their footers are read."""
        rows: Counter[Source] = Counter()
        for shard, part in [(it, None) for it in self.shards] if spans is None else self.shared_out(spans):
            with shard.keeping_files():
                for file in shard.files(part):
                    with suppress(DamagedFileError):
                        runs = source_runs(file.path)
                        for source, count in zip(runs.sources, runs.rows.tolist(), strict=True):
                            rows[source] += count
        return rows

    def rows_by_recording(self, spans: Spans | None = None) -> Counter[str]:
        rows: Counter[str] = Counter()
        for source, count in self.rows_by_source(spans).items():
            rows[source.recording] += count
        return rows

    def pass_over(self, path: Path) -> SampleFile | None:
        return next((shard.pass_over(path) for shard in self.shards if path.is_relative_to(shard.folder)), None)
