"""The fleet's remaining life, or one part's record, as an HTML file that needs no network. See docs/report.md."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet
from rotorlife.forecast import Forecast
from rotorlife.report._contents import gather
from rotorlife.report._page import render, render_record
from rotorlife.report._record import gather_record
from rotorlife.report._site import FleetQuery, Shown, Site, message_page
from rotorlife.store import Store
from rotorlife.store.files import replace_file

__all__ = ["FleetQuery", "Shown", "Site", "message_page", "record", "write_report"]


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
    replace_file(path, render(gather(opened, opened.fleet(fleet), forecast, chosen, progress)).encode())
    return path


def record(
    store: str | Path,
    serial: str,
    out: str | Path | None = None,
    fleet: Fleet | str | Path | None = None,
    forecast: Forecast = "trend",
) -> Path:
    """Write the life of the part with this `serial` as one printable page, and return its path.

    `store` is the store's folder. The page is written to `out`, or else to `record-SERIAL.html` in the working folder.
    The part may be on the shelf or scrapped; an unknown serial raises InputRefusedError. `fleet` and `forecast` are
    those of `status`.
    """
    opened, path = Store(store), Path(out or "record-{}.html".format(re.sub(r"[^\w.-]", "_", serial)))
    _require_suitable(path, opened)
    replace_file(path, render_record(gather_record(opened, opened.fleet(fleet), serial, forecast)).encode())
    return path


def _require_suitable(path: Path, store: Store) -> None:
    if path.is_dir():
        raise ConfigError(f"{path} is a folder; name the report's file, such as {path / 'report.html'}")
    if path.suffix.lower() not in (".html", ".htm"):
        raise ConfigError(f"{path} does not end in .html; a report is HTML, and replaces no other kind of file")
    for parent in filter(Path.is_file, path.parents):
        raise ConfigError(f"{path} cannot be written: {parent} is a file, not a folder")
    if any(path.resolve().is_relative_to((store.path / name).resolve()) for name in ("damage", "samples", "snapshots")):
        raise ConfigError(f"{path} lies among the store's Parquet files, where it would stop their readers")
