"""Which source files compiled code depends on."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
# Parsing every file would add a twentieth of a second to each command.
_IMPORT = re.compile(r"^\s*(?:from (rotorlife[\w.]*) import (\([^)]*\)|.*)|import (rotorlife[\w.]*))", re.MULTILINE)


def source_files(module: str) -> list[Path]:
    """The file of a module of rotorlife, and of all those that it imports, directly or not."""
    found, names = set(), [module]
    while names:
        if (file := _file_of(names.pop())) and file not in found:
            found.add(file)
            names += _imported_by(file)
    return sorted(found)


@cache
def sources_digest(module: str = "rotorlife.accumulator") -> str:
    """A hash of `source_files`. By default, of all that has a say in a run's damage."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in source_files(module))).hexdigest()[:12]


@cache
def _file_of(module: str) -> Path | None:
    path = _ROOT.joinpath(*module.split("."))
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _imported_by(file: Path) -> list[str]:
    """Also each name that is taken from a module, since it may be a module itself."""
    names = []
    for package, members, module in _IMPORT.findall(file.read_text(encoding="utf-8")):
        names += [package or module, *(f"{package}.{member}" for member in re.findall(r"\w+", members))]
    return names
