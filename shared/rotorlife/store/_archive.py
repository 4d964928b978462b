"""One shard of `samples/`: immutable files of raw samples. The caller holds the shard's lock."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from rotorlife.samples import CHANNELS, SAMPLE_SCHEMA, SortedSamples
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store._merging import merged, small_files_to_merge
from rotorlife.store._periods import period_bounds_s, rows_by_period
from rotorlife.store._sample_files import SampleFile, encoded, row_groups, sample_files
from rotorlife.store._scanning import fit_in_memory, scan_files
from rotorlife.store.files import write_whole


class Archive:
    def __init__(self, folder: Path, scratch: Path) -> None:
        self._folder, self._scratch = folder, scratch

    def add(self, samples: SortedSamples) -> None:
        for month, rows in rows_by_period(samples.time_ms, "month"):
            name, data = encoded([samples if rows.all() else samples.take(rows)])
            write_whole(self._folder / month / name, data, self._scratch)
            if files := small_files_to_merge(sample_files(self._folder / month)):
                self.replace(files, *encoded(merged(files)))

    def replace(self, files: list[SampleFile], name: str, data: pa.Buffer) -> None:
        """Put a file in the place of those whose samples it holds. A crash in between leaves duplicates."""
        write_whole(files[0].path.with_name(name), data, self._scratch)
        for file in files:
            if file.path.name != name:
                file.path.unlink()

    def months(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]*"))

    def unknown(self, samples: SortedSamples, spans: Spans) -> SortedSamples:
        """Those of the samples, which lie within the spans, that the archive does not hold yet."""
        for known in self.scan(spans):
            mine = _comparable(samples.to_table())
            numbered = mine.append_column("row", pa.array(np.arange(len(mine))))
            new = numbered.join(_comparable(known), mine.column_names, join_type="left anti")
            samples = samples.take(np.sort(new["row"].to_numpy()))
        return samples

    def scan(self, spans: Spans, by_engine: bool = False) -> Iterator[pa.Table]:
        """The raw samples within the spans, as `scan_files` gives them."""
        if not len(spans):
            return
        first_s, last_s = spans.first_s.min(), spans.last_s.max()
        months = [month for month in self.months() if spans.reach_into(*period_bounds_s(month.name))]
        files = [it for month in months for it in sample_files(month) if it.first_s <= last_s and it.last_s >= first_s]
        if groups := [row_groups(file.path) for file in files if spans.reach_into(file.first_s, file.last_s)]:
            yield from scan_files(spans, groups, by_engine)


class Excerpt:
    """The archive, for spans that are needed more than once: it keeps what it has read, as far as that fits."""

    def __init__(self, archive: Archive, spans: Spans) -> None:
        self._archive, self._held, self._samples = archive, NO_SPANS, SAMPLE_SCHEMA.empty_table()
        self._hold(spans)

    def scan(self, spans: Spans) -> Iterator[pa.Table]:
        if not self._hold(spans):
            yield from self._archive.scan(spans)
        elif len(table := self._samples.filter(spans.cover(self._samples))):
            yield table

    def _hold(self, spans: Spans) -> bool:
        if spans.lie_within(self._held).all():
            return True
        missing = spans.without(self._held)
        if not fit_in_memory(len(self._samples) + missing.seconds().sum()):
            return False
        # What is missing is mostly earlier, so this order saves sorting.
        self._samples = pa.concat_tables([*self._archive.scan(missing), self._samples]).combine_chunks()
        self._held = Spans.concat(self._held, missing)
        return True


def _comparable(samples: pa.Table) -> pa.Table:
    """Values as their bits, so that NaN equals NaN."""
    values = {name: np.nan_to_num(samples[name].to_numpy(), nan=np.inf).view(np.int64) for name in CHANNELS}
    return pa.table(
        {"engine": samples["engine"].cast(pa.string()), "time": samples["time"], "marks": samples["marks"]} | values
    )
