"""The rows of the fleet's lists, which stand in the fleet file or in tables beside it."""

import re
import time
from datetime import UTC, date, datetime
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from rotorlife.durations import DAY_S
from rotorlife.fleet._names import part_name
from rotorlife.formats.tables import plain_number, plain_time, signed_number
from rotorlife.profile import Section

# Before and after every sample, and within the range that `Spans` can hold.
EVER_S, OPEN_END_S = -(2**39), 2**39

_YES_OR_NO = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _serial(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"\d[.,]\d+E\+\d+", value):
        raise ValueError(f'"{value}" is what a spreadsheet makes of a long serial; format the column as text')
    return value.strip() if isinstance(value, str) else str(value) if type(value) is int else value


def _part(value: object) -> object:
    if not isinstance(value, str) or re.fullmatch(r"[\w-]+", value):
        return value
    if not part_name(value):
        raise ValueError(f'"{value}" names no part; write a name such as "HPT Disc" or hpt_disc')
    return part_name(value)


def _number(value: object) -> object:
    return plain_number(value) if isinstance(value, str) else value


def _difference(value: object) -> object:
    return signed_number(value) if isinstance(value, str) else value


def _whole_number(value: object) -> object:
    number = _number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _epoch_s(value: object) -> int:
    moment = plain_time(value.isoformat() if isinstance(value, date) else str(value))
    # A plan, or a slip in the year, would otherwise count as done.
    if not datetime(1950, 1, 1, tzinfo=UTC) <= moment or moment.timestamp() > time.time() + DAY_S:
        raise ValueError(f"{moment:%Y-%m-%d} is before 1950 or in the future; record only what has happened")
    return int(moment.timestamp())


Serial = Annotated[str, BeforeValidator(_serial), Field(min_length=1)]
Part = Annotated[str, BeforeValidator(_part)]
Amount = Annotated[float, BeforeValidator(_number), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_whole_number), Field(ge=0, le=10_000_000)]
Approved = Annotated[Count, Field(ge=1)]
Position = Annotated[int, BeforeValidator(_whole_number), Field(ge=1, le=8)]
EpochSecond = Annotated[int, BeforeValidator(_epoch_s)]
YesOrNo = Annotated[bool, BeforeValidator(lambda value: _YES_OR_NO.get(str(value).lower(), value))]


def as_text(epoch_s: int) -> str:
    return datetime.fromtimestamp(epoch_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ").removesuffix("T00:00:00Z")


def tail_spelling(tail: str) -> str:
    """Recorders write G-ABCD as GABCD, .G-ABCD or g-abcd."""
    return re.sub(r"[\W_]", "", tail).upper()


class Record(Section):
    _where: str = PrivateAttr("")

    @property
    def where(self) -> str:
        """Its file and line, or its list and number."""
        return self._where


class Period(Record):
    """From its first second up to, but not including, its end."""

    first_s: EpochSecond = Field(EVER_S, alias="from", validate_default=False)
    end_s: EpochSecond = Field(OPEN_END_S, alias="to", validate_default=False)

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.end_s <= self.first_s:
            raise ValueError(f"to ({as_text(self.end_s)}) must be after from ({as_text(self.first_s)})")
        return self


class Aircraft(Record):
    tail: Serial
    positions: Position | None = None


class Engine(Record):
    serial: Serial
    type: str | None = None


class Mounting(Period):
    engine: Serial
    aircraft: Serial
    position: Position


class Installation(Period):
    part: Part
    serial: Serial
    engine: Serial
    scrapped: YesOrNo = False
    part_number: Serial | None = None

    @model_validator(mode="after")
    def _is_removed_before_it_is_scrapped(self) -> Self:
        if self.scrapped and self.end_s == OPEN_END_S:
            raise ValueError("a scrapped part needs `to`, the time when it was taken out")
        return self


class Limit(Record):
    """The approved cycles of the parts with this name, this number, or both."""

    part: Part | None = None
    part_number: Serial | None = None
    approved_cycles: Approved

    @model_validator(mode="after")
    def _names_a_part(self) -> Self:
        if self.part is None and self.part_number is None:
            raise ValueError("give part, part_number or both")
        return self


class Statement(Record):
    """What a record says that a part had used, and had left, at one time."""

    part: Part
    cycles: Count = 0
    hours: Amount | None = None
    approved_cycles: Approved | None = None
    remaining_cycles: Count | None = None
    """It governs if it is less than the limit less the cycles."""
    part_number: Serial | None = None

    @property
    def has_cycles(self) -> bool:
        return "cycles" in self.model_fields_set

    @model_validator(mode="after")
    def _has_a_count(self) -> Self:
        if not self.has_cycles and self.remaining_cycles is None:
            raise ValueError("cycles: is missing")
        return self


class PartReading(Statement):
    """A statement from after the opening balance, to hold our count against."""

    serial: Serial
    time_s: EpochSecond = Field(alias="time")


class OpeningBalance(Statement):
    """What a part had used at `at_s`. Runs that began earlier are taken to be included."""

    serial: Serial | None = None
    engine: Serial | None = None
    at_s: EpochSecond = Field(EVER_S, alias="at", validate_default=False)
    damage: Amount | None = None
    profile_hash: Serial | None = None
    """Of the profile under which `damage` holds."""

    @model_validator(mode="after")
    def _names_one_part(self) -> Self:
        self.require_one_of("serial", "engine")
        if self.damage is not None and self.damage > 1:
            raise ValueError(f"damage is {self.damage:g}; give the share of life used, from 0 to 1, not a percentage")
        return self


class CycleCount(Record):
    """A reading of the engine's cycles since new, from the technical log."""

    engine: Serial
    time_s: EpochSecond = Field(alias="time")
    cycles: Count
    baseline: YesOrNo = False
    """Of the engine's first reading: the cycles before it are not taken to be those of any part."""


class Explanation(Record):
    """A record that changes no figure, and settles a doubt."""

    engine: Serial
    remarks: str | None = None


class LayUp(Explanation, Period):
    """The engine did not fly. It is over at its end, or at the engine's next flight if that comes first."""

    first_s: EpochSecond = Field(alias="from")


class Inspection(Explanation):
    """It answers for every exceedance of the engine before `time_s`."""

    time_s: EpochSecond = Field(alias="time")


class ConfirmedRuns(Explanation, Period):
    """Someone has checked the runs that begin in this period, and found them right as they are stored."""

    first_s: EpochSecond = Field(alias="from")
    end_s: EpochSecond = Field(alias="to")


class Wash(Explanation):
    """A wash or a repair, after which the engine may really run cooler."""

    time_s: EpochSecond = Field(alias="time")


class ProbeChange(Explanation):
    """From then on EGT is believed again."""

    time_s: EpochSecond = Field(alias="time")


class EgtBias(Period):
    """In this period the probe read `bias_c` too high, or too low if that is negative."""

    engine: Serial
    bias_c: Annotated[float, BeforeValidator(_difference), Field(ge=-200, le=200)]
    remarks: str | None = None


class DistinctEngines(Explanation):
    """Two serials that look like one, and are not."""

    other: Serial
