"""The damage of one second, one cycle or one hold. It is not negative, and 1 uses up the part."""

import numpy as np

from rotorlife.accumulator._kernel import powers
from rotorlife.accumulator._kernel.model_setup import LIFE_POLYNOMIAL, POLYNOMIAL_DWELL, SAFE_LIFE
from rotorlife.compiled.jit import Record, compiled, inlined
from rotorlife.compiled.lanes import Lanes
from rotorlife.life.creep import master_curve_life_h, rankine
from rotorlife.life.dwell import added_cycles, monotone_k, polynomial_k
from rotorlife.life.equation import Table
from rotorlife.life.loads import egt_ratio_temperature_c, tabulated_load, tabulated_temperature_c
from rotorlife.life.safe_life import sn_damage, zero_based_stress_mpa
from rotorlife.life.strain_life import corrected_strength_exponent, morrow_life_cycles
from rotorlife.life.strength import fitted_ultimate_mpa, referred_stress_mpa, tabulated_ultimate_mpa

# Returned in place of a damage when the stress reaches the material's strength.
OVERLOADED = np.inf

_LN_10 = float(np.log(10.0))


@inlined
def ultimate_mpa(model: Record, tables: Table, temperature_c: float) -> float:
    if model.ultimate_end:
        return tabulated_ultimate_mpa(temperature_c, tables[model.ultimate_first : model.ultimate_end])
    return fitted_ultimate_mpa(
        temperature_c, model.cold_ultimate_mpa, model.ultimate_coefficient, model.ultimate_exponent
    )


@inlined
def larson_miller_ln_life_h(model: Record, ln_stress: float, temperature_c: float) -> float:
    """With `per_s_of`, this is `life.creep.larson_miller_life_h` in steps that can be vectorised."""
    b, x = model.coefficients, ln_stress * (1 / _LN_10)
    return float(_LN_10 * (b[0] + (b[1] + x * (b[2] + x * (b[3] + x * b[4]))) / rankine(temperature_c)))


@inlined
def per_s_of(ln_life_h: Lanes) -> Lanes:
    return min(1.0, powers.exp(-ln_life_h) * (1 / 3600))


@inlined
def creep_per_s(model: Record, tables: Table, n2_pct: float, egt_c: float) -> float:
    stress_mpa = model.stress_share * tabulated_load(n2_pct, tables[model.stress_first : model.stress_end])
    if model.beta:
        temperature_c = egt_ratio_temperature_c(egt_c, model.beta)
    else:
        temperature_c = tabulated_temperature_c(n2_pct, tables[model.temperature_first : model.temperature_end])
    if stress_mpa >= min(model.highest_mpa, ultimate_mpa(model, tables, temperature_c)):
        return OVERLOADED
    stress_mpa = max(stress_mpa, model.lowest_mpa)
    if model.kind == LIFE_POLYNOMIAL:
        return float(per_s_of(larson_miller_ln_life_h(model, powers.log(stress_mpa), temperature_c)))
    branch = (model.lowest_parameter, model.highest_parameter)
    life_h = master_curve_life_h(stress_mpa, temperature_c, model.coefficients, model.larson_miller_constant, branch)
    return float(min(1.0, 1.0 / (3600.0 * life_h)))


@compiled
def _sn_stress_mpa(model: Record, tables: Table, n2_pct: float) -> float:
    """The stress to look up on the S-N curve: referred to the curve's temperature, except for a safe life."""
    stress_mpa = tabulated_load(n2_pct, tables[model.stress_first : model.stress_end])
    if model.kind == SAFE_LIFE:
        return stress_mpa
    temperature_c = tabulated_temperature_c(n2_pct, tables[model.temperature_first : model.temperature_end])
    strength_mpa = ultimate_mpa(model, tables, temperature_c)
    if strength_mpa <= 0:
        return np.inf
    return float(referred_stress_mpa(stress_mpa, strength_mpa, model.strength_mpa))


@compiled
def stress_cycle_damage(model: Record, tables: Table, low_pct: float, high_pct: float) -> float:
    high_mpa = _sn_stress_mpa(model, tables, high_pct)
    if high_mpa >= model.strength_mpa:
        return OVERLOADED
    low_mpa = min(_sn_stress_mpa(model, tables, low_pct), high_mpa)
    zero_based_mpa = zero_based_stress_mpa(low_mpa, high_mpa, model.strength_mpa)
    return min(1.0, sn_damage(zero_based_mpa, tables[model.sn_first : model.sn_end], model.sn_exponent))


@compiled
def strain_cycle_damage(model: Record, tables: Table, low_pct: float, high_pct: float) -> float:
    stresses, strains = tables[model.stress_first : model.stress_end], tables[model.strain_first : model.strain_end]
    high_mpa = tabulated_load(high_pct, stresses)
    net_strength_mpa = model.strength_coefficient_mpa - 0.5 * (tabulated_load(low_pct, stresses) + high_mpa)
    if high_mpa >= model.strength_mpa or net_strength_mpa <= model.fatigue_limit_mpa:
        return OVERLOADED
    exponent = model.strength_exponent
    if model.knockdown < 1:
        exponent = corrected_strength_exponent(exponent, net_strength_mpa, model.fatigue_limit_mpa, model.knockdown)
    life_cycles = morrow_life_cycles(
        tabulated_load(high_pct, strains) - tabulated_load(low_pct, strains),
        net_strength_mpa / model.modulus_mpa,
        exponent,
        model.ductility_coefficient,
        model.ductility_exponent,
    )
    return OVERLOADED if life_cycles <= 1 else 1.0 / life_cycles


@compiled
def hold_damage(model: Record, tables: Table, n2_pct: float, hold_s: float) -> tuple[float, bool]:
    """Also whether the hold lies outside the tests. K is then that of the nearest tested stress and time."""
    stress_mpa = _sn_stress_mpa(model, tables, n2_pct)
    if stress_mpa >= model.strength_mpa:
        return OVERLOADED, True
    tested_mpa = min(max(stress_mpa, model.lowest_mpa), model.highest_mpa)
    tested_s = min(max(hold_s, model.shortest_s), model.longest_s)
    if model.kind == POLYNOMIAL_DWELL:
        k = polynomial_k(tested_mpa, tested_s, model.coefficients)
    else:
        k = monotone_k(tested_mpa, tested_s, model.coefficients)
    per_cycle = min(1.0, sn_damage(stress_mpa, tables[model.sn_first : model.sn_end], model.sn_exponent))
    return added_cycles(k, tested_s, hold_s) * per_cycle, tested_mpa != stress_mpa or tested_s != hold_s
