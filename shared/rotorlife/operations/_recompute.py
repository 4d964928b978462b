"""Rebuilding the history under other profiles, and what that changes for each part."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import get_args

import pandas as pd

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet, part_lives
from rotorlife.forecast import STATUS_COLUMNS, record_levels, remaining_life
from rotorlife.operations._changes import parts_compared
from rotorlife.profile import EngineProfiles, Profile, load_profile
from rotorlife.store import Period, Store, link_fleet, rebuilding


def recompute(
    store: str | Path,
    profile: Profile | str | Path | None = None,
    fleet: Fleet | str | Path | None = None,
    dry_run: bool = False,
    on_progress: Callable[[int], None] = lambda shards: None,
    history_files: Period | None = None,
) -> pd.DataFrame:
    """Compute every run again from the archive, and return each part's figures `_before` and `_after`.

    `store` is the store's folder. `fleet` is a fleet or its file, and by default the store's own. With `dry_run`
    nothing changes. `on_progress` is called with the number of shards done.

    `profile` replaces the store's own; engines whose type names one in the fleet file take that. The history changes in
    one step or not at all, and work that was interrupted is resumed. `attrs["notes"]` says what was left as it was.
    `history_files` is what each file of the history covers from now on, "month" or "day". Samples that came with a
    position go to the engine that the fleet file now has there.
    """
    if history_files not in (None, *get_args(Period)):
        raise ConfigError(f'history_files "{history_files}" is not one of {", ".join(get_args(Period))}')
    opened = Store(store)
    records = opened.fleet(fleet)
    chosen = profile if profile is None or isinstance(profile, Profile) else load_profile(profile)
    profiles, notes = _planned(opened.profiles, chosen, records), []
    part_lives(records, profiles, ())  # Refuses a fleet file that does not suit them before the long work.
    if chosen is not None and (others := [it for it in profiles.assigned if profiles.of(it) != chosen]):
        advice = "take their profile from their type in the fleet file. Name the new one there to change it"
        if (flown := set(opened.engines())) and flown <= set(others):
            raise ConfigError(f"all engines of {store} {advice}, and leave out --profile")
        notes.append(f"{len(others)} engine(s) {advice}.")
    done = count(1)
    with rebuilding(opened, profiles, history_files, records) as rebuild:
        notes += [f'Samples of "{it.engine}" go to "{it.to_engine}", since {it.reason}.' for it in rebuild.remounts]
        rebuild.catch_up(lambda: on_progress(next(done)))
        rebuild.require_no_run_lost()
        try:
            before = remaining_life(opened, records).parts
        except ConfigError as error:
            before = pd.DataFrame(columns=STATUS_COLUMNS)
            notes.append(f"There are no figures from before: {error}")
        rebuild.catch_up()
        if dry_run:
            after = remaining_life(rebuild.staged, records).parts
            rebuild.discard()
        else:
            if records.files:
                link_fleet(opened.path, records.files[0])
            rebuild.swap_in()
            opened.settle_abandoned()
            after = record_levels(opened, records, afresh=bool(rebuild.remounts))[0].parts
    changes = parts_compared(before, after)
    changes.attrs["notes"] = notes
    return changes


def _planned(now: EngineProfiles, profile: Profile | None, fleet: Fleet) -> EngineProfiles:
    return (now if profile is None else now.with_default(profile)).assigning(fleet.profiles)
