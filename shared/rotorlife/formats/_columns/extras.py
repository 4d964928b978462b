"""Choosing each engine's extra channels. Whatever is doubtful is left out with a remark, and refuses nothing."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats
from rotorlife.formats._cells import as_text, is_numeric, paired, parse_numbers
from rotorlife.formats._columns.channels import Engine, Preview
from rotorlife.formats._columns.extra_names import Candidate, states_no_unit, unit_in_cell
from rotorlife.formats._columns.lookup import Columns
from rotorlife.formats._columns.names import Fit, position_numbers
from rotorlife.formats._columns.units import thousands_leaps
from rotorlife.formats._options import ChannelMapping
from rotorlife.formats._source import ColumnUse, quoted
from rotorlife.samples import Channel, Unit

# Two sources of one quantity differ by less than this share of its usual highest value.
_SOURCES_AGREE_WITHIN = 0.03
_CORE_RUNS_ABOVE_PCT = 40
_LARGEST_FRACTION = 1.3


class _DoubtfulError(Exception):
    """Why a column is left out."""


@dataclass(frozen=True)
class Extra:
    channel: Channel
    column: int
    name: str
    factor: float
    offset: float

    def convert(self, recorded: Floats) -> Floats:
        if (self.factor, self.offset) == (1, 0):
            return recorded
        with np.errstate(over="ignore", invalid="ignore"):
            # Rounded, so that one flight in two units does not conflict with itself.
            values = np.round(recorded * self.factor + self.offset, 6)
        return np.where(np.isfinite(values), values, np.nan)


def extra_numbers(cells: pa.ChunkedArray, decimal: str | None, channel: Channel) -> Floats:
    """Whatever is not a number is missing."""
    try:
        if channel.plausible[1] > 1000 and decimal is None and not is_numeric(cells):
            text = as_text(cells)
            is_decimal = pc.match_substring_regex(text, r",\d{0,2}$|,\d{4}|^-?0,|\.\d+,")
            decimal = None if pc.any(is_decimal).as_py() else "."
        return parse_numbers(cells, decimal, "%")[0]
    except pa.ArrowException:
        return np.full(len(cells), np.nan)


def recorded_only(values: dict[str, Floats]) -> dict[str, Floats]:
    return {name: column for name, column in values.items() if not np.isnan(column).all()}


def choose_extras(
    columns: Columns, candidates: list[Candidate], engines: list[Engine], preview: Preview
) -> list[list[Extra]]:
    """For each engine. A message is judged by its names alone, since it may be any slice of a flight."""
    chosen: list[list[Extra]] = [[] for _ in engines]
    cores = {engine.n2.column for engine in engines}
    for channel in dict.fromkeys(candidate.channel for candidate in candidates):
        own = [candidate for candidate in candidates if candidate.channel is channel]
        # Where N1 is the gas generator there is no fan.
        if any(candidate.column in cores for candidate in own):
            continue
        for engine, extras in zip(engines, chosen, strict=True):
            position = None if channel.is_of_aircraft else engine.columns.position
            rivals = own if channel.is_of_aircraft else _of_engine(columns, own, position, len(engines) == 1)
            try:
                extras += [_Choice(columns, preview, engine, position).among(rivals)] if rivals else []
            except _DoubtfulError as doubt:
                columns.source.remark(f"{doubt}, so it is left out; [channels.{channel.name}] in a mapping settles it")
    return chosen


def _of_engine(columns: Columns, own: list[Candidate], position: int | None, is_alone: bool) -> list[Candidate]:
    stated = {candidate.meaning.position for candidate in own}
    numbers = position_numbers(stated | {meaning.position for meaning in columns.of("n2").values()})
    if is_alone and len(stated) == 1 and (position is None or stated == {""}):
        return own
    return [candidate for candidate in own if numbers[candidate.meaning.position] == position]


@dataclass(frozen=True)
class _Choice:
    columns: Columns
    preview: Preview
    engine: Engine
    position: int | None

    def among(self, rivals: list[Candidate]) -> Extra:
        candidate = self._best(rivals)
        channel, source = candidate.channel, self.columns.source
        mapped = source.mapping.channels.get(channel.name, ChannelMapping())
        unit, unit_from = self._unit(candidate, mapped)
        name = self.columns.header.names[candidate.column]
        extra = Extra(channel, candidate.column, name, mapped.scale * unit.factor, mapped.offset * unit.factor)
        if not source.is_message:
            if channel.unit == "%" and unit_from != "mapping" and self._is_fraction(extra):
                extra, unit, unit_from = replace(extra, factor=100 * extra.factor), Unit("fraction", ""), "values"
            self._check_values(extra)
        use = ColumnUse(name, f"{channel.label} {self.position or ''}".strip(), unit.symbol, unit_from)
        source.findings.columns += [use] * (use not in source.findings.columns)
        return extra

    def _best(self, rivals: list[Candidate]) -> Candidate:
        label, is_message = rivals[0].channel.label, self.columns.source.is_message
        if not (sure := [it for it in rivals if it.meaning.fit > Fit.DOUBTFUL]):
            raise _DoubtfulError(f"{self.columns.quoted(rivals[0].column)} may or may not be {label}")
        if len(sure) > 1 and not is_message:
            known = [it for it in sure if not np.isnan(self.preview.values(it.column)).all()]
            sure = [it for it in sure if not self.preview.is_empty(it.column)] or known[:1] or sure[:1]
        rank = max((it.preference, it.meaning.fit) for it in sure)
        first, *others = [it for it in sure if (it.preference, it.meaning.fit) == rank]
        for other in others:
            if is_message or not self._agree(first.column, other.column):
                both = " and ".join(self.columns.quoted(it.column) for it in (first, other))
                raise _DoubtfulError(f"{both} could each be {label}")
        return first

    def _agree(self, column: int, other: int) -> bool:
        first, second = paired(self.preview.values(column), self.preview.values(other))
        apart = np.quantile(np.abs(first - second), 0.9) if len(first) else np.inf
        return bool(len(first) and apart <= _SOURCES_AGREE_WITHIN * np.quantile(np.abs(first), 0.9))

    def _unit(self, candidate: Candidate, mapped: ChannelMapping) -> tuple[Unit, str]:
        channel, column = candidate.channel, self.columns.quoted(candidate.column)
        by_symbol = {channel.unit: Unit(channel.unit, "")} | {unit.symbol: unit for unit in channel.units}
        cell, in_name = self.columns.header.unit_cell(candidate.column), candidate.meaning.unit
        if mapped.unit is not None:
            return by_symbol[mapped.unit], "mapping"
        if not states_no_unit(cell):
            if (unit := unit_in_cell(channel, cell)) is None or in_name not in ("", unit.symbol):
                raise _DoubtfulError(f"{column} has the unit {quoted(cell)}, which does not fit it")
            return unit, "units row"
        if not in_name and channel.needs_unit:
            raise _DoubtfulError(f"{column} has no unit")
        return by_symbol[in_name or channel.unit], "name" if in_name else "assumed" * bool(channel.unit)

    def _is_fraction(self, extra: Extra) -> bool:
        core_pct = self.engine.n2.convert(self.preview.values(self.engine.n2.column))
        values, core_pct = paired(extra.convert(self.preview.values(extra.column)), core_pct)
        running = values[(core_pct > _CORE_RUNS_ABOVE_PCT) & (values > 0)]
        return bool(len(running) and np.quantile(running, 0.95) <= _LARGEST_FRACTION and np.ptp(running) > 0.1)

    def _check_values(self, extra: Extra) -> None:
        recorded, (lowest, highest) = self.preview.values(extra.column), extra.channel.plausible
        values = extra.convert(recorded[~np.isnan(recorded) & (recorded != 0)])
        outside = values[(values < lowest) | (values > highest)]
        # One word over and over is the recorder's way of saying that it has no value.
        if len(outside) > len(values) / 2 and (len(outside) == len(values) or np.ptp(outside) > 0):
            limits = f"{lowest:,g} to {highest:,g} {extra.channel.unit}".strip()
            raise _DoubtfulError(f"{quoted(extra.name)} is mostly outside {limits}")
        if highest > 1000 and not self.columns.source.mapping.decimal and len(thousands_leaps(recorded, within=60)):
            raise _DoubtfulError(f"{quoted(extra.name)} seems to have a thousands separator")
