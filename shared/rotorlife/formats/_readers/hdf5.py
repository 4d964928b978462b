"""Flight Data Services HDF5: `series/NAME/data` and `mask`, with the rate and the unit as attributes."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
import pyarrow as pa

from rotorlife.formats._from_series import Series, check_length, checked_series, read_series, steady_clock
from rotorlife.formats._header import Header
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._time.stamps import CORRUPT_FROM_MS, EARLIEST_MS


def read(source: Source) -> Iterator[pa.Table]:
    with h5py.File(source.path, "r", locking=False) as file:
        group = _member(source, file, "series")
        if not isinstance(group, h5py.Group):
            raise source.refusal('has no "series" group, as Flight Data Services files do; export it as CSV')
        names = list(group)
        units = [_text(_member(source, group, name).attrs.get("units")) for name in names]
        start_ms = _start_ms(file)
        yield from read_series(
            source,
            Header(names, units=units),
            lambda name: _load(source, name, group[name]),
            None if start_ms is None else steady_clock(start_ms),
            _text(file.attrs.get("tailmark")),
        )


def _member(source: Source, group: h5py.Group, name: str) -> Any:
    """HDF5 can point into other files, which an upload must not get to read."""
    link = group.get(name, getlink=True)
    member = group[name] if isinstance(link, h5py.HardLink) else None
    if link is not None and (
        member is None or getattr(member, "external", None) or getattr(member, "is_virtual", False)
    ):
        raise source.refusal(f"{quoted(name)} is a link to data kept elsewhere; export a self-contained file")
    return member


def _text(attribute: object) -> str:
    if isinstance(attribute, bytes):
        return attribute.decode(errors="replace")
    return attribute if isinstance(attribute, str) else ""


def _start_ms(file: h5py.File) -> float | None:
    for name in ("start_timestamp", "start_datetime"):
        start_s = file.attrs.get(name)
        if isinstance(start_s, np.integer | np.floating) and EARLIEST_MS <= float(start_s) * 1000 < CORRUPT_FROM_MS:
            return float(round(float(start_s) * 1000))
    return None


def _load(source: Source, name: str, group: h5py.Group) -> Series:
    data, mask = _member(source, group, "data"), _member(source, group, "mask")
    if data is None or data.dtype.kind not in "fiu" or "frequency" not in group.attrs:
        raise source.refusal(f"{quoted(name)} has no numeric data or no frequency; export the file again")
    check_length(source, name, data.size)
    values = np.asarray(data[()], np.float64)
    if mask is not None:
        if mask.shape not in ((), data.shape):
            raise source.refusal(f"the mask of {quoted(name)} is not as long as its data; export the file again")
        values = np.where(np.asarray(mask[()], bool), np.nan, values)
    if group.attrs.get("invalid"):
        source.note(f"{quoted(name)} is marked invalid, so none of it is used")
        values = np.full_like(values, np.nan)
    return checked_series(
        source, name, values, float(group.attrs["frequency"]), float(group.attrs.get("supf_offset", 0))
    )
