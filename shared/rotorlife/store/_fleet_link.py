"""fleet.json: where the store's fleet file is, so that a forgotten `--fleet` cannot drop the opening balances."""

import json
from pathlib import Path

from rotorlife.errors import StoreError
from rotorlife.fleet import NO_FLEET, Fleet, load_fleet
from rotorlife.store.files import locked, write_whole


def linked_fleet(root: Path) -> Path | None:
    link = root / "fleet.json"
    try:
        path = root / str(json.loads(link.read_bytes())["path"])
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError) as error:
        raise StoreError(f"{link} is damaged ({error!r}); delete it, and give --fleet again") from error
    if not path.is_file():
        raise StoreError(
            f"{root} is kept with the fleet file {path}, which is not there. "
            f"Give --fleet FILE, or delete {link} to count every part as new"
        )
    return path


def link_fleet(root: Path, path: Path) -> None:
    """A fleet file inside the store moves with it."""
    # Links stay unresolved: Kubernetes replaces a mounted file by changing one.
    path, folder = path.absolute(), root.absolute()
    text = json.dumps({"path": str(path.relative_to(folder) if path.is_relative_to(folder) else path)}).encode()
    link = root / "fleet.json"
    if not link.exists() or link.read_bytes() != text:
        with locked(root / "locks" / "fleet"):
            write_whole(link, text, root / "tmp" / "fleet")


def fleet_for(root: Path | None, given: Fleet | str | Path | None) -> Fleet:
    """The given fleet or fleet file; or else the one that the store was last written with, if there is a store yet."""
    chosen = linked_fleet(root) if given is None and root is not None and root.is_dir() else given
    return NO_FLEET if chosen is None else chosen if isinstance(chosen, Fleet) else load_fleet(chosen)
