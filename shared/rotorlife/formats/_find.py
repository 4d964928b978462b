"""Which files under the paths a user names may be recordings."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

_NEVER_DATA = frozenset(
    {".md", ".rst", ".toml", ".yaml", ".yml", ".ini", ".pdf", ".doc", ".docx", ".ppt", ".pptx", ".py", ".sh", ".lnk"}
    | {".png", ".jpg", ".jpeg", ".gif", ".bmp", ".svg", ".tif", ".tiff", ".webp", ".md5", ".sha256"}
)
_HOUSEKEEPING = frozenset({"thumbs.db", "__macosx", "_success", "readme", "readme.txt", "license", "license.txt"})
WIRELESS_STREAM = "raw.dat"


def is_clutter(name: str) -> bool:
    """Whether a file or folder of this name, met while searching, is certainly not a recording."""
    return name.startswith((".", "~$")) or name.lower() in _HOUSEKEEPING or Path(name).suffix.lower() in _NEVER_DATA


def recording_in(path: Path) -> Path:
    """The stream in a wireless QAR's folder, whose other files are logs. Any other path is returned as it is."""
    with suppress(OSError):
        if path.suffix.lower() == ".wgl":
            return next((it for it in path.iterdir() if it.name.lower() == WIRELESS_STREAM), path)
    return path


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """Files as given, and the files under folders in sorted order, each once.

    A missing path or a folder that cannot be listed is passed on, for `read_samples` to refuse.
    """
    searched: set[str] = set()

    def search(path: Path) -> Iterator[Path]:
        path = recording_in(path)
        if not os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it does not raise when access is denied
            yield path
        elif (real := os.path.realpath(path)) not in searched:
            searched.add(real)
            try:
                entries = sorted(path.iterdir())
            except OSError:
                yield path
                return
            for entry in entries:
                if not is_clutter(entry.name):
                    yield from search(entry)

    return list(dict.fromkeys(found for path in paths for found in search(Path(path))))
