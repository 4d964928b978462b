"""The kernel's second pass: events in, damage out."""

import numpy as np

from rotorlife.accumulator._kernel import in_bulk
from rotorlife.accumulator._kernel.batch import Floats
from rotorlife.accumulator._kernel.events import BEGIN, CLOSE, COPY, CYCLE, HOLD, LONG_GAP, OWED, STEADY
from rotorlife.accumulator._kernel.model_setup import (
    LIFE_POLYNOMIAL,
    MONOTONE_DWELL,
    POLYNOMIAL_DWELL,
    SAFE_LIFE,
    STRAIN_LIFE,
    STRESS_LIFE,
    STRESS_POLYNOMIAL,
    Models,
)
from rotorlife.accumulator._kernel.models import (
    OVERLOADED,
    creep_per_s,
    hold_damage,
    strain_cycle_damage,
    stress_cycle_damage,
)
from rotorlife.compiled.jit import Record, Records, as_input, entry_point, inlined
from rotorlife.compiled.machine import BLOCK, scratch
from rotorlife.life.equation import Table

NO_ITEMS = np.zeros((0, 0))
_NO_COLUMN = as_input(np.zeros(0))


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


@inlined
def _add(balance: Record, damage: float, times: float) -> float:
    """Returns what was added."""
    if damage == OVERLOADED:
        added = max(1.0 - balance.damage, 0.0)
        balance.damage, balance.overloaded = max(balance.damage, 1.0), True
        return float(added)
    balance.damage += damage * times
    return damage * times


@entry_point
def charge_batch(
    events: Records,
    models: Models,
    balances: Records,
    closed_balances: Records,
    items: Floats,
    n2_pct: Floats,
    egt_c: Floats,
) -> None:
    """`charge`, for events among which are STEADY ones that refer to these columns of their batch.

    Seconds are added one by one in order, so that the sum has the same bits wherever the batches were cut.
    """
    bulk, spare, tables = scratch(np.float64), scratch(np.float64), models.tables
    for account in range(len(models.accounts)):
        model = models.accounts[account]
        is_creep = model.kind in (LIFE_POLYNOMIAL, STRESS_POLYNOMIAL)
        bulk_creep, bulk_cycles = in_bulk.is_simple(model) and is_creep, in_bulk.is_simple(model) and not is_creep
        sound_pct = sound_c = -np.inf  # No overload up to here.
        bulk_first = bulk_end = 0  # The rows of the batch whose lives are in `bulk`.
        for number in range(len(events)):
            if bulk_cycles and number % BLOCK == 0:
                in_bulk.cycle_damage(model, tables, events[number : number + BLOCK], spare, bulk)
            event = events[number]
            if (is_creep and event.kind in (CYCLE, HOLD)) or (not is_creep and event.kind == STEADY):
                if len(items):
                    items[number, account] = 0.0
                continue
            balance = balances[event.tally, account]
            if event.kind == STEADY:
                first, end = event.target, event.target + int(event.times)
                if bulk_creep and (event.n2_pct > sound_pct or event.egt_c > sound_c):
                    wider_pct, wider_c = max(sound_pct, event.n2_pct), max(sound_c, event.egt_c)
                    if in_bulk.cannot_overload(model, tables, wider_pct, wider_c):
                        sound_pct, sound_c = wider_pct, wider_c
                if event.n2_pct > sound_pct or event.egt_c > sound_c:
                    for row in range(first, end):
                        _add(balance, creep_per_s(model, tables, n2_pct[row], egt_c[row]), 1.0)
                    continue
                while first < end:
                    if first >= bulk_end:
                        bulk_first, bulk_end = first, first + BLOCK
                        in_bulk.creep_lives(model, tables, n2_pct[first:bulk_end], egt_c[first:bulk_end], bulk)
                    balance.damage = in_bulk.add_creep(balance.damage, bulk[first - bulk_first : end - bulk_first])
                    first = bulk_end
            elif event.kind == BEGIN:
                balance.damage, balance.untested_damage, balance.overloaded = 0.0, 0.0, False
            elif event.kind == COPY:
                balances[event.target, account] = balance
            elif event.kind == CLOSE:
                closed_balances[event.target, account] = balance
            else:
                if bulk_cycles:
                    damage, is_untested = bulk[number % BLOCK] if event.kind == CYCLE else 0.0, False
                else:
                    damage, is_untested = _damage(event, model, tables)
                added = _add(balance, damage, event.times)
                if is_untested:
                    balance.untested_damage += added
                if len(items):
                    items[number, account] = added


def charge(events: Records, models: Models, balances: Records, closed_balances: Records, items: Floats) -> None:
    """Apply the events in order. Unless `items` is NO_ITEMS, it gets what each event added to each account."""
    charge_batch(events, models, balances, closed_balances, items, _NO_COLUMN, _NO_COLUMN)
