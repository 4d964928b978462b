"""What a user can tell the readers: the tail, the start time, a column mapping and the layout of a raw frame."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from rotorlife.errors import ConfigError
from rotorlife.formats._arinc717.layout import FrameLayout
from rotorlife.formats._time.zones import parse_zone
from rotorlife.formats.settings import parse_toml, read_settings_text, validate_settings
from rotorlife.samples import extra_channels

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Name = Annotated[str, Field(min_length=1)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class TimeMapping(_Section):
    column: _Name | None = None
    date_column: _Name | None = None
    kind: Literal["epoch", "excel", "seconds", "counter", "gps"] | None = None
    rate_hz: Annotated[float, Field(ge=0.01, le=1000)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    utc_offset_h: Annotated[float, Field(ge=-14, le=14)] | None = None
    zone: _Name | None = None

    @model_validator(mode="after")
    def _one_known_zone(self) -> Self:
        if self.zone and self.utc_offset_h is not None:
            raise ValueError("give zone or utc_offset_h, not both")
        if self.zone:
            parse_zone(self.zone)
        return self


class _Scaled(_Section):
    """A recorded value times `scale`, plus `offset`, is in `unit`."""

    scale: _Positive = 1.0
    offset: Annotated[float, Field(allow_inf_nan=False)] = 0.0


class SpeedMapping(_Scaled):
    unit: Literal["%", "fraction", "rpm"] | None = None
    rpm_at_100_pct: _Positive | None = None

    @model_validator(mode="after")
    def _rpm_needs_a_reference(self) -> Self:
        if self.unit == "rpm" and self.rpm_at_100_pct is None:
            raise ValueError('unit "rpm" needs rpm_at_100_pct')
        return self


class TemperatureMapping(_Scaled):
    unit: Literal["C", "K", "F"] | None = None


class AirTemperatureMapping(TemperatureMapping):
    column: _Name | None = None


class ChannelMapping(_Scaled):
    """Of an extra channel. `columns` has one for each engine by position, or one for the aircraft, or none."""

    columns: Annotated[list[_Name], Field(max_length=8)] | None = None
    unit: str | None = None


class EngineMapping(_Section):
    n2: _Name
    egt: _Name | None = None
    position: Annotated[int, Field(ge=1, le=8)] | None = None
    serial: _Name | None = None
    serial_column: _Name | None = None

    @model_validator(mode="after")
    def _one_source_of_serial(self) -> Self:
        if self.serial and self.serial_column:
            raise ValueError("give serial or serial_column, not both")
        return self


class ColumnMapping(_Section):
    """How to read one layout of export. Whatever it leaves out is recognised as usual."""

    encoding: _Name | None = None
    decimal: Literal[".", ","] | None = None
    sheet: _Name | None = None
    aircraft_column: _Name | None = None
    time: TimeMapping = TimeMapping()
    n2: SpeedMapping = SpeedMapping()
    egt: TemperatureMapping = TemperatureMapping()
    tat: AirTemperatureMapping = AirTemperatureMapping()
    engines: list[EngineMapping] = []
    channels: dict[str, ChannelMapping] = {}

    @model_validator(mode="after")
    def _known_channels(self) -> Self:
        known = {channel.name: channel for channel in extra_channels()}
        for name, mapped in self.channels.items():
            if name not in known:
                raise ValueError(f'channels: "{name}" is not one of {", ".join(known)}')
            symbols = dict.fromkeys([known[name].unit, *(unit.symbol for unit in known[name].units)])
            if mapped.unit is not None and mapped.unit not in symbols:
                raise ValueError(f"channels.{name}.unit must be one of {', '.join(map(repr, symbols))}")
            if known[name].is_of_aircraft and len(mapped.columns or ()) > 1:
                raise ValueError(f"channels.{name}.columns: one column serves every engine")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.encoding:
            try:
                b"\0\0\0\0".decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise ValueError(f'encoding: "{self.encoding}" is not a known text encoding') from None
        identities: dict[str, list[object]] = {
            "column": [name for engine in self.engines for name in (engine.n2, engine.egt) if name],
            "position": [engine.position or number for number, engine in enumerate(self.engines, 1)],
            "serial": [engine.serial for engine in self.engines if engine.serial],
        }
        for kind, values in identities.items():
            if len(set(values)) < len(values):
                raise ValueError(f"engines: the same {kind} is given twice")
        return self


@dataclass(frozen=True)
class ReadOptions:
    """`start` is the time of the first row of a file that has no calendar time of its own."""

    aircraft: str | None = None
    start: datetime | None = None
    mapping: ColumnMapping | None = None
    layout: FrameLayout | None = None


def load_mapping(path: Path | str) -> ColumnMapping:
    """Read and check a mapping file. Raises ConfigError."""
    written = parse_toml(read_settings_text(Path(path), "the mapping"), str(path))
    return validate_settings(ColumnMapping, written, str(path), item_label="[{}]")


def parse_start(text: str) -> datetime:
    """An ISO 8601 time, taken as UTC unless it has an offset."""
    try:
        start = datetime.fromisoformat(text.strip())
        start = start.replace(tzinfo=UTC) if start.tzinfo is None else start.astimezone(UTC)
    except (ValueError, OverflowError):
        raise ConfigError(f'--start "{text}" is not a time; write it like 2024-03-01T06:30:00Z') from None
    if not 1971 <= start.year < 2200:
        raise ConfigError(f'--start "{text}" is not between 1971 and 2199; check the year')
    return start
