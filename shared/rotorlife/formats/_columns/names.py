"""What a column name means: its quantity, its engine position and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

from rotorlife.formats._columns import vocabulary as words
from rotorlife.formats._time.zones import without_zone


class Fit(IntEnum):
    """How sure it is that a column holds the quantity itself."""

    DOUBTFUL = 0  # The name has words that are not known.
    SECONDARY = 1  # A back-up reading, used when there is no other.
    PRIMARY = 2


@dataclass(frozen=True)
class Meaning:
    """`position` is a digit, "left", "centre", "right" or empty."""

    quantity: str
    position: str = ""
    unit: str = ""
    fit: Fit = Fit.PRIMARY
    unknown_words: frozenset[str] = frozenset()


@lru_cache(maxsize=256)
def quantity_pattern(pattern: str) -> re.Pattern[str]:
    """Run-together names such as ENG1N2 and LEGT are common, but only after these words is it safe to split."""
    return re.compile(rf"(?<![a-z])(?P<prefix>eng|engine|left|right|lh|rh|l|r)??(?:{pattern})")


_QUANTITY_PATTERNS = {quantity: quantity_pattern(pattern) for quantity, pattern in words.QUANTITIES.items()}


@lru_cache(maxsize=256)
def plain(name: str) -> str:
    """Lower case, with English for Chinese words and single spaces for punctuation."""
    text = unicodedata.normalize("NFKC", name.replace("º", "°").replace("˚", "°")).replace("°", " deg")
    if not text.isascii():
        for pattern, word in words.TRANSLATIONS.items():
            text = re.sub(pattern, f" {word} ", text)
    text = re.sub(r"(?<=[a-z]{2}|Of)(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text).lower()
    return " ".join(re.findall(r"[^\W_]+|%|[+-](?<=(?:utc|gmt)[+-])", text))


@lru_cache(maxsize=256)
def unit_of(quantity: str, text: str) -> str | None:
    """The unit that a cell of a units row states: empty if it states none, None if it is not known."""
    bare = unicodedata.normalize("NFKC", text).lower().strip("()[]{} ")
    for spelling in (bare, plain(bare).replace(" ", "")):
        if spelling in words.UNITS[quantity]:
            return words.UNITS[quantity][spelling]
    return "" if spelling in words.NO_UNIT else None


def is_unit(text: str) -> bool:
    return any(unit_of(quantity, text) for quantity in words.UNITS)


def meanings_of(names: Sequence[str]) -> dict[int, Meaning]:
    """The meaning of each column that has one.

    An unknown word that stands in the names of both a core speed and an EGT or N1 tells where they were recorded,
    not what they are. Such a tag is disregarded, and the column ranks below one without it.
    """
    return dict(_meanings_of(tuple(names)))


@lru_cache(maxsize=64)
def _meanings_of(names: tuple[str, ...]) -> list[tuple[int, Meaning]]:
    meanings = {column: meaning for column, name in enumerate(names) if name and (meaning := meaning_of(name))}
    if tags := tags_in(names):
        for column, name in enumerate(names):
            if column not in meanings or meanings[column].unknown_words:
                meaning = meaning_of(name, tags) if set(plain(name).split()) - tags else None
                if meaning and meaning.fit > Fit.DOUBTFUL:
                    meanings[column] = replace(meaning, fit=Fit.SECONDARY)
    return sorted(meanings.items())


def tags_in(names: Sequence[str]) -> frozenset[str]:
    meanings = [meaning for name in names if name and (meaning := meaning_of(name))]

    def unknown_words(*quantities: str) -> frozenset[str]:
        return frozenset().union(*(m.unknown_words for m in meanings if m.quantity in quantities))

    return (unknown_words("n2") & unknown_words("egt", "n1")) - words.NEVER_A_TAG


@lru_cache(maxsize=4096)
def meaning_of(name: str, tags: frozenset[str] = frozenset()) -> Meaning | None:
    """What a column of this name holds, or None if it is nothing of ours. The words in `tags` are disregarded."""
    if len(name) > 120:
        return None
    # pandas renames the second of two like-named columns in this way.
    text = plain(re.sub(r"(?<=\d)(?<![Tt]4)(?<![Tt]49)\.\d$", "", re.sub(r"(?i)\b(r|rev|1)/min\b", "rpm", name)))
    for quantity, pattern in _QUANTITY_PATTERNS.items():
        if (qualifiers := words_beside(pattern, text, tags)) is not None:
            is_station = quantity == "egt" and not pattern.search(re.sub(words.STATION, "", text))
            return qualified(quantity, name, qualifiers, Fit.SECONDARY if is_station else Fit.PRIMARY)
    text = " ".join(word for word in text.split() if word not in tags)
    for quantity, names in words.PLAIN_NAMES.items():
        if re.fullmatch(names, text):
            return Meaning(quantity)
    clock_text = plain(without_zone(name))
    clock_text = re.sub(r"\b(utc|gmt|gps|lcl|local)(?=[a-z]{3})", r"\1 ", clock_text)
    return _clock_meaning([word for word in clock_text.split() if word not in tags])


def position_numbers(positions: set[str]) -> dict[str, int | None]:
    """Engines are numbered from the left."""
    sides = {"": None, "left": 1, "centre": 2, "right": 3 if "centre" in positions else 2}
    return {position: sides[position] if position in sides else int(position) for position in positions}


def words_beside(pattern: re.Pattern[str], text: str, tags: frozenset[str]) -> list[str] | None:
    """The other words of a plain name, or None if the quantity is not in it."""
    if not (match := pattern.search(text)):
        return None
    rest = pattern.sub(" ", f"{text[: match.start()]} {match['prefix'] or ''} {text[match.end() :]}")
    # A rate, a station, an ARINC 429 label or a parameter's number.
    rest = re.sub(r"\b(\d+ ?hz|t5|[a-z]?\d{3,6})\b", "channel", rest)
    return [word for word in re.findall(r"\d+|[^\d\s]+", rest) if word not in tags]


def qualified(quantity: str, name: str, qualifiers: list[str], fit: Fit = Fit.PRIMARY) -> Meaning | None:
    """The meaning of a name, from the words in it beside those of the quantity."""
    # A lane, as in "N2-XB".
    lanes = {lane.lower() for lane in re.findall(r"-([A-Z]{2})$", name)} - words.NEVER_A_TAG
    if words.ANOTHER_QUANTITY.intersection(qualifiers):
        return None
    if quantity == "serial" and words.BOXES.intersection(qualifiers):
        return None
    known_units = words.UNITS.get(quantity, {})
    positions, numbered, units, unknown = [], [], set(), set()
    for previous, word in pairwise(["", *qualifiers]):
        if word == "r" and previous.startswith("deg"):
            unknown.add("rankine")
        elif re.fullmatch("0?[1-8]", word) or word in words.SIDES:
            positions.append(words.SIDES.get(word, word[-1]))
            numbered += positions[-1:] if previous in words.ENGINE_WORDS and word.isdigit() else []
        elif word in known_units:
            units.add(known_units[word])
        elif word in words.SECONDARY or word in lanes:
            fit = min(fit, Fit.SECONDARY)
        elif word not in words.NEUTRAL:
            unknown.add(word)
    if "%" in units:
        units.discard("rpm")
    # In "Eng 2 N2-1" and "Eng1 EGT-R" the second number or side is the sensor's.
    if len(set(positions)) > 1 and len(set(numbered)) == 1:
        positions, fit = numbered, min(fit, Fit.SECONDARY)
    if unknown or len(units) > 1 or len(set(positions)) > 1:
        fit = Fit.DOUBTFUL
    return Meaning(quantity, positions[0] if positions else "", min(units, default=""), fit, frozenset(unknown))


def _clock_meaning(name_words: list[str]) -> Meaning | None:
    parts = set(name_words) - {"utc", "gmt", "date", "time"}
    if len(parts) == 1 and (part := words.CLOCK_PARTS.get(min(parts))) and "time" not in name_words:
        return Meaning(part)
    if not set(name_words).issubset(words.CLOCK_NEUTRAL.union(words.TIME_UNITS, *words.CLOCK_WORDS.values())):
        return None
    units = [words.TIME_UNITS[word] for word in name_words if word in words.TIME_UNITS and "mm" not in name_words]
    unit = units[0] if units else ""
    for quantity, clock_words in words.CLOCK_WORDS.items():
        if clock_words.intersection(name_words):
            return Meaning(quantity, unit=unit)
    return Meaning("time", unit=unit) if units or {"utc", "gmt"}.intersection(name_words) else None
