"""What the cleaner notes about the values that it accepts, for a block of steady samples at once.

Where a plateau begins depends on the one before, so following them all is slow. But a stride, a step of more than twice
the jitter, ends any plateau. Those before a block's last stride need not be known.
"""

import numpy as np

from rotorlife.accumulator._kernel.batch import Floats
from rotorlife.accumulator._kernel.scans import first_apart, last_step_over
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import EGT, N2
from rotorlife.accumulator._kernel.tally import note_egt_move
from rotorlife.accumulator._kernel.verdicts import LONG_PLATEAU_SHARE
from rotorlife.compiled.jit import Record, any_int, inlined

# In jitters, with a margin for rounding.
_STRIDE = 2 + 1e-9
# Two values that lie within this share of a change around a third differ by less than the change.
_UNDER_HALF = 0.49


@inlined
def _rows_in_step(values: Floats, others: Floats, seen: float, witness: float, jitter: float, change: float) -> int:
    """How many rows pass before the others may have moved by `change` between two strides of the values.

    On the present plateau, the other channel has also shown `seen` and the witness.
    """
    stride, beside = any_int(0), seen if np.isnan(witness) else 0.5 * (seen + witness)
    if abs(seen - beside) > _UNDER_HALF * change:
        return 0
    while True:
        stray = first_apart(others, stride, beside, _UNDER_HALF * change)
        if stray == len(others):
            return stray
        before, stride = stride, last_step_over(values, stray + 1, _STRIDE * jitter)
        if stride == before:
            return stray
        beside = others[stride]


@inlined
def undoubted_rows(n2: Record, egt: Record, setup: Setup, first_s: int, n2_pct: Floats, egt_c: Floats) -> int:
    """How many rows can be taken before one channel has moved enough to suggest that the other is stuck."""
    rules, n2_limits, egt_limits = setup.rules[0], setup.channel_rules[N2], setup.channel_rules[EGT]
    if max(n2.good, n2_pct[0]) < rules.idle_min_pct:
        return len(n2_pct)
    change_pct = egt_limits.witness_change
    if first_s + len(n2_pct) - egt.changed_s > rules.plateau_s:
        change_pct *= LONG_PLATEAU_SHARE
    rows = _rows_in_step(egt_c, n2_pct, n2_pct[0], egt.witness, egt_limits.jitter, change_pct)
    return _rows_in_step(n2_pct, egt_c[:rows], egt.good, n2.witness, n2_limits.jitter, n2_limits.witness_change)


@inlined
def _follow(channel: Record, jitter: float, first_s: int, values: Floats) -> None:
    stride = last_step_over(values, len(values), _STRIDE * jitter)
    row = stride if stride else first_apart(values, stride, channel.plateau, jitter)
    while row < len(values):
        channel.plateau, channel.plateau_s, channel.witness = values[row], first_s + row, np.nan
        row = first_apart(values, row + 1, values[row], jitter)


@inlined
def _choose_witnesses(n2: Record, egt: Record, setup: Setup, first_s: int, n2_pct: Floats, egt_c: Floats) -> None:
    """As `_is_stuck` does, for the plateaus that the block ends on. Those of earlier ones are of no more use."""
    rules, first = setup.rules[0], max(n2.plateau_s + 1 - first_s, 0)
    settled = n2.plateau_s + setup.channel_rules[N2].witness_after_s - first_s
    last_settling = min(settled, len(n2_pct)) - 1
    if last_settling > first and n2_pct[last_settling - 1] > rules.idle_max_pct:
        first = last_settling
    for row in range(first, len(n2_pct)):
        if row >= settled and not np.isnan(n2.witness):
            break
        last_pct, last_c = (n2_pct[row - 1], egt_c[row - 1]) if row else (n2.good, egt.good)
        if last_pct < rules.idle_min_pct and row:  # Then so are all the others.
            break
        if last_pct > rules.idle_max_pct or (last_pct >= rules.idle_min_pct and not n2.witness <= last_c):
            n2.witness = last_c
    first = max(egt.plateau_s + 1 - first_s, 0)
    if np.isnan(egt.witness) and first < len(n2_pct) and n2_pct[first] >= rules.idle_min_pct:
        egt.witness = n2_pct[first]


@inlined
def _accept(channel: Record, first_s: int, values: Floats) -> None:
    changed, last = last_step_over(values, len(values), 0.0), len(values) - 1
    if changed or values[0] != channel.good:
        channel.changed_s = first_s + changed
    channel.slope_per_s = values[last] - (values[last - 1] if last else channel.good)
    channel.good_s, channel.good, channel.cadence_s = first_s + last, values[last], 1


@inlined
def accept_all(n2: Record, egt: Record, setup: Setup, first_s: int, n2_pct: Floats, egt_c: Floats) -> None:
    """For undoubted rows, all on one side of `idle_min_pct`."""
    _follow(n2, setup.channel_rules[N2].jitter, first_s, n2_pct)
    _follow(egt, setup.channel_rules[EGT].jitter, first_s, egt_c)
    _choose_witnesses(n2, egt, setup, first_s, n2_pct, egt_c)
    _accept(n2, first_s, n2_pct)
    _accept(egt, first_s, egt_c)


@inlined
def note_egt_moves(run: Record, rules: Record, n2_pct: Floats, egt_c: Floats) -> None:
    """`note_egt_move` for every row."""
    row = first_apart(egt_c, any_int(0), run.moved_egt_c, rules.egt_jitter_c)
    while row < len(egt_c):
        note_egt_move(run, rules, n2_pct[row], egt_c[row])
        row = first_apart(egt_c, row + 1, egt_c[row], rules.egt_jitter_c)
