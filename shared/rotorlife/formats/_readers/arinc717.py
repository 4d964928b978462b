"""A raw stream of ARINC 717 or 573, decoded by the user's layout."""

from collections.abc import Iterator, Mapping
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from rotorlife.arrays import Integers
from rotorlife.durations import DAY_S
from rotorlife.flags import Flag
from rotorlife.formats import _limits as limits
from rotorlife.formats._arinc717.clock import LONG_PAUSE_S, Times, times_of, voted, wrapped
from rotorlife.formats._arinc717.layout import FrameLayout, Parameter
from rotorlife.formats._arinc717.ranges import Tally
from rotorlife.formats._arinc717.sync import Stretch, find_lock, stretches_from
from rotorlife.formats._arinc717.words import Samples, Subframes
from rotorlife.formats._cells import clean_label
from rotorlife.formats._engine_names import tail_of
from rotorlife.formats._source import RawStream, Source, quoted
from rotorlife.formats._time.start import clock_marks, given_start_ms, no_start
from rotorlife.samples import CHANNEL_TABLE, sample_table


def read(source: Source) -> Iterator[pa.Table]:
    with source.open() as file:
        subframes = Subframes(file, stretches := _stretches(source, file))
        if (layout := source.options.layout) is None:
            raise source.refusal("is a raw ARINC 717 stream; give --layout, for which `inspect` prints a start")
        if layout.words_per_second != (rate := stretches[0].first.rate):
            raise source.refusal(
                f"has {rate} words a second, but the layout is for {layout.words_per_second}; use this frame's layout"
            )
        tallies = {it.name: Tally(it) for it in _numbers(layout)}
        others = _whole_series(subframes, layout)
        for name in others.keys() & tallies.keys():
            tallies[name].add(others[name])
        start_s = None if (start_ms := given_start_ms(source)) is None else int(start_ms // 1000)
        times = times_of(subframes, layout, others, start_s)
        time_s = _on_the_calendar(source, times, start_s)
        # Without a start the rest is still decoded, so that `inspect` can show every range.
        engines = _Engines(source, layout, others, times, time_s) if time_s is not None else None
        channels = [it for it in layout.parameters if it.channel in CHANNEL_TABLE]
        for block in subframes.blocks(layout, channels):
            decoded = {it.name: block.samples(it) for it in channels}
            for name, samples in decoded.items():
                tallies[name].add(samples)
            yield from engines.tables(decoded) if engines else ()
    source.findings.parameters = [tally.range() for tally in tallies.values()]
    for fault in filter(None, (tally.fault() for tally in tallies.values())):
        raise source.refusal(fault)
    if engines is None:
        raise no_start(source, "has no whole and sound date among the layout's parameters")


def _stretches(source: Source, file: BinaryIO) -> list[Stretch]:
    size_bytes = source.path.stat().st_size
    lock, stretches = find_lock(file, 0, size_bytes), []
    assert lock, "it was recognised by its syncs"
    for stretch in stretches_from(file, size_bytes, lock):
        stretches.append(stretch)
        if len(stretches) > limits.MAX_SYNC_LOSSES:
            raise source.refusal(
                f"loses sync more than the limit of {limits.MAX_SYNC_LOSSES:,} times; read it out again"
            )
    subframes, syncs = sum(it.subframes for it in stretches), sum(it.syncs for it in stretches)
    share = subframes * lock.spacing_bits / (8 * size_bytes)
    source.findings.raw_stream = RawStream(
        lock.packing.name, lock.rate, lock.bit, lock.sync_number % 4 + 1, syncs, subframes, len(stretches) - 1, share
    )
    if subframes > limits.MAX_SUBFRAMES:
        raise source.refusal(f"holds more than the limit of {limits.MAX_SUBFRAMES:,} seconds; split it")
    if lock.sync_number >= 4:
        source.note("its syncs have their bits reversed; if the data's are too, set reversed_bits in the layout")
    end_bit = stretches[-1].first.bit + stretches[-1].syncs * lock.spacing_bits
    if other := find_lock(file, end_bit, size_bytes):
        raise source.refusal(f"changes its packing or its rate at byte {other.bit // 8:,}; split it there")
    return stretches


def _numbers(layout: FrameLayout) -> list[Parameter]:
    return [it for it in layout.parameters if not it.text]


def _decoded_apart(parameter: Parameter) -> dict[str, Parameter]:
    """A number is decoded whole, and a text character by character."""
    if not parameter.text:
        return {parameter.name: parameter}
    alone = (parameter.model_copy(update={"parts": [part]}) for part in parameter.parts)
    return {f"{parameter.name}, character {number}": it for number, it in enumerate(alone)}


def _whole_series(subframes: Subframes, layout: FrameLayout) -> dict[str, Samples]:
    """Of the clock, the counters and the labels. One sample of each frame is enough of these."""
    parameters = [it for it in layout.parameters if it.channel not in CHANNEL_TABLE]
    wanted = {name: alone for it in parameters for name, alone in _decoded_apart(it).items()}
    found: dict[str, list[Samples]] = {name: [] for name in wanted}
    for block in subframes.blocks(layout, parameters) if parameters else ():
        for name, it in wanted.items():
            row, offset_ms, values, disagreeing = block.samples(it)
            kept = (offset_ms == 0) & (subframes.number[row] == it.parts[0].slots[0][0])
            found[name].append(Samples(row[kept], offset_ms[kept], values[kept], disagreeing // len(it.parts[0].slots)))
    return {name: _joined(blocks) for name, blocks in found.items()}


def _joined(pieces: list[Samples]) -> Samples:
    rows, offsets_ms, values, disagreeing = zip(*pieces, strict=True)
    return Samples(np.concatenate(rows), np.concatenate(offsets_ms), np.concatenate(values), sum(disagreeing))


def _on_the_calendar(source: Source, times: Times, start_s: int | None) -> Integers | None:
    if times.is_after_a_break.any():
        source.remark(f"sync or frames were lost, and what follows is placed by the {times.paced_by}")
    source.findings.time = "calendar time" if times.is_dated else "elapsed time"
    if times.is_dated or start_s is None:
        return times.time_s if times.is_dated else None
    source.findings.borrows_identity, first_s = True, int(times.time_s[0])
    ahead_s = wrapped(first_s - start_s, DAY_S)
    if times.paced_by == "clock" and (start_s % DAY_S == 0 or abs(ahead_s) <= LONG_PAUSE_S):
        source.note("the date is taken from --start, and the time of day from the recorded clock")
        return times.time_s - first_s + start_s + (ahead_s if start_s % DAY_S else first_s % DAY_S)
    source.note("the time of the first whole subframe is taken from --start")
    return times.time_s - first_s + start_s


class _Engines:
    """Makes tables of samples. A serial holds from one long pause to the next, since an engine may be changed."""

    def __init__(
        self, source: Source, layout: FrameLayout, series: Mapping[str, Samples], times: Times, time_s: Integers
    ) -> None:
        self._source, self._layout, self._series, self._time_ms = source, layout, series, 1000 * time_s
        self._marks = clock_marks(self._time_ms.astype(float), not times.is_dated)
        self._marks |= times.is_after_a_break * np.uint8(Flag.SYNC_LOST)
        self._piece = np.cumsum(np.abs(np.diff(time_s, prepend=time_s[0])) > LONG_PAUSE_S, dtype=np.int64)
        tails = self._labels(layout.find("aircraft"))
        self._serials = {
            position: [
                serial or f"{tail_of(source, tail)}-{position}"
                for serial, tail in zip(self._labels(layout.find("serial", position)), tails, strict=True)
            ]
            for position in layout.engines
        }
        for serials in zip(*self._serials.values(), strict=True):
            if len(set(serials)) < len(serials):
                raise source.refusal(f"two engines have one serial in {quoted(', '.join(serials))}; check the layout")

    def _labels(self, parameter: Parameter | None) -> list[str]:
        """For each piece. Empty where none was recorded."""
        if parameter is None:
            return [""] * (self._piece[-1] + 1)
        columns = []
        for name, alone in _decoded_apart(parameter).items():
            row, _, values, _ = self._series[name]
            is_blank = (values <= 0) | (values == (1 << alone.width) - 1)
            columns.append(np.nan_to_num(voted(row, np.where(is_blank, np.nan, values), self._piece)).astype(np.int64))
        if not parameter.text:
            return [str(number or "") for number in columns[0].tolist()]
        texts = ("".join(chr(code) for code in codes if 32 <= code < 127) for codes in np.array(columns).T.tolist())
        return [clean_label(self._source, text.strip(" ."), f"the recorded {parameter.channel}") for text in texts]

    def tables(self, decoded: Mapping[str, Samples]) -> Iterator[pa.Table]:
        for position, serials in self._serials.items():
            own = {name: decoded[it.name] for name in CHANNEL_TABLE if (it := self._layout.find(name, position))}
            moments = {name: 1000 * it.row + it.offset_ms for name, it in own.items()}
            every = np.sort(np.concatenate(list(moments.values())), kind="stable")
            every = every[np.diff(every, prepend=-1) > 0]
            values = {name: np.full(len(every), np.nan) for name in own}
            for name, samples in own.items():
                values[name][every.searchsorted(moments[name])] = samples.values
            row, (names, codes) = every // 1000, np.unique(serials, return_inverse=True)
            engine = pa.DictionaryArray.from_arrays(codes[self._piece[row]].astype(np.int32), names.tolist())
            yield sample_table(engine, self._time_ms[row] + every % 1000, marks=self._marks[row], **values)
