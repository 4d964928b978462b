"""The store stage: an archive of raw samples, and the damage history that follows from it.

The history is always computed from the archive, so it depends on the samples and corrections, and nothing else.
Any number of processes may write to one store. docs/store.md describes the files.
"""

from rotorlife.store._archive import shard_number
from rotorlife.store._catalogue import RecordingEntry
from rotorlife.store._comparing import differing_runs
from rotorlife.store._correcting import Corrector, correcting
from rotorlife.store._corrections import Correction, in_force
from rotorlife.store._fleet_link import fleet_for, link_fleet, linked_fleet
from rotorlife.store._history_groups import history_in_groups
from rotorlife.store._periods import Period
from rotorlife.store._rebuild import rebuilding
from rotorlife.store._store import Store
from rotorlife.store._verifying import check

__all__ = [
    "Correction",
    "Corrector",
    "Period",
    "RecordingEntry",
    "Store",
    "check",
    "correcting",
    "differing_runs",
    "fleet_for",
    "history_in_groups",
    "in_force",
    "link_fleet",
    "linked_fleet",
    "rebuilding",
    "shard_number",
]
