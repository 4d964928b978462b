"""The kernel's second pass: events in, damage out."""

import numpy as np
import numpy.typing as npt

from rotorlife._kernel.events import BEGIN, CLOSE, COPY, CYCLE, HOLD, LONG_GAP, OWED
from rotorlife._kernel.jit import Record, Records, entry_point, inlined
from rotorlife._kernel.model_setup import (
    LIFE_POLYNOMIAL,
    MONOTONE_DWELL,
    POLYNOMIAL_DWELL,
    SAFE_LIFE,
    STRAIN_LIFE,
    STRESS_LIFE,
    STRESS_POLYNOMIAL,
    Models,
)
from rotorlife._kernel.models import OVERLOADED, creep_per_s, hold_damage, strain_cycle_damage, stress_cycle_damage
from rotorlife.life._equation import Table

NO_ITEMS = np.zeros((0, 0))


@inlined
def _damage(event: Record, model: Record, tables: Table) -> tuple[float, bool]:
    """Of the event happening once, and whether that lies outside the model's tests."""
    damage = 0.0
    if event.kind == CYCLE:
        if model.kind in (SAFE_LIFE, STRESS_LIFE):
            damage = stress_cycle_damage(model, tables, event.other_pct, event.n2_pct)
        elif model.kind == STRAIN_LIFE:
            damage = strain_cycle_damage(model, tables, event.other_pct, event.n2_pct)
    elif event.kind == HOLD:
        if model.kind in (POLYNOMIAL_DWELL, MONOTONE_DWELL):
            return hold_damage(model, tables, event.n2_pct, float(event.last_s - event.first_s))
    elif model.kind in (LIFE_POLYNOMIAL, STRESS_POLYNOMIAL):
        is_due = not np.isnan(event.egt_c) if model.beta else event.kind != OWED
        if is_due:
            damage = creep_per_s(model, tables, event.n2_pct, event.egt_c)
        if event.kind == LONG_GAP:
            damage = max(damage, creep_per_s(model, tables, event.other_pct, event.other_egt_c))
    return damage, False


@entry_point
def charge(
    events: Records, models: Models, balances: Records, closed_balances: Records, items: npt.NDArray[np.float64]
) -> None:
    """Apply the events in order. Unless `items` is NO_ITEMS, it gets what each event added to each account."""
    for number in range(len(events)):
        event = events[number]
        for account in range(len(models.accounts)):
            balance = balances[event.tally, account]
            if event.kind == BEGIN:
                balance.damage, balance.untested_damage, balance.overloaded = 0.0, 0.0, False
            elif event.kind == COPY:
                balances[event.target, account] = balance
            elif event.kind == CLOSE:
                closed_balances[event.target, account] = balance
            else:
                damage, is_untested = _damage(event, models.accounts[account], models.tables)
                if damage == OVERLOADED:
                    added = max(1.0 - balance.damage, 0.0)
                    balance.damage, balance.overloaded = max(balance.damage, 1.0), True
                else:
                    added = damage * event.times
                    balance.damage += added
                if is_untested:
                    balance.untested_damage += added
                if len(items):
                    items[number, account] = added
