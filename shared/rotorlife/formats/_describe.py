"""What was understood of a file, whether or not it can be ingested."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from rotorlife.errors import InputRefusedError
from rotorlife.flags import flag_names
from rotorlife.formats._arinc717.layout import starter_layout
from rotorlife.formats._columns.starter_mapping import starter_mapping
from rotorlife.formats._options import ReadOptions
from rotorlife.formats._read import NO_OPTIONS, read_file
from rotorlife.formats._source import Findings, Source
from rotorlife.samples import engine_codes, times_ms

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class EngineSummary:
    """The peaks are of raw values, before any spike is cleaned away."""

    engine: str
    rows: int
    start: datetime
    end: datetime
    n2_rate_hz: float | None
    egt_rate_hz: float | None
    n2_max_pct: float | None
    egt_max_c: float | None
    marks: tuple[str, ...]


@dataclass(frozen=True)
class Description:
    """`parts` has the file, then each member or sheet in it. If it is refused, all is as far as reading got."""

    name: str
    parts: list[Findings]
    engines: list[EngineSummary]
    mapping_toml: str
    refusal: str | None
    layout_toml: str = ""
    """To start from, for a raw file that was given no layout."""


def describe(path: Path, options: ReadOptions = NO_OPTIONS) -> Description:
    """Read a whole file as `read_samples` does, and say what was found. A refusal is reported, not raised."""
    source = Source.of(str(path), Path(path), options, all_channels=True)
    engines: dict[str, EngineSummary] = {}
    refusal = None
    try:
        for table in read_file(source):
            serials, codes = engine_codes(table)
            rows_by_engine = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
            for serial, rows in zip(serials, rows_by_engine, strict=True):
                summary = _summary(serial, table.take(rows))
                engines[serial] = _combined(engines[serial], summary) if serial in engines else summary
    except InputRefusedError as error:
        refusal = str(error)
    last_table = next((part for part in reversed(source.all_findings) if part.column_names), source.findings)
    summaries = [engines[serial] for serial in sorted(engines)]
    rates = [part.raw_stream.words_per_second for part in source.all_findings if part.raw_stream]
    starters = (
        starter_mapping(last_table, options.mapping),
        starter_layout(rates[0]) if rates and not options.layout else "",
    )
    return Description(source.name, source.all_findings, summaries, starters[0], refusal, starters[1])


def _summary(serial: str, table: pa.Table) -> EngineSummary:
    times = times_ms(table)
    rates_hz, peaks = [], []
    for channel in ("n2_pct", "egt_c"):
        values = table[channel].to_numpy()
        known = ~np.isnan(values)
        steps_ms = np.diff(np.unique(times[known]))
        # The mean of the usual steps, since at 16 Hz they alternate between 62 and 63 ms.
        usual_ms = steps_ms[steps_ms <= 1.5 * np.median(steps_ms)] if len(steps_ms) else steps_ms
        rates_hz.append(float(f"{1000 / usual_ms.mean():.3g}") if len(usual_ms) else None)
        peaks.append(float(values[known].max()) if known.any() else None)
    start, end = (_EPOCH + timedelta(milliseconds=int(ms)) for ms in (times.min(), times.max()))
    marks = flag_names(int(np.bitwise_or.reduce(table["marks"].to_numpy())))
    return EngineSummary(serial, table.num_rows, start, end, rates_hz[0], rates_hz[1], peaks[0], peaks[1], marks)


def _combined(first: EngineSummary, second: EngineSummary) -> EngineSummary:
    def higher(*values: float | None) -> float | None:
        return max((value for value in values if value is not None), default=None)

    return EngineSummary(
        first.engine,
        first.rows + second.rows,
        min(first.start, second.start),
        max(first.end, second.end),
        higher(first.n2_rate_hz, second.n2_rate_hz),
        higher(first.egt_rate_hz, second.egt_rate_hz),
        higher(first.n2_max_pct, second.n2_max_pct),
        higher(first.egt_max_c, second.egt_max_c),
        tuple(dict.fromkeys(first.marks + second.marks)),
    )
