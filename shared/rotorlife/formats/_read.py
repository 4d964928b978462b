"""The entry points: a file or a message in, tables of raw samples out."""

import logging
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from rotorlife.errors import InputRefusedError
from rotorlife.formats._isolated import read_isolated
from rotorlife.formats._options import ReadOptions
from rotorlife.formats._readers import FORMATS, read_with
from rotorlife.formats._source import EngineNeverRanError, Source, printable
from rotorlife.formats._text import starts_like_json
from rotorlife.formats._unpack import Unpacker
from rotorlife.samples import concat_samples, engine_codes

NO_OPTIONS = ReadOptions()
_HEAD_BYTES = 4096
_log = logging.getLogger(__name__)


def read_samples(
    path: Path,
    options: ReadOptions = NO_OPTIONS,
    *,
    name: str | None = None,
    on_remark: Callable[[str], None] = lambda remark: None,
    all_channels: bool = False,
) -> Iterator[pa.Table]:
    """The raw samples of a recording in % and °C, as tables of `SAMPLE_SCHEMA` with at most a million rows.

    `name` stands for the path in messages and defaults. After the last table, `on_remark` is given each assumption
    that the user should know of. Raises `InputRefusedError`, perhaps after some tables, which must then be discarded.
    Its subclass `EngineNeverRanError` means that the file holds nothing to keep. With `all_channels`, a table has
    further columns for the extra channels that were recorded; `rotorlife.samples.concat_samples` joins such tables.
    """
    source = Source.of(name or str(path), Path(path), options, all_channels)
    yield from read_file(source)
    for remark in dict.fromkeys(remark for findings in source.all_findings for remark in findings.remarks):
        on_remark(remark)


def parse_samples(data: bytes, *, name: str, all_channels: bool = False) -> pa.Table:
    """The samples format as CSV, JSON Lines or JSON, from a message that may hold any part of a recording."""
    source = Source.of(name, bytes(data), NO_OPTIONS, all_channels)
    with only_refusals(source):
        module = "json_samples" if starts_like_json(data[:_HEAD_BYTES]) else "delimited"
        return concat_samples(read_with(module, source))


def read_file(source: Source) -> Iterator[pa.Table]:
    with only_refusals(source):
        status = source.path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise source.refusal("is not a regular file, or is a folder that cannot be listed; check the path")
        has_n2 = False
        placed: dict[str, str] = {}
        skipped: list[EngineNeverRanError] = []
        members = 0
        for member in Unpacker(status.st_size).unpack(source):
            members += 1
            try:
                for table in _read_member(member):
                    has_n2 = has_n2 or member.findings.is_archive or not np.isnan(table["n2_pct"].to_numpy()).all()
                    if member.findings.time not in ("", "calendar time"):
                        _refuse_collision(member, table, placed)
                    yield table
            except EngineNeverRanError as error:
                skipped.append(error)
        if len(skipped) == members:
            raise skipped[0]
        for reason in skipped:
            source.remark(f"skipped {reason}")
        if not has_n2:
            raise source.refusal("has not one valid N2 value; check that the core speed was exported")


def _read_member(source: Source) -> Iterator[pa.Table]:
    with source.open() as file:
        head = file.read(_HEAD_BYTES)
    found = next(candidate for candidate in FORMATS if candidate.matches(source, head))
    source.findings.format = found.name
    reader = partial(read_with, found.module)
    return read_isolated(reader, source) if found.has_fragile_parser else reader(source)


def _refuse_collision(member: Source, table: pa.Table, placed: dict[str, str]) -> None:
    """Two members of an archive cannot both start at --start."""
    for serial in engine_codes(table)[0]:
        if member.options.start and placed.setdefault(serial, member.name) != member.name:
            raise member.refusal(
                f"would be laid over {placed[serial]}, as neither has its own start; "
                "unpack them and give each its --start"
            )


@contextmanager
def only_refusals(source: Source) -> Iterator[None]:
    """One odd file must not stop the others, whatever it does to a reader."""
    try:
        yield
    except InputRefusedError:
        raise
    except OSError as error:
        raise source.refusal(
            f"cannot be read ({error.strerror or error}); check the path and its permissions"
        ) from error
    except Exception as error:
        _log.debug("reading %s failed", source.name, exc_info=True)
        raise source.refusal(
            f"could not be understood ({type(error).__name__}: {printable(error, 160)}); "
            "export it again, and if that does not help report this as a fault in rotorlife"
        ) from error
