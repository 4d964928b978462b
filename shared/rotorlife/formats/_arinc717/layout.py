"""Where a data frame keeps each parameter, as the user copies it from the frame's document."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from rotorlife.formats.settings import parse_toml, read_settings_text, validate_settings
from rotorlife.samples import CHANNEL_TABLE

TIME_OF_DAY, DATE = ("hour", "minute", "second"), ("year", "month", "day")
COUNTERS, LABELS = ("superframe_counter", "frame_counter"), ("serial", "aircraft")
# Each unit's factor and offset to °C.
_TEMPERATURE_UNITS = {"C": (1.0, 0.0), "K": (1.0, -273.15), "F": (1 / 1.8, -32 / 1.8)}
_MOST_BITS = 48

_Finite = Annotated[float, Field(allow_inf_nan=False)]
_OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Part(_Section):
    """Several words are several samples a second."""

    word: Annotated[list[Annotated[int, Field(ge=2)]], _OneOrMore, Field(min_length=1, max_length=64)]
    bits: Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=2, max_length=2)] = [1, 12]
    subframe: Annotated[list[Annotated[int, Field(ge=1, le=4)]], _OneOrMore, Field(min_length=1)] = [1, 2, 3, 4]
    frame: Annotated[int, Field(ge=0, le=15)] | None = None
    """The value of the superframe counter, modulo 16, in the frames that have it."""
    overlap: Annotated[int, Field(ge=0, le=11)] = 0
    """So many of its highest bits repeat the lowest of the part before."""

    @property
    def width(self) -> int:
        return abs(self.bits[1] - self.bits[0]) + 1

    @property
    def slots(self) -> list[tuple[int, int]]:
        """The subframe, counted from 0, and the word of each sample in a frame."""
        return sorted({(subframe - 1, word) for subframe in self.subframe for word in self.word})


class Parameter(_Section):
    channel: str
    position: Annotated[int, Field(ge=1, le=8)] | None = None
    parts: Annotated[list[Part], Field(min_length=1, max_length=16)]
    scale: _Finite = 1.0
    offset: _Finite = 0.0
    signed: bool = False
    bcd: list[Annotated[int, Field(ge=1, le=4)]] = []
    """The bits of each digit, the highest first."""
    text: bool = False
    """Each part is one ASCII character."""
    unit: str | None = None

    @property
    def engine(self) -> int | None:
        """Its position, or None for a parameter of the whole aircraft."""
        is_shared = self.channel not in CHANNEL_TABLE or CHANNEL_TABLE[self.channel].is_of_aircraft
        return self.position or (None if self.channel != "serial" and (is_shared or self.channel == "tat_c") else 1)

    @property
    def name(self) -> str:
        return f"{self.channel} of engine {self.engine}" if self.engine else self.channel

    @property
    def width(self) -> int:
        return sum(part.width - part.overlap for part in self.parts)

    def units(self) -> dict[str, tuple[float, float]]:
        """The factor and the offset that take each to the channel's own."""
        if (channel := CHANNEL_TABLE.get(self.channel)) is None:
            return {}
        others = {unit.symbol: (unit.factor, 0.0) for unit in channel.units}
        return {channel.unit: (1.0, 0.0)} | (_TEMPERATURE_UNITS if channel.unit == "°C" else others)

    @model_validator(mode="after")
    def _can_be_decoded(self) -> Self:
        parts, known = self.parts, [*CHANNEL_TABLE, *LABELS, *DATE, *TIME_OF_DAY, *COUNTERS]
        faults = {
            f'channel "{self.channel}" is not one of {", ".join(known)}': self.channel not in known,
            f"unit must be one of {list(self.units())}": self.unit is not None and self.unit not in self.units(),
            "its parts must have equally many samples in a frame": len({len(it.slots) for it in parts}) > 1,
            "give `frame` for all its parts or for none": len({it.frame is None for it in parts}) > 1,
            "`overlap` belongs to the lower of two parts, and must be narrower than both": any(
                part.overlap >= min(part.width, before)
                for part, before in zip(parts, [1, *(it.width + 1 for it in parts)], strict=False)
            ),
            f"the digits of `bcd` must add up to its {self.width} bits": self.bcd and sum(self.bcd) != self.width,
            "`bcd` cannot be signed": self.bcd and self.signed,
            "only a serial or an aircraft can be text": self.text and self.channel not in LABELS,
            f"it has more than {_MOST_BITS} bits": self.width > _MOST_BITS and not self.text,
            "it belongs to no engine, so it has no position": (
                self.position and self.channel not in (*CHANNEL_TABLE, "serial")
            ),
            "a counter is in every frame": self.channel in COUNTERS and parts[0].frame is not None,
            "scale must not be 0": not self.scale,
        }
        for fault in (fault for fault, holds in faults.items() if holds):
            raise ValueError(fault)
        return self


class FrameLayout(_Section):
    """How to read the raw files of one data frame."""

    words_per_second: Literal[64, 128, 256, 512, 1024, 2048]
    reversed_bits: bool = False
    parameters: Annotated[list[Parameter], Field(max_length=100)] = []

    def find(self, channel: str, engine: int | None = None) -> Parameter | None:
        """The engine's own, or else the aircraft's."""
        by_engine = {it.engine: it for it in self.parameters if it.channel == channel}
        return by_engine.get(engine, by_engine.get(None))

    @property
    def engines(self) -> list[int]:
        return sorted(it.engine for it in self.parameters if it.channel == "n2_pct" and it.engine)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        names = [it.name for it in self.parameters]
        if not self.engines:
            raise ValueError('it needs a parameter with channel = "n2_pct"')
        if 0 < sum(name in names for name in TIME_OF_DAY) < 3:
            raise ValueError("give hour, minute and second, or none of them")
        if any(name in names for name in DATE) and not {"month", "day", "hour"} <= set(names):
            raise ValueError("a date needs the month, the day and the time of day")
        for it in self.parameters:
            if names.count(it.name) > 1:
                raise ValueError(f"{it.name} is given twice; give each engine its position, and list several words")
            if it.engine and it.engine not in self.engines:
                raise ValueError(f"{it.name} is given, but no n2_pct of that engine")
            if max(word for part in it.parts for word in part.word) > self.words_per_second:
                raise ValueError(f"{it.name} lies beyond word {self.words_per_second}; words count in each subframe")
            if it.parts[0].frame is not None and not set(COUNTERS) & set(names):
                raise ValueError(f'{it.name} is in a superframe, which needs the channel "superframe_counter"')
        return self


def load_layout(path: Path | str) -> FrameLayout:
    """Read and check the layout file of a raw recording. Raises ConfigError."""
    written = parse_toml(read_settings_text(Path(path), "the layout"), str(path))
    return validate_settings(FrameLayout, written, str(path))


def starter_layout(words_per_second: int) -> str:
    return f"""words_per_second = {words_per_second}

# Copy each engine's N2 and EGT from the data frame's document, and remove the # signs.
# [[parameters]]
# channel = "n2_pct"
# position = 1
# parts = [{{ word = 0, bits = [1, 12] }}]
# scale = 1
#
# [[parameters]]
# channel = "egt_c"
# position = 1
# parts = [{{ word = 0, bits = [1, 12] }}]
# scale = 1
# signed = true
#
# With hour, minute and second, a pause in the recording is measured. With year, month and day, --start is not needed.
# [[parameters]]
# channel = "hour"
# parts = [{{ word = 0, bits = [1, 5], subframe = 1 }}]
"""
