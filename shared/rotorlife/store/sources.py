"""Where each sample came from. In memory that is a column; in a file or a message, a short list of runs of rows."""

import json
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.samples import concat_samples

# No table that a program passes has such a column by chance.
SOURCE_COLUMN = "rotorlife.source"
SOURCE_TYPE = pa.dictionary(pa.int32(), pa.string())

Codes = npt.NDArray[np.int32]


class Source(NamedTuple):
    recording: str = ""
    """Its id. Empty for a live feed, and for samples from before stores knew their recordings."""
    corrections_before: int = 0
    """How many the store had when the sample came. Only later ones can take it out of a span."""
    position: str = ""
    """Such as G-ABCD-1, if the sample was given its serial by a mounting."""

    @property
    def label(self) -> str:
        return f"{self.recording}/{self.corrections_before}/{self.position}"


@lru_cache(maxsize=1 << 17)
def source_of(label: str) -> Source:
    recording, corrections_before, position = label.split("/", 2)
    return Source(recording, int(corrections_before), position)


def with_sources(samples: pa.Table, sources: list[Source], codes: Codes) -> pa.Table:
    """`codes` gives each row's place in `sources`."""
    labels = pa.array([source.label for source in sources], pa.string()).dictionary_encode()
    if len(labels.dictionary) < len(sources):
        codes = labels.indices.to_numpy()[codes]
    column = pa.DictionaryArray.from_arrays(codes, labels.dictionary, safe=False)
    return without_sources(samples).append_column(SOURCE_COLUMN, column)


def without_sources(samples: pa.Table) -> pa.Table:
    return samples.drop_columns(SOURCE_COLUMN) if SOURCE_COLUMN in samples.column_names else samples


def sources_of(samples: pa.Table) -> tuple[list[Source], Codes]:
    """The sources, perhaps with some that no row has, and each row's place among them."""
    if SOURCE_COLUMN not in samples.column_names:
        return [Source()], np.zeros(len(samples), np.int32)
    column = samples[SOURCE_COLUMN].combine_chunks()
    return list(map(source_of, column.dictionary.to_pylist())), column.indices.to_numpy()


def joined(tables: list[pa.Table]) -> pa.Table:
    """One table of several, of which only some may name their sources or have an extra channel."""
    if any(SOURCE_COLUMN in table.column_names for table in tables):
        tables = [it if SOURCE_COLUMN in it.column_names else with_sources(it, *sources_of(it)) for it in tables]
    return concat_samples(tables)


def run_starts(codes: npt.NDArray[np.integer]) -> npt.NDArray[np.intp]:
    """The first row, and each whose code differs from the one before."""
    return np.flatnonzero(np.append(len(codes) > 0, codes[1:] != codes[:-1]))


class SourceRuns(NamedTuple):
    """The first `rows[0]` rows come from `sources[0]`, the next `rows[1]` from `sources[1]`, and so on."""

    sources: list[Source]
    rows: npt.NDArray[np.int64]

    @classmethod
    def of(cls, sources: list[Source], codes: Codes) -> Self:
        starts = run_starts(codes)
        return cls([sources[code] for code in codes[starts].tolist()], np.diff(starts, append=len(codes)))

    @classmethod
    def from_text(cls, text: bytes | None, rows: int) -> Self:
        """No text means that no row has a source. Raises ValueError unless it describes this many rows."""
        try:
            pairs = [[rows, Source().label]] if text is None else json.loads(text)
            runs = cls([source_of(label) for _, label in pairs], np.array([count for count, _ in pairs], np.int64))
        except (TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise ValueError(f"its sources cannot be read: {error}") from error
        if runs.rows.ndim != 1 or runs.rows.sum() != rows or ((runs.rows < 0) | (runs.rows > rows)).any():
            raise ValueError(f"its sources are not those of {rows} rows")
        return runs

    def to_text(self) -> str:
        pairs = zip(self.rows.tolist(), (source.label for source in self.sources), strict=True)
        return json.dumps(list(pairs), separators=(",", ":"))

    def codes(self, first_row: int = 0, end_row: int | None = None) -> Codes:
        """For each of these rows, its place in `sources`."""
        bounds = np.append(0, np.cumsum(self.rows)).clip(first_row, end_row)
        return np.repeat(np.arange(len(self.sources), dtype=np.int32), np.diff(bounds))
