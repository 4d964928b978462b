"""What the first pass hands to the second: everything that happened to each tally, in order.

The first pass knows no life model and the second no cleaning, and a replay lists the very events that were charged.
"""

import numpy as np

from rotorlife.accumulator._kernel.state import State
from rotorlife.compiled.jit import Record, inlined, unsigned

# Bookkeeping. COPY overwrites the tally `to_row`, and CLOSE fills that row of the closed runs.
BEGIN, COPY, CLOSE = 0, 1, 2
# `times` seconds at `n2_pct` and `egt_c`. Where EGT is NaN, a location that needs it is charged later, as OWED.
SECONDS, OWED = 3, 4
# `times` seconds at that state or at `far_pct` and `far_egt_c`, whichever is worse for each location.
LONG_GAP = 5
# One second at each of `times` rows of the batch, from `batch_row` on.
STEADY = 6
# Between `low_pct` and `n2_pct`.
CYCLE, HOLD = 7, 8

EVENT = np.dtype(
    [
        ("kind", "i4"),
        ("tally", "i4"),
        ("to_row", "i8"),
        ("batch_row", "i8"),
        ("first_s", "i8"),
        ("last_s", "i8"),
        ("times", "f8"),
        ("n2_pct", "f8"),
        ("egt_c", "f8"),
        ("low_pct", "f8"),
        ("far_pct", "f8"),
        ("far_egt_c", "f8"),
    ],
    align=True,
)


@inlined
def add(state: State, kind: int, index: int) -> Record:
    """The next event, whose other fields are left for the caller to fill."""
    usage = state.usage[0]
    event = state.events[unsigned(usage.events)]
    usage.events += 1
    event.kind, event.tally = kind, index
    return event


@inlined
def add_time(state: State, kind: int, index: int, first_s: int, last_s: int, n2_pct: float, egt_c: float) -> Record:
    event = add(state, kind, index)
    event.first_s, event.last_s, event.times = first_s, last_s, last_s + 1 - first_s
    event.n2_pct, event.egt_c = n2_pct, egt_c
    return event
