"""Parts, their locations, and the models that damage them."""

import hashlib
import json
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

import tomli_w
from pydantic import Field, model_validator

from rotorlife.profile._materials import Material, builtin_materials
from rotorlife.profile._section import Positive, Section
from rotorlife.profile._signal import Cleaning, Limits, Runs

# Dots separate part, location and mechanism in damage keys, so a name cannot hold one.
Name = Annotated[str, Field(pattern=r"^[\w-]+$")]


class SpeedSquaredStress(Section):
    model: Literal["speed_squared"]
    reference_mpa: Annotated[float, Field(ge=1, le=10_000)]


class EgtRatioTemperature(Section):
    model: Literal["egt_ratio"]
    beta: Annotated[float, Field(ge=0.3, le=3)]


class LarsonMillerCreep(Section):
    model: Literal["larson_miller"]


class SafeLifeFatigue(Section):
    model: Literal["safe_life"]
    standard_cycle_mpa: Annotated[float, Field(ge=1)]
    ultimate_mpa: Annotated[float, Field(le=10_000)]
    exponent: Annotated[float, Field(ge=1, le=30)] = 5.28
    safe_cycles: Annotated[float, Field(ge=1)]

    @model_validator(mode="after")
    def _standard_cycle_is_survivable(self) -> Self:
        self.require_rising("standard_cycle_mpa", "ultimate_mpa")
        return self


class Location(Section):
    material: str | None = None
    stress: SpeedSquaredStress
    temperature: EgtRatioTemperature | None = None
    creep: LarsonMillerCreep | None = None
    fatigue: SafeLifeFatigue | None = None

    @model_validator(mode="after")
    def _models_have_their_inputs(self) -> Self:
        if self.creep is None and self.fatigue is None:
            raise ValueError("nothing damages this location; give it creep, fatigue or both")
        if self.creep is not None and (self.material is None or self.temperature is None):
            raise ValueError("creep needs a material and a temperature")
        return self


class Part(Section):
    approved_cycles: Positive | None = None
    locations: Annotated[dict[Name, Location], Field(min_length=1)]


class Account(NamedTuple):
    """One mechanism at one location: what a row of the history charges."""

    part: str
    location: str
    mechanism: str


class Profile(Section):
    name: Annotated[str, Field(pattern=r"^[\w .+-]+$")]
    calibrated: bool = False
    parts: Annotated[dict[Name, Part], Field(min_length=1)]
    materials: dict[Name, Material] = Field(default_factory=dict)
    runs: Runs = Runs()
    cleaning: Cleaning = Cleaning()
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _resolve_materials(self) -> Self:
        """Copy in the built-in materials in use, so that the stored profile holds every constant."""
        known = builtin_materials() | self.materials
        for part, name, location in self.locations():
            if location.material is None:
                continue
            if location.material not in known:
                raise ValueError(
                    f'parts.{part}.locations.{name}.material: "{location.material}" is not one of '
                    f"{', '.join(sorted(known))}"
                )
            self.materials[location.material] = known[location.material]
        return self

    def locations(self) -> Iterator[tuple[str, str, Location]]:
        """Part name, location name and location, sorted so that the order in the file does not matter."""
        for part in sorted(self.parts):
            for name, location in sorted(self.parts[part].locations.items()):
                yield part, name, location

    def accounts(self) -> list[Account]:
        return [
            Account(part, name, mechanism)
            for part, name, location in self.locations()
            for mechanism in ("creep", "fatigue")
            if getattr(location, mechanism) is not None
        ]

    def to_toml(self) -> str:
        """The profile with every default and material written out."""
        return tomli_w.dumps(json.loads(json.dumps(self.model_dump(exclude_none=True), sort_keys=True)))

    def digest(self) -> str:
        """A hash of the values. Comments, order and spelled-out defaults do not change it."""
        return text_digest(self.to_toml())


def text_digest(toml: str) -> str:
    return hashlib.sha256(toml.encode()).hexdigest()[:16]
