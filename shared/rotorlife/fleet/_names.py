"""Telling when two spellings name the same part or serial."""

import re
from collections.abc import Iterable
from functools import lru_cache

_PRESSURE = r"[ _]*(?:p|press(?:ure)?)[ _]*"
# Applied in this order, to lower-case words with single spaces between them.
_SPELLINGS = [
    (rf"\b(?:h|high){_PRESSURE}(?:tr?|turb(?:ine)?)\b", "hpt"),
    (rf"\b(?:h|high){_PRESSURE}(?:cr?|comp(?:r|ressor)?)\b", "hpc"),
    (rf"\b(?:l|low){_PRESSURE}(?:tr?|turb(?:ine)?)\b", "lpt"),
    (rf"\b(?:l|low){_PRESSURE}(?:cr?|comp(?:r|ressor)?)\b", "lpc"),
    (r"\b(?:gas (?:generator|producer)|gg|gp)(?: turbine)?\b|\bggt\b", "gg"),
    (r"\bdis[ck]s?\b", "disc"),
    (r"\bblades\b", "blade"),
    (r"\bfwd\b", "forward"),
    (r"\b(?:1 st|first)\b", "1"),
    (r"\b(?:2 nd|second)\b", "2"),
    (r"(?<=\d) (?:rd|th)\b|\b(?:assy|assembly|rotor|set|of|stages?|stgs?)\b", ""),
]
_MODULES = ("fan", "booster", "lpc", "ipc", "hpc", "hpt", "ipt", "lpt", "gg", "pt", "compressor", "turbine")


def part_name(description: str) -> str:
    """`HPC Stage 1-2 Spool` as `hpc_stage_1_2_spool`."""
    return "_".join(re.findall(r"[^\W_]+", description.lower()))


@lru_cache(maxsize=4096)
def part_words(name: str) -> tuple[str, ...]:
    """The same for `hpt_disc`, `DISK, HPT ROTOR` and `High Pressure Turbine Disk`."""
    text = " ".join(re.findall(r"\d+|[^\W\d_]+", name.lower()))
    for spelling, usual in _SPELLINGS:
        text = re.sub(spelling, usual, text)
    return tuple(sorted(text.split())) or (name,)


def matching_part(name: str, known: Iterable[str]) -> str | None:
    """The one of the known names that this one spells, if there is just one."""
    alike = [it for it in known if part_words(it) == part_words(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def module_in(text: str) -> str | None:
    """`hpt` for `Module 09: High Pressure Turbine`. None if it names no module, or several."""
    found = [module for module in _MODULES if module in part_words(text)]
    return found[0] if len(found) == 1 else None


def names_a_module(text: str) -> bool:
    return not set(_MODULES).isdisjoint(part_words(text))


def serial_spelling(serial: str) -> str:
    """Without what spreadsheets and typists lose: case, punctuation and leading zeros."""
    return re.sub(r"[\W_]", "", serial).lstrip("0").upper()
