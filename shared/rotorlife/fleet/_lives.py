"""Where each part has been."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from rotorlife.errors import ConfigError
from rotorlife.fleet._contradictions import contradictions_of_parts, refuse
from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._limits import Limits
from rotorlife.fleet._names import matching_part
from rotorlife.fleet._records import EVER_S, OPEN_END_S, Installation, OpeningBalance, PartReading
from rotorlife.profile import EngineProfiles, Profile

OfPart = TypeVar("OfPart", Installation, OpeningBalance, PartReading)


class Stay(NamedTuple):
    """A part is charged for the runs of `engine` that begin from `first_s` up to, but not including, `end_s`."""

    engine: str
    first_s: int
    end_s: int


class PartLife(NamedTuple):
    part: str
    serial: str | None
    stays: list[Stay]
    """In time order, and never empty. What the opening balance covers has been cut off, which can leave no time."""
    opening: OpeningBalance | None
    scrapped: bool
    fitted_s: list[int]
    """When each stay began, before that cut."""
    part_number: str | None = None
    is_opening_outdated: bool = False
    """Its opening damage is not known to hold under the constants that have been fitted."""
    is_modelled: bool = True
    """If not, it is counted by cycles alone."""
    approved_cycles: float = math.inf
    readings: Sequence[PartReading] = ()
    """In time order."""

    @property
    def last_engine(self) -> str:
        return self.stays[-1].engine

    @property
    def is_opening_unpriced(self) -> bool:
        """Whether the cycles of its opening balance must be charged like recorded flights."""
        return self.opening is not None and (self.opening.damage is None or self.is_opening_outdated)

    @property
    def is_installed(self) -> bool:
        return self.stays[-1].end_s == OPEN_END_S

    @property
    def allowed_cycles(self) -> float:
        """The cycles since new at which it runs out: its limit, or fewer if its balance states a lower remainder."""
        if self.opening is None or self.opening.remaining_cycles is None:
            return self.approved_cycles
        stated = self.opening.cycles + self.opening.remaining_cycles
        if self.opening.approved_cycles is None:
            return min(self.approved_cycles, stated)
        return self.approved_cycles - max(self.opening.approved_cycles - stated, 0)

    @property
    def left_at_reading(self) -> float:
        """The cycles that its latest reading leaves it. Infinite without one."""
        if not self.readings:
            return math.inf
        last = self.readings[-1]
        return min(
            self.approved_cycles - last.cycles, math.inf if last.remaining_cycles is None else last.remaining_cycles
        )


def part_lives(fleet: Fleet, profiles: EngineProfiles, engines: Iterable[str]) -> list[PartLife]:
    """Every part that the fleet file knows, and one without a serial wherever these engines have no other now.

    Parts have the names that their profiles give them. Raises ConfigError for one with neither a model nor a limit.
    """
    fleet = _with_names_of_profiles(fleet, profiles)
    _require_known_names(fleet, profiles)
    by_serial: dict[tuple[str, str], list[Installation]] = defaultdict(list)
    last_in_place: dict[tuple[str, str], Installation] = {}
    for installation in sorted(fleet.installations, key=lambda installation: installation.first_s):
        by_serial[installation.part, installation.serial].append(installation)
        last_in_place[installation.engine, installation.part] = installation
    balances, limits = {(it.part, it.serial, it.engine): it for it in fleet.opening_balances}, Limits(fleet)
    readings: dict[tuple[str, str], list[PartReading]] = defaultdict(list)
    for reading in sorted(fleet.part_readings, key=lambda reading: reading.time_s):
        readings[reading.part, reading.serial].append(reading)

    named: dict[tuple[str, str], PartLife] = {}
    for (part, serial), installations in by_serial.items():
        _require_one_model(installations, profiles)
        stays = [Stay(it.engine, it.first_s, it.end_s) for it in installations]
        life = _life(part, serial, stays, balances.get((part, serial, None)), installations, readings[part, serial])
        named[part, serial] = _under_profile(life, profiles, limits, installations[-1].where)
    lives, engines = list(named.values()), set(engines)
    unnamed = {(engine, part) for engine in engines for part in profiles.of(engine).parts}
    unnamed |= {place for place in last_in_place if place[0] in engines}
    for engine, part in sorted(unnamed | {(engine, part) for part, _, engine in balances if engine is not None}):
        before, opening = last_in_place.get((engine, part)), balances.get((part, None, engine))
        if before is None and opening is None:  # Most parts of a large fleet, so no step is spent on them.
            limit = limits.of(part, None, (), profiles.of(engine))
            lives.append(
                PartLife(part, None, [Stay(engine, EVER_S, OPEN_END_S)], None, False, [EVER_S], approved_cycles=limit)
            )
        elif before is None or before.end_s != OPEN_END_S:
            life = _life(part, None, [Stay(engine, before.end_s if before else EVER_S, OPEN_END_S)], opening)
            if before is not None:  # Nothing better is known of its successor.
                life = life._replace(approved_cycles=named[part, before.serial].approved_cycles)
            lives.append(_under_profile(life, profiles, limits, opening.where if opening else ""))
    return lives


def _life(
    part: str,
    serial: str | None,
    stays: list[Stay],
    opening: OpeningBalance | None,
    installations: Sequence[Installation] = (),
    readings: Sequence[PartReading] = (),
) -> PartLife:
    fitted_s = [stay.first_s for stay in stays]
    if opening is not None:
        stays = [stay._replace(first_s=min(max(stay.first_s, opening.at_s), stay.end_s)) for stay in stays]
    # A part that is modified gets a new number, so the latest record governs.
    numbered = [(EVER_S, opening), *((it.first_s, it) for it in installations), *((it.time_s, it) for it in readings)]
    numbers = [it.part_number for _, it in sorted(numbered, key=lambda pair: pair[0]) if it and it.part_number]
    scrapped = any(it.scrapped for it in installations)
    return PartLife(
        part, serial, stays, opening, scrapped, fitted_s, numbers[-1] if numbers else None, readings=readings
    )


def _under_profile(life: PartLife, profiles: EngineProfiles, limits: Limits, where: str) -> PartLife:
    """With its limit, and what its profile has to say of it."""
    profile, opening = profiles.of(life.last_engine), life.opening
    limit = limits.of(life.part, life.part_number, [opening, *life.readings] if opening else (), profile)
    if limit == math.inf:
        has_remainder = opening is not None and opening.remaining_cycles is not None
        limit = max(life.allowed_cycles, 1) if has_remainder else life.approved_cycles
    if life.part in profile.parts:
        return life._replace(approved_cycles=limit, is_opening_outdated=_is_outdated(life, profiles))
    if limit == math.inf:
        raise ConfigError(
            f'{where}: engine "{life.last_engine}" has no part "{life.part}"; its profile "{profile.name}" has '
            f"{', '.join(profile.parts)}. To count another part by its cycles, give its `approved_cycles` under "
            "`limits` or in its opening balance"
        )
    if opening is not None and opening.damage:
        raise ConfigError(
            f'{opening.where}: profile "{profile.name}" has no model of "{life.part}", so its damage would count for '
            f"nothing. Give it `remaining_cycles` instead, or one of the names {', '.join(profile.parts)}"
        )
    return life._replace(approved_cycles=limit, is_modelled=False)


def _is_outdated(life: PartLife, profiles: EngineProfiles) -> bool:
    if life.opening is None or life.opening.damage is None:
        return False
    locations = profiles.of(life.last_engine).parts[life.part].locations.values()
    is_confirmed = life.opening.profile_hash == profiles.hash_of(life.last_engine)
    return not is_confirmed and any(location.reprice_balances for location in locations)


def _with_names_of_profiles(fleet: Fleet, profiles: EngineProfiles) -> Fleet:
    """The fleet file is read without its store, so `hpt_disk` can become the profile's `hpt_disc` only here."""
    modelled = {part for profile in profiles.by_hash.values() for part in profile.parts}
    written = {it.part for records in (fleet.installations, fleet.opening_balances) for it in records}
    names = {name: found for name in written - modelled if (found := matching_part(name, modelled))}
    if not names:
        return fleet

    def renamed(records: Sequence[OfPart]) -> list[OfPart]:
        return [it.model_copy(update={"part": names[it.part]}) if it.part in names else it for it in records]

    fleet = replace(
        fleet,
        installations=renamed(fleet.installations),
        opening_balances=renamed(fleet.opening_balances),
        part_readings=renamed(fleet.part_readings),
    )
    refuse(contradictions_of_parts(fleet))
    return fleet


def _require_known_names(fleet: Fleet, profiles: EngineProfiles) -> None:
    known = {part for profile in profiles.by_hash.values() for part in profile.parts}
    known |= {it.part for records in (fleet.installations, fleet.opening_balances) for it in records}
    for part in sorted(fleet.levels.keys() - known - {"default"}):
        raise ConfigError(f"{fleet.files[0]}: levels.{part}: no profile has that part, only {', '.join(sorted(known))}")
    for limit in fleet.limits:
        if limit.part is not None and matching_part(limit.part, known) is None:
            raise ConfigError(f'{limit.where}: no engine has a part "{limit.part}", only {", ".join(sorted(known))}')


def _require_one_model(installations: list[Installation], profiles: EngineProfiles) -> None:
    """Damage under two profiles can be added up only if it is the damage of the same locations."""
    first, *others = installations

    def locations(profile: Profile) -> set[str]:
        return set(profile.parts[first.part].locations if first.part in profile.parts else ())

    for other in others:
        one, another = profiles.of(first.engine), profiles.of(other.engine)
        if locations(one) != locations(another):
            raise ConfigError(
                f'{other.where}: {other.part} "{other.serial}" moves from profile "{one.name}" to "{another.name}", '
                "in which it has other locations"
            )
