"""store.json: the format version, the number of shards, and the profile in force."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from rotorlife._settings_file import read_settings_text
from rotorlife.errors import StoreError
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.profile import Profile, parse_profile
from rotorlife.profile._schema import text_digest
from rotorlife.store._files import locked, make_folder, parquet_bytes, write_whole

FORMAT_VERSION = 1
_SHARDS = 16


@dataclass(frozen=True)
class Manifest:
    format_version: int
    shards: int
    profile_hash: str


def exists(root: Path) -> bool:
    return (root / "store.json").exists()


def read(root: Path) -> tuple[Manifest, Profile]:
    path = root / "store.json"
    if not exists(root):
        raise StoreError(f"{root} is not a rotorlife store (it has no store.json); `rotorlife ingest` creates one")
    try:
        fields = json.loads(path.read_bytes())
        if fields["format_version"] > FORMAT_VERSION:
            raise StoreError(
                f"{root} has store format {fields['format_version']}, which is newer than this rotorlife "
                f"(format version {FORMAT_VERSION}); upgrade rotorlife"
            )
        manifest = Manifest(**fields)
    except (ValueError, KeyError, TypeError) as error:
        raise StoreError(f"{path} is damaged ({error!r}); restore it from a backup") from error
    copy = root / "profiles" / f"{manifest.profile_hash}.toml"
    text = read_settings_text(copy)
    if text_digest(text) != manifest.profile_hash:
        raise StoreError(f"{copy} has been edited, so it no longer describes the history; restore it")
    return manifest, parse_profile(text, str(copy))


def create(root: Path, profile: Profile) -> None:
    """store.json comes last, so a creation that was cut short is simply done again."""
    if root.exists() and not root.is_dir():
        raise StoreError(f"{root} is a file; a store is a folder")
    with locked(root / "locks" / "create"):
        if exists(root):
            return
        if any(root.glob("samples/shard-*")) or any(root.glob("damage/shard-*")):
            raise StoreError(f"{root} holds a store's data but no store.json; restore that file from a backup")
        make_folder(root / "samples")
        scratch = root / "tmp" / "create"
        manifest = Manifest(FORMAT_VERSION, _SHARDS, profile.digest())
        write_whole(root / "profiles" / f"{manifest.profile_hash}.toml", profile.to_toml().encode(), scratch)
        # Lets Parquet readers find the columns while there are no rows yet.
        write_whole(root / "damage" / "empty.parquet", parquet_bytes(HISTORY_SCHEMA.empty_table()), scratch)
        write_whole(root / "store.json", json.dumps(asdict(manifest), indent=2).encode(), scratch)
