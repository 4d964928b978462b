"""The two commonest models, on a block of values at once. They are the equations of `models`, without its branches.

Each step has a loop of its own, because the processor overlaps the turns of a short loop better.
"""

from rotorlife.accumulator._kernel import powers
from rotorlife.accumulator._kernel.batch import Floats
from rotorlife.accumulator._kernel.model_setup import LIFE_POLYNOMIAL, SAFE_LIFE
from rotorlife.accumulator._kernel.models import OVERLOADED, larson_miller_ln_life_h, per_s_of, ultimate_mpa
from rotorlife.compiled.jit import Record, Records, compiled, inlined
from rotorlife.compiled.lanes import LANES, first_lanes, lane, lanes_at, where
from rotorlife.life.equation import Table
from rotorlife.life.loads import egt_ratio_temperature_c, speed_squared_stress_mpa
from rotorlife.life.safe_life import zero_based_stress_mpa

# Keeps rounding from deciding whether a location is overloaded.
_MARGIN = 1 + 1e-9


@inlined
def is_simple(model: Record) -> bool:
    """Stress by the square law, and either Larson-Miller creep at β·EGT or a safe life on a power law."""
    if model.stress_end - model.stress_first != 1:
        return False
    if model.kind == SAFE_LIFE:
        return bool(model.sn_end - model.sn_first == 1)
    return bool(model.kind == LIFE_POLYNOMIAL and model.beta != 0)


@inlined
def _stress_mpa(model: Record, tables: Table, n2_pct: float) -> float:
    return float(speed_squared_stress_mpa(n2_pct, tables[model.stress_first, 1], tables[model.stress_first, 0]))


@compiled
def cannot_overload(model: Record, tables: Table, n2_pct: float, egt_c: float) -> bool:
    """Whether creep stays short of the material's strength at every speed and EGT up to these."""
    temperature_c = egt_ratio_temperature_c(egt_c, model.beta)
    weakest_mpa = min(model.highest_mpa, ultimate_mpa(model, tables, temperature_c))
    for row in range(model.ultimate_first, model.ultimate_end):
        if tables[row, 0] <= temperature_c:
            weakest_mpa = min(weakest_mpa, tables[row, 1])
    return bool(_MARGIN * model.stress_share * _stress_mpa(model, tables, n2_pct) < weakest_mpa)


@inlined
def creep_lives(model: Record, tables: Table, n2_pct: Floats, egt_c: Floats, ln_life_h: Floats) -> None:
    """Right only where `cannot_overload`. On the way, the result holds the stress and then its log."""
    for row in range(len(n2_pct)):
        ln_life_h[row] = max(model.stress_share * _stress_mpa(model, tables, n2_pct[row]), model.lowest_mpa)
    for row in range(len(n2_pct)):
        ln_life_h[row] = powers.log(ln_life_h[row])
    for row in range(len(n2_pct)):
        ln_life_h[row] = larson_miller_ln_life_h(model, ln_life_h[row], egt_ratio_temperature_c(egt_c[row], model.beta))


@inlined
def add_creep(damage: float, ln_life_h: Floats) -> float:
    """Add a second at each life, in order. Each addition waits for the last, so the next lanes are done meanwhile."""
    for first in range(0, len(ln_life_h), LANES):
        wanted = first_lanes(len(ln_life_h) - first)
        per_s = where(wanted, per_s_of(lanes_at(ln_life_h, first, wanted)), 0.0)
        for number in range(LANES):
            damage += lane(per_s, number)
    return damage


@inlined
def cycle_damage(model: Record, tables: Table, events: Records, spare: Floats, damage: Floats) -> None:
    """Right only for the events that are cycles. `spare` is working space."""
    standard_mpa, safe_cycles = tables[model.sn_first, 0], tables[model.sn_first, 1]
    for row in range(len(events)):
        spare[row], damage[row] = events[row].other_pct, events[row].n2_pct
    for row in range(len(events)):
        high_mpa = _stress_mpa(model, tables, damage[row])
        low_mpa = min(_stress_mpa(model, tables, spare[row]), high_mpa)
        share = zero_based_stress_mpa(low_mpa, high_mpa, model.strength_mpa) / standard_mpa
        spare[row] = OVERLOADED if high_mpa >= model.strength_mpa else share
    for row in range(len(events)):
        damage[row] = model.sn_exponent * powers.log(spare[row])
    for row in range(len(events)):
        used = min(1.0, powers.exp(damage[row]) / safe_cycles)
        damage[row] = used if 0 < spare[row] < OVERLOADED else spare[row]
