"""alerts/levels.parquet: every change of a part's level, oldest first."""

from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from rotorlife.samples import TIME_TYPE
from rotorlife.store.files import DamagedFileError, open_parquet, parquet_bytes, set_aside, write_whole

CHANGE_SCHEMA = pa.schema(
    [
        ("time", TIME_TYPE),
        *((name, pa.string()) for name in ("engine", "part", "serial", "level", "previous", "reason")),
        ("flights", pa.int64()),
        ("damage", pa.float64()),
        ("remaining_flights", pa.float64()),
    ]
)


def _path(root: Path) -> Path:
    return root / "alerts" / "levels.parquet"


def _read(root: Path) -> pa.Table:
    with suppress(FileNotFoundError), open_parquet(_path(root)) as file:
        return file.read()
    return CHANGE_SCHEMA.empty_table()


def read_changes(root: Path) -> pa.Table:
    """None from a damaged file, which must not keep anyone from their figures."""
    with suppress(DamagedFileError):
        return _read(root)
    return CHANGE_SCHEMA.empty_table()


def damage(root: Path) -> DamagedFileError | None:
    try:
        _read(root)
    except DamagedFileError as error:
        return error
    return None


def set_aside_if_damaged(root: Path) -> None:
    """The caller holds the lock `alerts`."""
    if damage(root):
        set_aside(root, _path(root))


def append_changes(root: Path, changes: pa.Table) -> None:
    """The caller holds the lock `alerts`."""
    set_aside_if_damaged(root)
    write_whole(_path(root), parquet_bytes(pa.concat_tables([_read(root), changes])), root / "tmp" / "alerts")
