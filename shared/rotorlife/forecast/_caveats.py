"""What has to be said beside any figure from a store."""

from rotorlife.profile import Profile
from rotorlife.store import Store


def uncalibrated_notes(profile: Profile) -> list[str]:
    warning = f"Profile {profile.name} is uncalibrated: do not plan maintenance on these figures."
    return [] if profile.calibrated else [warning]


def caveats_of(store: Store) -> list[str]:
    profiles, notes = store.profiles, []
    flown = {profiles.hash_of(engine) for engine in store.engines()} if profiles.assigned else {profiles.default_hash}
    for profile in (profiles.by_hash[name] for name in sorted(flown)):
        notes += uncalibrated_notes(profile)
        if advisory := [".".join(account) for account in profile.accounts() if profile.is_advisory(account)]:
            notes.append(f"Advisory, so shown but not counted against the part: {', '.join(advisory)}.")
    if waiting := len(set(store.pending().engine)):
        notes.append(f"{waiting} engine(s) have samples not counted yet: a run is open, or an ingest has not finished.")
    return notes
