"""Where each part has been."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rotorlife.errors import ConfigError
from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._records import EVER_S, OPEN_END_S, Installation, OpeningBalance
from rotorlife.profile import EngineProfiles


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


def part_lives(fleet: Fleet, profiles: EngineProfiles, engines: Iterable[str]) -> list[PartLife]:
    """Every part that the fleet file knows, and one without a serial wherever these engines have no other now."""
    _require_known_parts(fleet, profiles)
    by_serial: dict[tuple[str, str], list[Installation]] = defaultdict(list)
    vacant_from_s: dict[tuple[str, str], int] = {}
    for installation in sorted(fleet.installations, key=lambda installation: installation.first_s):
        by_serial[installation.part, installation.serial].append(installation)
        vacant_from_s[installation.engine, installation.part] = installation.end_s
    balances = {(it.part, it.serial, it.engine): it for it in fleet.opening_balances}

    lives = []
    for (part, serial), installations in by_serial.items():
        _require_one_model(installations, profiles)
        stays = [Stay(it.engine, it.first_s, it.end_s) for it in installations]
        lives.append(_life(part, serial, stays, balances.get((part, serial, None)), installations))
    unnamed = {(engine, part) for engine in engines for part in profiles.of(engine).parts}
    for engine, part in sorted(unnamed | {(engine, part) for part, _, engine in balances if engine is not None}):
        if (first_s := vacant_from_s.get((engine, part), EVER_S)) != OPEN_END_S:
            lives.append(_life(part, None, [Stay(engine, first_s, OPEN_END_S)], balances.get((part, None, engine))))
    return [life._replace(is_opening_outdated=True) if _is_outdated(life, profiles) else life for life in lives]


def _is_outdated(life: PartLife, profiles: EngineProfiles) -> bool:
    if life.opening is None or life.opening.damage is None:
        return False
    locations = profiles.of(life.last_engine).parts[life.part].locations.values()
    is_confirmed = life.opening.profile_hash == profiles.hash_of(life.last_engine)
    return not is_confirmed and any(location.reprice_balances for location in locations)


def _life(
    part: str,
    serial: str | None,
    stays: list[Stay],
    opening: OpeningBalance | None,
    installations: Sequence[Installation] = (),
) -> PartLife:
    fitted_s = [stay.first_s for stay in stays]
    if opening is not None:
        stays = [stay._replace(first_s=min(max(stay.first_s, opening.at_s), stay.end_s)) for stay in stays]
    # A part that is modified gets a new number, so the latest record governs.
    numbers = [it.part_number for it in (opening, *installations) if it is not None and it.part_number]
    scrapped = any(it.scrapped for it in installations)
    return PartLife(part, serial, stays, opening, scrapped, fitted_s, numbers[-1] if numbers else None)


def _require_known_parts(fleet: Fleet, profiles: EngineProfiles) -> None:
    for records in (fleet.installations, fleet.opening_balances):
        for record in records:
            if record.engine is not None and record.part not in (profile := profiles.of(record.engine)).parts:
                raise ConfigError(
                    f'{record.where}: engine "{record.engine}" has no part "{record.part}"; '
                    f'its profile "{profile.name}" has {", ".join(profile.parts)}'
                )
    known = {part for profile in profiles.by_hash.values() for part in profile.parts}
    for part in sorted(fleet.levels.keys() - known - {"default"}):
        raise ConfigError(f"{fleet.files[0]}: levels.{part}: no profile has that part, only {', '.join(sorted(known))}")


def _require_one_model(installations: list[Installation], profiles: EngineProfiles) -> None:
    """Damage under two profiles can be added up only if it is the damage of the same locations."""
    first, *others = installations
    for other in others:
        one, another = profiles.of(first.engine), profiles.of(other.engine)
        if one.parts[first.part].locations.keys() != another.parts[first.part].locations.keys():
            raise ConfigError(
                f'{other.where}: {other.part} "{other.serial}" moves from profile "{one.name}" to "{another.name}", '
                "in which it has other locations"
            )
