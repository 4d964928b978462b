"""The second pass: the events are priced by the life models, and added to their tallies' balances."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.events import BEGIN, CLOSE, COPY, CYCLE, HOLD, LONG_GAP, OWED, SECONDS, STEADY
from rotorlife.accumulator._kernel.state import State
from rotorlife.accumulator._models import OVERLOAD_DAMAGE, Creep, Dwell, Model
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import Records, entry_point, unsigned


class _Priced(NamedTuple):
    damage: Floats
    is_untested: npt.NDArray[np.bool_]  # Outside the tests behind the model.


def _unpriced(count: int) -> _Priced:
    return _Priced(np.zeros(count), np.zeros(count, bool))


def _priced(model: Creep | Dwell, n2_pct: Floats, other: Floats) -> _Priced:
    return _Priced(model(n2_pct, other), model.is_untested(n2_pct, other))


def charge(state: State, models: list[Model | None], events: Records, batch: Batch, rows: slice) -> None:
    """Apply the events that these rows of the batch caused. `models` has one for each account that follows N2."""
    kinds = events["kind"].copy()
    with np.errstate(all="ignore"):  # The rows that cleaning dropped are priced too, though never added.
        for account, model in enumerate(models):
            by_event, by_row = _unpriced(len(events)), _unpriced(0)
            if isinstance(model, Creep):
                _price_seconds(model, events, kinds, by_event)
                if STEADY in kinds:
                    by_row = _priced(model, batch.n2_pct[rows], batch.egt_c[rows])
            elif isinstance(model, Dwell):
                if len(holds := np.flatnonzero(kinds == HOLD)):
                    n2_pct, hold_s = events["n2_pct"][holds], events["last_s"][holds] - events["first_s"][holds]
                    by_event.damage[holds], by_event.is_untested[holds] = _priced(model, n2_pct, hold_s)
            elif model is not None and len(cycles := np.flatnonzero(kinds == CYCLE)):
                by_event.damage[cycles] = model(events["low_pct"][cycles], events["n2_pct"][cycles])
            _add_up(events, *by_event, *by_row, rows.start, state.balances, state.closed_balances, account)


def _price_seconds(model: Creep, events: Records, kinds: npt.NDArray[np.int32], by_event: _Priced) -> None:
    if len(timed := np.flatnonzero((kinds == SECONDS) | (kinds == LONG_GAP) | (model.follows_egt & (kinds == OWED)))):
        near = _priced(model, events["n2_pct"][timed], events["egt_c"][timed])
        by_event.damage[timed], by_event.is_untested[timed] = near
    if len(gaps := timed[kinds[timed] == LONG_GAP]):
        far = _priced(model, events["far_pct"][gaps], events["far_egt_c"][gaps])
        is_worse = far.damage > by_event.damage[gaps]
        by_event.damage[gaps[is_worse]] = far.damage[is_worse]
        by_event.is_untested[gaps[is_worse]] = far.is_untested[is_worse]


@entry_point
def _add_up(
    events: Records,
    each: Floats,
    is_untested: npt.NDArray[np.bool_],
    by_row: Floats,
    row_is_untested: npt.NDArray[np.bool_],
    first_row: int,
    balances: Records,
    closed_balances: Records,
    account: int,
) -> None:
    """`each` is the damage of each event happening once, and `by_row` that of the batch's rows from `first_row` on.

    `by_row` is empty unless the account is creep. All is added one by one in order, so that the sum has the same
    bits wherever the batches were cut.
    """
    for number in range(len(events)):
        event = events[number]
        balance = balances[event.tally, account]
        if event.kind == BEGIN:
            balance.damage, balance.untested_damage, balance.overloaded = 0.0, 0.0, False
        elif event.kind == COPY:
            balances[event.to_row, account] = balance
        elif event.kind == CLOSE:
            closed_balances[event.to_row, account] = balance
        elif event.kind == STEADY and len(by_row):
            damage, first = balance.damage, event.batch_row - first_row
            for row in range(first, first + int(event.times)):
                second = by_row[unsigned(row)]
                damage += second
                if row_is_untested[unsigned(row)]:
                    balance.untested_damage += second
                if second >= OVERLOAD_DAMAGE:
                    balance.overloaded = True
            balance.damage = damage
        else:
            balance.damage += each[number] * event.times
            balance.overloaded |= each[number] >= OVERLOAD_DAMAGE and event.kind != HOLD
            if is_untested[number]:
                balance.untested_damage += each[number] * event.times
