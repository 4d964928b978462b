"""Material properties, and the built-in materials."""

import tomllib
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from rotorlife.profile._section import Positive, Section

LarsonMillerCoefficients = Annotated[list[float], Field(min_length=5, max_length=5)]


class StrengthTable(Section):
    temperature_c: Annotated[list[float], Field(min_length=2)]
    mpa: list[Positive]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.mpa) != len(self.temperature_c):
            raise ValueError("temperature_c and mpa must have the same length")
        if any(lower >= higher for lower, higher in pairwise(self.temperature_c)):
            raise ValueError("temperature_c must rise")
        return self


class Material(Section):
    larson_miller: LarsonMillerCoefficients
    ultimate: StrengthTable


@cache
def builtin_materials() -> dict[str, Material]:
    return {
        entry.name.removesuffix(".toml"): Material.model_validate(tomllib.loads(entry.read_text(encoding="utf-8")))
        for entry in (files("rotorlife") / "data" / "materials").iterdir()
    }
