"""Which columns may hold the extra channels, by the names and units in the channel table."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from rotorlife.formats._columns import vocabulary as words
from rotorlife.formats._columns.lookup import Columns
from rotorlife.formats._columns.names import Fit, Meaning, plain, qualified, quantity_pattern, tags_in, words_beside
from rotorlife.samples import Channel, Unit, extra_channels

_LONGEST_NAME = 120
_AIR_DATA_SOURCES = frozenset(["adc", "adr", "adiru", "adirs", "captain", "cpt", "fo", "pilot", "copilot", "pfd"])


@dataclass(frozen=True)
class Candidate:
    channel: Channel
    meaning: Meaning
    """Its unit is the symbol of the one in the name, if there is one."""
    preference: int
    """Higher is better."""
    column: int = -1


def find_candidates(columns: Columns) -> list[Candidate]:
    """Those that a mapping names for a channel take the place of all others. Nothing else here refuses a file."""
    if not columns.source.all_channels:
        return []
    names, found = columns.header.names, []
    for channel in extra_channels():
        mapped = columns.source.mapping.channels.get(channel.name)
        if mapped is None or mapped.columns is None:
            found += _candidates_by_name(channel, tuple(names))
            continue
        for position, name in enumerate(mapped.columns, 1):
            column = columns.named(name)
            unit = _without_unit(channel, plain(names[column]))[1]
            found.append(Candidate(channel, Meaning(channel.name, str(position), unit), 0, column))
    return found


@lru_cache(maxsize=256)
def _candidates_by_name(channel: Channel, names: tuple[str, ...]) -> list[Candidate]:
    tags = tags_in(names)
    named = ((column, candidate_for(channel, name, tags)) for column, name in enumerate(names))
    return [replace(candidate, column=column) for column, candidate in named if candidate]


@lru_cache(maxsize=1 << 14)
def candidate_for(channel: Channel, name: str, tags: frozenset[str] = frozenset()) -> Candidate | None:
    if name == channel.name:
        return Candidate(channel, Meaning(channel.name, unit=channel.unit), preference=1)
    if len(name) > _LONGEST_NAME:
        return None
    whole, found = plain(re.sub(r"(?<=\d)\.\d$", "", name)), []
    for place, pattern in enumerate(map(quantity_pattern, channel.names)):
        if not pattern.search(whole):
            continue
        text, unit = _without_unit(channel, whole)
        # A unit may be the whole name, as "KCAS" is.
        qualifiers = words_beside(pattern, text if pattern.search(text) else whole, tags) or []
        if set(qualifiers) & set(channel.look_alikes.split()):
            continue
        qualifiers = ["channel" if word in _AIR_DATA_SOURCES else word for word in qualifiers]
        if meaning := qualified(channel.name, name, qualifiers):
            found.append(Candidate(channel, replace(meaning, unit=unit), -place))
    return max(found, key=lambda it: (it.meaning.fit > Fit.DOUBTFUL, it.preference), default=None)


def _without_unit(channel: Channel, text: str) -> tuple[str, str]:
    for unit in channel.units:
        rest, count = re.subn(rf"(?<![^\W\d])(?:{unit.spelled})(?![^\W\d])", " ", text)
        if count:
            return rest, unit.symbol
    return text, ""


def unit_in_cell(channel: Channel, cell: str) -> Unit | None:
    return next((unit for unit in channel.units if re.fullmatch(unit.spelled, plain(cell))), None)


def states_no_unit(cell: str) -> bool:
    return plain(cell) in words.NO_UNIT or cell.strip().lower() in words.NO_UNIT
