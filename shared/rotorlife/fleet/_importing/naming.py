"""The fleet file's name for each part of a status sheet."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import count

from rotorlife.fleet._names import matching_part, module_in, names_a_module, part_name, part_words, serial_spelling
from rotorlife.fleet._records import Installation
from rotorlife.formats.status_sheets import SheetPart


def names_of(
    parts: Sequence[SheetPart], installed: Sequence[Installation], modelled: Collection[str], given: Mapping[str, str]
) -> list[str]:
    """A different one for each. `installed` is what the engine is known to have had; `given` is by description.

    A serial that the engine is known to have keeps its name, however this sheet describes it.
    """
    repeats = Counter(part_words(part.description) for part in parts)
    described = [_in_full(part, repeats[part_words(part.description)] > 1) for part in parts]
    known = list(dict.fromkeys([*modelled, *(it.part for it in installed)]))
    chosen = {part_words(description): name for description, name in given.items()}
    names: list[str | None] = [None] * len(parts)
    for row, part in enumerate(parts):
        name = _by_serial(part, parts, installed)
        name = name or chosen.get(part_words(described[row])) or chosen.get(part_words(part.description))
        names[row] = None if name in names else name
    for row, description in enumerate(described):
        if names[row] is None:
            own = [it.part for it in installed]
            name = matching_part(description, own) or matching_part(description, known)
            name = name or _only_stage(description, described, modelled) or part_name(description)
            numbered = (name if number == 1 else f"{name}_no_{number}" for number in count(1))
            names[row] = next(it for it in numbered if all(part_words(it) != part_words(n) for n in names if n))
    return [name for name in names if name]


def _in_full(part: SheetPart, is_repeated: bool) -> str:
    """`Disk` under the sub-heading `HPT Module` is `hpt Disk`."""
    if names_a_module(part.description):
        return part.description
    return f"{module_in(part.module) or part.module * is_repeated} {part.description}".strip()


def _by_serial(part: SheetPart, parts: Sequence[SheetPart], installed: Sequence[Installation]) -> str | None:
    spelling = serial_spelling(part.serial or "")
    names = {it.part for it in installed if spelling and serial_spelling(it.serial) == spelling}
    is_unique = sum(serial_spelling(it.serial or "") == spelling for it in parts) == 1
    return names.pop() if is_unique and len(names) == 1 else None


def _only_stage(description: str, described: Sequence[str], modelled: Collection[str]) -> str | None:
    """`HPT Stage 1 Disk` is the profile's `hpt_disc` if the sheet has no other such disc."""

    def unnumbered(text: str) -> list[str]:
        return [word for word in part_words(text) if not word.isdigit()]

    is_alone = sum(unnumbered(it) == unnumbered(description) for it in described) == 1
    is_first = [word for word in part_words(description) if word.isdigit()] == ["1"]
    return matching_part(" ".join(unnumbered(description)), modelled) if is_alone and is_first else None
