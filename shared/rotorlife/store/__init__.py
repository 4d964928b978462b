"""The store stage: an archive of raw samples, and the damage history that follows from it.

The history is always computed from the archive, so it depends on the set of samples and on nothing else.
Any number of processes may write to one store. docs/store.md describes the files.
"""

from rotorlife.store._fleet_link import link_fleet, linked_fleet
from rotorlife.store._history_groups import history_in_groups
from rotorlife.store._level_changes import CHANGE_SCHEMA, append_changes
from rotorlife.store._periods import Period
from rotorlife.store._rebuild import rebuilding
from rotorlife.store._store import Store

__all__ = [
    "CHANGE_SCHEMA",
    "Period",
    "Store",
    "append_changes",
    "history_in_groups",
    "link_fleet",
    "linked_fleet",
    "rebuilding",
]
