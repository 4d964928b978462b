"""A profile's life models, laid out as the arrays that the kernel reads."""

from typing import NamedTuple

import numpy as np

from rotorlife.compiled.jit import Record, Records
from rotorlife.life.creep import falling_branch
from rotorlife.life.equation import Table
from rotorlife.profile import (
    EgtRatioTemperature,
    Location,
    Material,
    MonotoneDwell,
    Profile,
    SafeLifeFatigue,
    StrainLifeFatigue,
    StressLifeFatigue,
    StressPolynomial,
)

LIFE_POLYNOMIAL, STRESS_POLYNOMIAL, SAFE_LIFE, STRESS_LIFE, STRAIN_LIFE, POLYNOMIAL_DWELL, MONOTONE_DWELL = range(7)

_TABLES = ("stress", "strain", "temperature", "ultimate", "sn")

MODEL = np.dtype(
    [
        ("kind", "i8"),
        # Rows of `Models.tables`. Without any, temperature comes from `beta` and strength from its fit.
        *((f"{table}_{edge}", "i8") for table in _TABLES for edge in ("first", "end")),
        ("beta", "f8"),
        ("cold_ultimate_mpa", "f8"),
        ("ultimate_coefficient", "f8"),
        ("ultimate_exponent", "f8"),
        # Creep and dwell: the equation's constants, and the stresses for which they hold.
        ("coefficients", "f8", 6),
        ("lowest_mpa", "f8"),
        ("highest_mpa", "f8"),
        ("stress_share", "f8"),
        ("larson_miller_constant", "f8"),
        ("lowest_parameter", "f8"),
        ("highest_parameter", "f8"),
        ("shortest_s", "f8"),
        ("longest_s", "f8"),
        # Fatigue and dwell. At `strength_mpa` the location is overloaded.
        ("strength_mpa", "f8"),
        ("sn_exponent", "f8"),
        ("strength_coefficient_mpa", "f8"),
        ("strength_exponent", "f8"),
        ("ductility_coefficient", "f8"),
        ("ductility_exponent", "f8"),
        ("modulus_mpa", "f8"),
        ("fatigue_limit_mpa", "f8"),
        ("knockdown", "f8"),
    ]
)


class Models(NamedTuple):
    accounts: Records  # MODEL [account]
    tables: Table  # The rows of every table, end to end.


def build_models(profile: Profile) -> Models:
    models = np.zeros(len(profile.accounts()), MODEL)
    rows: list[Table] = []
    for model, account in zip(models, profile.accounts(), strict=True):
        location = profile.location_of(account)
        material = None if location.material is None else profile.materials[location.material]
        tables = _set_loads(model, location, material)
        if account.mechanism == "creep":
            _set_creep(model, location, material)
        else:
            tables |= _set_fatigue(model, location, material)
        if account.mechanism == "dwell":
            _set_dwell(model, location)
        for name, table in tables.items():
            model[f"{name}_first"], model[f"{name}_end"] = len(rows), len(rows) + len(table)
            rows.extend(table)
    return Models(models, np.array(rows, np.float64))


def _set_loads(model: Record, location: Location, material: Material | None) -> dict[str, Table]:
    tables = {"stress": location.stress.rows()}
    if location.strain is not None:
        tables["strain"] = location.strain.rows()
    if isinstance(location.temperature, EgtRatioTemperature):
        model["beta"] = location.temperature.beta
    elif location.temperature is not None:
        tables["temperature"] = location.temperature.rows()
    if material is not None and material.ultimate is not None:
        tables["ultimate"] = material.ultimate.rows()
    if material is not None and (fit := material.ultimate_fit) is not None:
        model["cold_ultimate_mpa"] = fit.cold_mpa
        model["ultimate_coefficient"], model["ultimate_exponent"] = fit.coefficient, fit.exponent
    return tables


def _set_creep(model: Record, location: Location, material: Material | None) -> None:
    assert location.creep is not None
    assert material is not None
    curve = material.creep_curve(location.creep.curve)
    model["kind"], model["stress_share"] = LIFE_POLYNOMIAL, location.creep.stress_share
    model["coefficients"][: len(curve.coefficients)] = curve.coefficients
    model["lowest_mpa"], model["highest_mpa"] = curve.lowest_mpa, material.highest_creep_mpa(curve)
    if isinstance(curve, StressPolynomial):
        branch = falling_branch(curve.coefficients, curve.lowest_mpa, material.highest_creep_mpa(curve))
        assert branch is not None
        model["kind"], model["larson_miller_constant"] = STRESS_POLYNOMIAL, curve.constant
        model["lowest_parameter"], model["highest_parameter"] = branch


def _set_fatigue(model: Record, location: Location, material: Material | None) -> dict[str, Table]:
    fatigue = location.fatigue
    if isinstance(fatigue, SafeLifeFatigue):
        model["kind"], model["sn_exponent"] = SAFE_LIFE, fatigue.exponent
        model["strength_mpa"] = fatigue.ultimate_mpa / fatigue.ultimate_divisor
        return {"sn": fatigue.safe_curve()}
    assert material is not None
    if isinstance(fatigue, StressLifeFatigue):
        model["kind"], model["sn_exponent"] = STRESS_LIFE, fatigue.exponent
        model["strength_mpa"] = material.ultimate_mpa(fatigue.reference_c)
        return {"sn": fatigue.curve.rows()}
    assert isinstance(fatigue, StrainLifeFatigue)
    inputs = fatigue.inputs(material)
    model["kind"], model["strength_mpa"], model["modulus_mpa"] = STRAIN_LIFE, inputs.overload_mpa, inputs.modulus_mpa
    model["fatigue_limit_mpa"], model["knockdown"] = inputs.fatigue_limit_mpa, inputs.knockdown
    for name, value in inputs.constants._asdict().items():
        model[name] = value
    return {}


def _set_dwell(model: Record, location: Location) -> None:
    dwell = location.dwell
    assert dwell is not None
    model["kind"] = MONOTONE_DWELL if isinstance(dwell, MonotoneDwell) else POLYNOMIAL_DWELL
    model["coefficients"][: len(dwell.coefficients)] = dwell.coefficients
    model["lowest_mpa"], model["highest_mpa"] = dwell.tested_mpa
    model["shortest_s"], model["longest_s"] = dwell.tested_s
