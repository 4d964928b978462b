"""One thing being read (a file, an archive member, a sheet, a message) and what was found out about it."""

import io
import re
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import BinaryIO

import numpy as np
import numpy.typing as npt

from rotorlife.errors import InputRefusedError
from rotorlife.formats._find import WIRELESS_STREAM, recording_in
from rotorlife.formats._options import ColumnMapping, ReadOptions

Mask = npt.NDArray[np.bool_]

_NO_MAPPING = ColumnMapping()
_SUFFIXES = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{0,6})?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
_QUOTED_CHARS = 60


class EngineNeverRanError(InputRefusedError):
    """The file is a log of the avionics being switched on. Nothing is lost by skipping it."""


@dataclass(frozen=True)
class ColumnUse:
    """A column that is read, with its unit and where that came from."""

    column: str
    role: str
    unit: str = ""
    unit_from: str = ""


@dataclass(frozen=True)
class RawStream:
    """How a raw file is packed, and how well it keeps sync. Bits count from 0, and subframes from 1."""

    packing: str
    words_per_second: int
    first_bit: int
    first_subframe: int
    syncs: int
    whole_subframes: int
    sync_losses: int
    share_in_sync: float


@dataclass(frozen=True)
class ParameterRange:
    """What a parameter of a layout gave."""

    parameter: str
    unit: str
    samples: int
    missing: int
    least: float | None
    most: float | None


@dataclass
class Findings:
    """What was understood of one table or set of series, as far as reading got."""

    name: str
    format: str = ""
    encoding: str = ""
    time: str = ""
    column_names: list[str] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The start or the engine was supplied from outside, so a second table like it would land on top of this one.
    borrows_identity: bool = False
    is_archive: bool = False
    # Reading got far enough for `columns` to hold every engine, with positions told from serials.
    engines_are_chosen: bool = False
    # The notes that `ingest` prints too.
    remarks: list[str] = field(default_factory=list)
    raw_stream: RawStream | None = None
    parameters: list[ParameterRange] = field(default_factory=list)


@dataclass(frozen=True)
class Source:
    """`content` is a file, or the bytes of a message, which may hold any part of a recording."""

    name: str
    content: Path | bytes
    options: ReadOptions
    stem: str
    findings: Findings
    all_findings: list[Findings]
    line_word: str = "line"
    all_channels: bool = False

    @classmethod
    def of(cls, name: str, content: Path | bytes, options: ReadOptions, all_channels: bool = False) -> "Source":
        findings, content = Findings(name), recording_in(content) if isinstance(content, Path) else content
        return cls(name, content, options, stem_of(name), findings, [findings], all_channels=all_channels)

    def part(self, name: str, content: Path | bytes, stem: str) -> "Source":
        """A member or a sheet of this source, with findings of its own."""
        self.all_findings.append(findings := Findings(name))
        return replace(self, name=name, content=content, stem=stem, findings=findings)

    @property
    def is_message(self) -> bool:
        return isinstance(self.content, bytes)

    @property
    def path(self) -> Path:
        assert isinstance(self.content, Path)
        return self.content

    @property
    def mapping(self) -> ColumnMapping:
        return self.options.mapping or _NO_MAPPING

    def open(self) -> BinaryIO:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")

    def remark(self, text: str) -> None:
        """Record an assumption that changes times, engines or channels, which the user is told of unasked."""
        if text not in self.findings.remarks:
            self.findings.remarks.append(text)
        self.note(text)

    def note(self, text: str) -> None:
        """Record something for `inspect` to show."""
        if text not in self.findings.notes:
            self.findings.notes.append(text)

    def refusal(self, cause: str, line: int | np.integer | None = None) -> InputRefusedError:
        place = self.name if line is None else f"{self.name} {self.line_word} {line}"
        return InputRefusedError(f"{place}: {cause}")

    def damaged(self, kind: str, detail: object) -> InputRefusedError:
        return self.refusal(
            f"cannot be read as {kind} ({printable(detail, 160)}); it is damaged or cut short; export it again"
        )


def stem_of(name: str) -> str:
    """Every wireless QAR calls its stream the same, so that goes by the name of its folder."""
    path = PurePath(name)
    own = path.parent.name if path.name.lower() == WIRELESS_STREAM and path.parent.name else path.name
    return _SUFFIXES.sub("", own, count=1) or name


def printable(value: object, max_chars: int = _QUOTED_CHARS) -> str:
    """Text from a file, made short and safe for a terminal."""
    text = str(value)
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:max_chars])
    return shown + "…" * (len(text) > max_chars)


def quoted(value: object) -> str:
    return f'"{printable(value)}"'
