"""The kernel's state: arrays with one element per engine, and named fields."""

from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Integers
from rotorlife.compiled.jit import Records
from rotorlife.profile import LONGEST_SHORT_GAP_S, LONGEST_SPIKE_S

# The time of what has not happened, and the `closed_s` of a run that the end of the data closed.
NEVER_S = -(2**60)
END_OF_DATA_S = 2**60

# The longest gap of an ordinary slow recording (0.25 Hz).
SLOWEST_STEP_S = 4

# The channels of an engine.
N2, EGT = 0, 1

# The tallies of an engine. After an interruption at idle, BEFORE and AFTER hold the two runs that WHOLE
# turns out to be if the engine takes off again.
WHOLE, BEFORE, AFTER = 0, 1, 2
TALLIES = 3

QUEUE_ROWS = LONGEST_SHORT_GAP_S + LONGEST_SPIKE_S + 4

ENGINE = np.dtype(
    [
        ("newest_s", "i8"),
        # The raw signs of life, which decide where one stretch of data ends and the next begins.
        ("turning_s", "i8"),
        ("turning_pct", "f8"),
        ("stopped_s", "i8"),
        # Cleaned N2.
        ("off_s", "i8"),
        ("measured_s", "i8"),
        ("measured_pct", "f8"),
        ("measured_step_s", "i8"),
        ("interruption_s", "i8"),  # Length of the one between BEFORE and AFTER, or 0.
        # What the rows without N2 have shown since the last one that had it.
        ("blind_flags", "i8"),
        ("blind_egt_max_c", "f8"),
        ("blind_lit_s", "i8"),
        # While no run is open: rows in which EGT alone shows the engine at work.
        ("unseen_rows", "i8"),
        ("unseen_first_s", "i8"),
        ("unseen_last_s", "i8"),
        ("unseen_coolest_c", "f8"),
        ("unseen_hottest_c", "f8"),
        # A second later than `newest_s`, while later rows may still add to it.
        ("has_open_second", "?"),
        ("open_s", "i8"),
        ("open_pct", "f8"),
        ("open_egt_c", "f8"),
        ("open_marks", "i8"),
        # Rows that the cleaner still holds back.
        ("queued", "i8"),
        ("queue_s", "i8", QUEUE_ROWS),
        ("queue_flags", "i8", QUEUE_ROWS),
    ],
    align=True,
)

CHANNEL = np.dtype(
    [
        ("good_s", "i8"),  # The last value accepted.
        ("good", "f8"),
        ("cadence_s", "i8"),  # The shortest step between accepted values.
        ("change_cadence_s", "i8"),  # Of N2: the shortest between changes of value.
        ("slope_per_s", "f8"),  # Into the last value accepted.
        ("plateau", "f8"),  # The value around which the channel has only jittered, and since when.
        ("plateau_s", "i8"),
        ("changed_s", "i8"),  # Of N2, only until `change_cadence_s` is 1.
        ("stale_until_s", "i8"),
        ("witness", "f8"),  # The other channel's value early in the present plateau.
        ("witness_moved_s", "i8"),
        ("stuck", "?"),
        ("judged", "i8"),  # Queued rows that have their verdict.
        ("queue", "f8", QUEUE_ROWS),
    ],
    align=True,
)

TALLY = np.dtype(
    [
        ("open", "?"),
        ("flown", "?"),
        ("partial", "?"),
        ("flags", "i8"),
        ("start_s", "i8"),
        ("last_s", "i8"),
        ("last_pct", "f8"),
        ("last_egt_c", "f8"),
        ("n2_max_pct", "f8"),
        ("egt_max_c", "f8"),
        ("n2_over_limit_s", "i8"),
        ("egt_over_limit_s", "i8"),
        ("takeoff_pct", "f8"),  # What proves that AFTER has taken off, and the time spent there.
        ("takeoff_s", "i8"),
        ("spool_down_pct", "f8"),  # The lowest speed since falling below idle.
        # Per channel: the last second measured, and the seconds that were not.
        ("measured_s", "i8", 2),
        ("between_s", "i8", 2),  # In steps that a slow recording also has.
        ("missing_s", "i8", 2),
        # What is known about EGT, for charging the seconds that lack it.
        ("edge_egt_c", "f8"),
        ("edge_pct", "f8"),  # The speed when EGT last moved, to `moved_egt_c`.
        ("moved_egt_c", "f8"),
        ("blind_egt_c", "f8"),  # The hottest EGT in a gap of N2 that was hotter than its edges.
        ("vouched_pct", "f8"),
        ("vouched_egt_c", "f8"),
        ("owed_s", "i8"),
        ("owed_since_s", "i8"),
        ("owed_pct", "f8"),
        # The hold in progress, which ends at the last second charged. `hold_high_pct` is 0 if there is none.
        ("hold_since_s", "i8"),
        ("hold_low_pct", "f8"),
        ("hold_high_pct", "f8"),
        ("depth", "i8"),
        # Set when the run closes.
        ("slot", "i8"),
        ("closed_s", "i8"),
    ],
    align=True,
)

# The part of the shared array of points that holds a tally's residue.
ROOM = np.dtype([("first", "i8"), ("size", "i8")])

USAGE = np.dtype([("points", "i8"), ("largest_room", "i8"), ("closed", "i8"), ("events", "i8")])

# What one tally has been charged by one mechanism at one location.
BALANCE = np.dtype(
    [
        ("damage", "f8"),
        ("untested_damage", "f8"),  # The part that lies outside the tests behind the model.
        ("overloaded", "?"),
    ],
    align=True,
)


class State(NamedTuple):
    engines: Records  # ENGINE [slot]
    channels: Records  # CHANNEL [slot, channel]
    tallies: Records  # TALLY [slot * TALLIES + tally]
    rooms: Records  # ROOM, likewise
    balances: Records  # BALANCE [slot * TALLIES + tally, account]
    points: Records  # POINT
    closed: Records  # TALLY, the runs that this call closed
    closed_balances: Records
    usage: Records  # USAGE [1]
    # Working space, which holds nothing between batches.
    events: Records  # EVENT, not charged yet
    turns: Integers  # For `find_turns`
