"""alerts/levels.parquet: every change of a part's level, oldest first."""

from pathlib import Path

import pyarrow as pa

from rotorlife.samples import TIME_TYPE
from rotorlife.store.files import open_parquet, parquet_bytes, write_whole

CHANGE_SCHEMA = pa.schema(
    [
        ("time", TIME_TYPE),
        *((name, pa.string()) for name in ("engine", "part", "serial", "level", "previous", "reason")),
        ("flights", pa.int64()),
        ("damage", pa.float64()),
        ("remaining_flights", pa.float64()),
    ]
)


def read_changes(root: Path) -> pa.Table:
    try:
        with open_parquet(root / "alerts" / "levels.parquet") as file:
            return file.read()
    except FileNotFoundError:
        return CHANGE_SCHEMA.empty_table()


def append_changes(root: Path, changes: pa.Table) -> None:
    """The caller holds the lock `alerts`."""
    data = parquet_bytes(pa.concat_tables([read_changes(root), changes]))
    write_whole(root / "alerts" / "levels.parquet", data, root / "tmp" / "alerts")
