"""store.json: the format version, how the files are divided, and what the history is computed under."""

import json
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple, TypeVar

from pydantic import TypeAdapter

from rotorlife.errors import StoreError
from rotorlife.formats.settings import read_settings_text
from rotorlife.history import HISTORY_SCHEMA, METHOD_VERSION
from rotorlife.profile import EngineProfiles, Profile, parse_profile, text_digest
from rotorlife.store._corrections import Correction
from rotorlife.store._damage import EMPTY_FILE
from rotorlife.store._periods import Period
from rotorlife.store.files import (
    FileVersion,
    file_version,
    locked,
    make_folder,
    parquet_bytes,
    sync_folder,
    write_whole,
)

# docs/store.md says what each version added. Older ones are read as they are, and brought up to date by a write.
FORMAT_VERSION = 4
_SHARDS = 16

Value = TypeVar("Value")

# A recomputed history brings its manifest with it, so that both change in one step. Parquet readers skip the name.
INCOMING = Path("damage", "_store.json")


class Manifest(NamedTuple):
    shards: int
    profiles: EngineProfiles
    history_files: Period = "month"
    method_version: int = METHOD_VERSION
    """Of the last writer."""
    older_methods: Mapping[str, int] = MappingProxyType({})
    """For each engine that has rows from before that, the oldest version among them."""
    is_profile_undecided: bool = False
    corrections: tuple[Correction, ...] = ()


class _Fields(NamedTuple):
    format_version: int
    shards: int
    profile_hash: str
    engine_profiles: dict[str, list[str]] | None = None
    history_files: Period = "month"
    method_version: int = 1
    older_methods: dict[int, list[str]] | None = None
    profile_undecided: bool = False
    corrections: tuple[Correction, ...] = ()


class ManifestFile:
    """Follows the file, which `recompute` or a new engine type can change while this process runs."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._last: tuple[FileVersion, Manifest] | None = None

    def read(self) -> Manifest:
        for path in (self._root / INCOMING, self._root / "store.json"):
            try:
                version = file_version(path)
                if self._last is None or self._last[0] != version:
                    self._last = version, _parse(self._root, path, path.read_bytes())
                return self._last[1]
            except (FileNotFoundError, NotADirectoryError):
                continue
        raise StoreError(
            f"{self._root} is not a rotorlife store (it has no store.json); "
            "check its name, or start a new one with `rotorlife ingest`"
        )


def exists(root: Path) -> bool:
    return (root / "store.json").exists()


def create(root: Path, profile: Profile, is_profile_undecided: bool) -> None:
    """store.json comes last, so a creation that was cut short is simply done again."""
    if root.exists() and not root.is_dir():
        raise StoreError(f"{root} is a file; a store is a folder")
    with locked(root / "locks" / "create"):
        if exists(root):
            return
        if any(root.glob("samples/shard-*")) or any(root.glob("damage/shard-*")):
            raise StoreError(f"{root} holds a store's data but no store.json; restore that file from a backup")
        make_folder(root / "samples")
        create_history(root)
        manifest = Manifest(_SHARDS, EngineProfiles.only(profile), is_profile_undecided=is_profile_undecided)
        write(root, manifest, root / "store.json")


def create_history(root: Path) -> None:
    """Lets Parquet readers find the columns while there are no rows yet."""
    write_whole(root / "damage" / EMPTY_FILE, parquet_bytes(HISTORY_SCHEMA.empty_table()), root / "tmp" / "create")


def write(root: Path, manifest: Manifest, path: Path) -> None:
    """The caller holds every shard's lock, or creates the store."""
    scratch, profiles = root / "tmp" / "create", manifest.profiles
    for name, profile in profiles.by_hash.items():
        if not (copy := root / "profiles" / f"{name}.toml").exists():
            write_whole(copy, profile.to_toml().encode(), scratch)
    fields = _Fields(
        FORMAT_VERSION,
        manifest.shards,
        profiles.default_hash,
        _by_value(profiles.assigned),
        manifest.history_files,
        manifest.method_version,
        _by_value(manifest.older_methods),
        manifest.is_profile_undecided,
    )
    stated = {name: value for name, value in fields._asdict().items() if value}
    if manifest.corrections:
        stated["corrections"] = list(map(_stated, manifest.corrections))
    adopt_incoming(root)
    write_whole(path, json.dumps(stated, indent=2).encode(), scratch)


def _stated(correction: Correction) -> dict[str, object]:
    return {name: it for name, it in correction._asdict().items() if it != Correction._field_defaults.get(name)}


def adopt_incoming(root: Path) -> None:
    if (root / INCOMING).exists():
        (root / INCOMING).replace(root / "store.json")
        sync_folder(root)
        sync_folder(root / INCOMING.parent)


def _parse(root: Path, path: Path, text: bytes) -> Manifest:
    try:
        written = json.loads(text)
        if written["format_version"] > FORMAT_VERSION:
            raise StoreError(
                f"{root} has store format {written['format_version']}, which is newer than this rotorlife "
                f"(format version {FORMAT_VERSION}); upgrade rotorlife"
            )
        fields = TypeAdapter(_Fields).validate_python(written)
        if any(it.id != number or not 0 <= it.undoes < number for number, it in enumerate(fields.corrections, 1)):
            raise ValueError("its corrections are not numbered in order")
    except (ValueError, KeyError, TypeError) as error:
        raise StoreError(f"{path} is damaged ({error!r}); restore it from a backup") from error
    engines = fields.engine_profiles or {}
    by_hash = {name: _read_profile(root, name) for name in sorted({fields.profile_hash, *engines})}
    return Manifest(
        fields.shards,
        EngineProfiles(by_hash, fields.profile_hash, _by_engine(engines)),
        fields.history_files,
        fields.method_version,
        _by_engine(fields.older_methods or {}),
        fields.profile_undecided,
        fields.corrections,
    )


def _by_engine(serials: Mapping[Value, list[str]]) -> dict[str, Value]:
    return {engine: value for value, engines in serials.items() for engine in engines}


def _by_value(values: Mapping[str, Value]) -> dict[Value, list[str]]:
    serials: dict[Value, list[str]] = {}
    for engine in sorted(values):
        serials.setdefault(values[engine], []).append(engine)
    return serials


def _read_profile(root: Path, name: str) -> Profile:
    copy = root / "profiles" / f"{name}.toml"
    text = read_settings_text(copy)
    if text_digest(text) != name:
        raise StoreError(f"{copy} has been edited, so it no longer describes the history; restore it")
    return parse_profile(text, str(copy))
