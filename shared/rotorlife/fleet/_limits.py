"""The approved limit of each part."""

import math
from collections.abc import Sequence

from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._names import part_words
from rotorlife.fleet._records import Statement
from rotorlife.profile import Profile


class Limits:
    def __init__(self, fleet: Fleet) -> None:
        self._listed: dict[tuple[tuple[str, ...] | None, str | None], int] = {}
        for it in fleet.limits:
            key = part_words(it.part) if it.part else None, it.part_number
            self._listed[key] = min(it.approved_cycles, self._listed.get(key, it.approved_cycles))
        numbers = {(it.part, it.serial): it.part_number for it in fleet.installations}
        self._of_others: dict[str, int] = {}
        for balance in fleet.opening_balances:
            number = balance.part_number or numbers.get((balance.part, balance.serial or ""))
            if number and (limit := balance.approved_cycles):
                self._of_others[number] = min(limit, self._of_others.get(number, limit))

    def of(self, part: str, number: str | None, statements: Sequence[Statement], profile: Profile) -> float:
        """In cycles, and infinite if there is none. `statements` are the part's own, in time order.

        It is the lower of what was last stated for the part and what `limits` has for its number, or else for its name.
        Without either it is the lowest that is stated for another part of that number, and at last the profile's.
        """
        found = [it.approved_cycles for it in statements if it.approved_cycles][-1:]
        if self._listed:
            keys = (part_words(part), number), (None, number), (part_words(part), None)
            by_number = [self._listed[key] for key in keys[:2] if number and key in self._listed]
            found += by_number or [self._listed[key] for key in keys[2:] if key in self._listed]
        of_profile = profile.parts[part].approved_cycles if part in profile.parts else None
        return min(found, default=None) or self._of_others.get(number or "") or of_profile or math.inf
