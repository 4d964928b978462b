"""Which engines depend on a damaged file. For a sound store this only lists folders and glances at files."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from rotorlife.fleet import EVER_S, OPEN_END_S, as_text
from rotorlife.spans import Spans
from rotorlife.store._damage import any_file, history_files, missing_files, period_of, read_history
from rotorlife.store._periods import period_bounds_s
from rotorlife.store._shard import Shard
from rotorlife.store.files import DamagedFileError, is_cut_short


def damaged_engines(root: Path, shards: list[Shard], unreadable: Collection[Path]) -> dict[str, str]:
    missing = [*missing_files(root), *missing_unmarked(root, shards)]
    faults = dict.fromkeys(missing, "is missing") | dict.fromkeys(unreadable, "cannot be read")
    causes: dict[str, str] = {}
    for shard in shards:
        with suppress(PermissionError):  # A reader may have been given the history alone.
            causes.update(_of_shard(root, shard, faults))
    return causes


def missing_unmarked(root: Path, shards: list[Shard]) -> Iterator[Path]:
    """Before format 4 nothing marks what was written, so this finds months that have flights but no history file."""
    for shard in () if (root / "written").exists() else shards:
        with suppress(PermissionError, FileNotFoundError, DamagedFileError):
            stored = {(period_of(path) or "")[:7] for path in history_files(root, shard.name)}
            for month in sorted(set(shard.archive.months()) - stored):
                if _has_settled_flight(shard, *period_bounds_s(month)):
                    yield root / "damage" / f"{shard.name}_{month}.parquet"


def _has_settled_flight(shard: Shard, first_s: int, last_s: int) -> bool:
    """A month rightly has no file if its samples are at rest, end an earlier run, or are still to be counted."""
    pending = shard.pending.read_if_sound()
    for engine in shard.samples().engines(first_s, last_s):
        month = Spans.of([engine], [first_s], [last_s])
        for _, _, runs, _ in shard.computed(month):
            is_flight = runs["kind"].to_numpy() == "flight"
            if (is_flight & month.cover(runs, "start") & ~Spans.of_runs(runs).touch(pending)).any():
                return True
    return False


def _of_shard(root: Path, shard: Shard, faults: dict[Path, str]) -> Iterator[tuple[str, str]]:
    for engine, first_s, _ in shard.lost.read_if_sound().rows():
        yield engine, f"the archive has lost the samples of its run at {as_text(first_s)}"
    if cut := [file for file in shard.archive.files() if is_cut_short(file.path)] + shard.archive.passed_over():
        runs = Spans.of_runs(read_history(root, shard.name, ["engine", "start", "end"], can_spare=any_file))
        for file in cut:
            for engine in set(runs.clipped(file.first_s, file.last_s).engine):
                yield engine, f"{file.path.relative_to(root)} cannot be read"
    lists = (shard.pending.path, shard.lost.path, shard.positions.path)
    for path, fault in (faults | dict.fromkeys(filter(is_cut_short, lists), "cannot be read")).items():
        if path.name.startswith(shard.name):
            period = period_of(path)
            for engine in shard.samples().engines(*(period_bounds_s(period) if period else (EVER_S, OPEN_END_S))):
                yield engine, f"{path.parent.name}/{path.name} {fault}"
