"""Whether each file of a store is what its name says."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from rotorlife.history import HISTORY_ORDER
from rotorlife.samples import engine_codes, shard_of, times_ms
from rotorlife.store._archive import Archive, shard_name
from rotorlife.store._damage import EMPTY_FILE, period_of, read_file
from rotorlife.store._manifest import INCOMING, Manifest
from rotorlife.store._periods import MONTH_NAME, period_bounds_s
from rotorlife.store._sample_files import SampleFile
from rotorlife.store.files import DamagedFileError


def fault_of_samples(file: SampleFile) -> str | None:
    with suppress(FileNotFoundError), file.path.open("rb") as opened:  # It may have been merged meanwhile.
        if not hashlib.file_digest(opened, "sha256").hexdigest().startswith(file.path.stem.rsplit("_", 1)[1]):
            return "its content does not match the hash in its name"
    return None


def fault_of_history(path: Path, shards: int) -> str | None:
    try:
        rows = read_file(path)
    except DamagedFileError as error:
        return error.cause
    if path.name == EMPTY_FILE:
        return "it should have no rows" if len(rows) else None
    first_s, last_s = period_bounds_s(period_of(path) or "")
    start_s = times_ms(rows, "start") // 1000
    is_at_home = all(path.name.startswith(shard_name(shard_of(it, shards))) for it in engine_codes(rows)[0])
    if not is_at_home or ((start_s < first_s) | (start_s > last_s)).any():
        return "it has rows that belong in another file"
    if (pc.sort_indices(rows, HISTORY_ORDER).to_numpy() != np.arange(len(rows))).any():
        return "its rows are out of order"
    return None


def strays(root: Path, archive: Archive, manifest: Manifest) -> Iterator[Path]:
    """What lies in `damage/` or `samples/`, where pandas or DuckDB would read it, and is none of the store's."""
    names = [shard_name(number) for number in range(manifest.shards)]
    for path in sorted(root.glob("damage/*")):
        period = period_of(path)
        is_of_the_period = period and bool(MONTH_NAME.fullmatch(period)) == (manifest.history_files == "month")
        is_ours = path.name in (EMPTY_FILE, INCOMING.name) or (is_of_the_period and path.name.split("_")[0] in names)
        if not is_ours and _is_read(path):
            yield path
    # Listed in this order, a file that a writer adds meanwhile is not taken for a stray.
    present = sorted(path for path in root.glob("samples/**/*") if path.is_file())
    ours = {file.path for shard in archive.shards for file in shard.files() + shard.passed_over()}
    yield from (path for path in present if path not in ours and _is_read(path) and path.exists())


def _is_read(path: Path) -> bool:
    return path.suffix == ".parquet" or not path.name.startswith((".", "_"))
