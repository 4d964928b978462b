"""A fit is of a profile, and a fleet file speaks of engine types. What to say where the two differ."""

from collections.abc import Collection, Iterator

from rotorlife.fleet import Fleet
from rotorlife.profile import EngineProfiles


def warnings(engines: Collection[str], fleet: Fleet, stored: EngineProfiles) -> Iterator[str]:
    """`engines` are those whose runs the fit has used."""
    if stale := _stale(engines, fleet, stored):
        yield (
            f'{len(stale)} engine(s) in this fit, such as "{stale[0]}", are not kept under the profile that the fleet '
            "file names. The fit goes by the store's profiles, and so may mix engine types. Run `rotorlife recompute`, "
            "and fit again."
        )


def notes(engines: Collection[str], fleet: Fleet, stored: EngineProfiles) -> Iterator[str]:
    """The profile of a type is changed in the fleet file. `recompute --profile` would change other engines instead."""
    if _stale(engines, fleet, stored):  # The types may not be those of the fit.
        return
    listed = [engine for engine in fleet.engines if engine.serial in engines]
    if len(types := sorted({engine.type for engine in listed if engine.type is not None})) > 1:
        yield f"The engine types {', '.join(types)} share a profile, so they are fitted as one."
    if typed := [engine for engine in listed if fleet.profiles[engine.serial] is not None]:
        tables = ", ".join(sorted({f"[engine_types.{engine.type}]" for engine in typed}))
        how = (
            "without --profile, which would give it to other engines instead"
            if len(typed) == len(engines)
            else "with --profile as well, for the engines in this fit whose type names no profile"
        )
        yield f"To use the new profile, name it under {tables} in the fleet file. Then run `rotorlife recompute` {how}."


def _stale(engines: Collection[str], fleet: Fleet, stored: EngineProfiles) -> list[str]:
    wanted = stored.assigning(fleet.profiles)
    return sorted(engine for engine in engines if wanted.of(engine) != stored.of(engine))
