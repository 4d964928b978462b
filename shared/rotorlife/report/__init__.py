"""The fleet's remaining life as one HTML file that needs no network. docs/report.md describes it."""

import os
import secrets
from collections.abc import Callable, Collection
from pathlib import Path

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet
from rotorlife.forecast import Forecast
from rotorlife.report._contents import gather
from rotorlife.report._page import render
from rotorlife.store import Store
from rotorlife.store.files import write_whole

__all__ = ["write_report"]


def write_report(
    store: str | Path,
    out: str | Path,
    fleet: Fleet | str | Path | None = None,
    forecast: Forecast = "trend",
    engines: str | Collection[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Path:
    """Write the report, whole or not at all, and return its path. `fleet` and `forecast` are those of `status`.

    `engines` limits it to these serials and the parts that are or have been in them; an unknown one raises
    InputRefusedError. `progress` is called with each engine whose samples are about to be read.
    """
    opened, path = Store(store), Path(out)
    _require_suitable(path, opened)
    chosen = [engines] if isinstance(engines, str) else engines
    page = render(gather(opened, opened.fleet(fleet), forecast, chosen, progress))
    target = path.resolve()  # Replace the file that a link points to, not the link.
    try:
        write_whole(target, page.encode(), target.with_name(f".rotorlife-{secrets.token_hex(8)}.tmp"))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    return path


def _require_suitable(path: Path, store: Store) -> None:
    if path.is_dir():
        raise ConfigError(f"{path} is a folder; name the report's file, such as {path / 'report.html'}")
    if path.suffix.lower() not in (".html", ".htm"):
        raise ConfigError(f"{path} does not end in .html; a report is HTML, and replaces no other kind of file")
    for parent in filter(Path.is_file, path.parents):
        raise ConfigError(f"{path} cannot be written: {parent} is a file, not a folder")
    if any(path.resolve().is_relative_to((store.path / name).resolve()) for name in ("damage", "samples")):
        raise ConfigError(f"{path} lies among the store's Parquet files, where it would stop their readers")
