"""A whole profile: its parts, its materials and its thresholds."""

import hashlib
import json
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

import tomli_w
from pydantic import Field, model_validator

from rotorlife.profile._dwell import Holds
from rotorlife.profile._location import Location
from rotorlife.profile._materials import Material, builtin_materials
from rotorlife.profile._section import Name, Positive, Section
from rotorlife.profile._signal import Cleaning, Limits, Runs
from rotorlife.profile._trends import DEFAULT_TRENDS, Trends


class Part(Section):
    approved_cycles: Positive | None = None
    locations: Annotated[dict[Name, Location], Field(min_length=1)]


class Peaks(Section):
    """The highest values of a flight."""

    n2_pct: Annotated[float, Field(ge=50, le=200)]
    egt_c: Annotated[float, Field(ge=200, le=3000)]


class Account(NamedTuple):
    """One mechanism at one location: what a row of the history charges."""

    part: str
    location: str
    mechanism: str


class Profile(Section):
    name: Annotated[str, Field(pattern=r"^[\w .+-]+$")]
    calibrated: bool = False
    reference_mission: Literal["airline", "helicopter"] = "airline"
    # A new key must default to None, which stays out of `digest`: another hash would refuse saved state.
    reference_peaks: Peaks | None = None
    assumption: Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f-\x9f]+$")] | None = None
    parts: Annotated[dict[Name, Part], Field(min_length=1)]
    materials: dict[Name, Material] = Field(default_factory=dict)
    runs: Runs = Runs()
    cleaning: Cleaning = Cleaning()
    limits: Limits = Limits()
    holds: Holds = Holds()
    trends: Trends | None = None

    @property
    def trend_rules(self) -> Trends:
        return self.trends or DEFAULT_TRENDS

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
            try:
                location.require_suits(known[location.material])
            except ValueError as error:
                raise ValueError(f"parts.{part}.locations.{name}.{error}") from None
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
            for mechanism in ("creep", "dwell", "fatigue")
            if getattr(location, mechanism) is not None
        ]

    def location_of(self, account: Account) -> Location:
        return self.parts[account.part].locations[account.location]

    def locations_beyond_n2(self) -> list[str]:
        """As `part.location`, those whose loads do not follow from the present N2."""
        return [f"{part}.{name}" for part, name, location in self.locations() if location.follows != "n2"]

    def is_advisory(self, account: Account) -> bool:
        """Whether the account's damage is shown, but not counted against the part."""
        dwell = self.location_of(account).dwell
        return account.mechanism == "dwell" and dwell is not None and dwell.advisory

    def banner(self) -> str | None:
        """What must be said beside every figure under this profile, if anything."""
        warning = (
            None
            if self.calibrated
            else f"Profile {self.name} is uncalibrated: do not plan maintenance on these figures."
        )
        return " ".join(filter(None, [warning, self.assumption])) or None

    def to_toml(self) -> str:
        """The profile with every default and material written out."""
        return tomli_w.dumps(json.loads(json.dumps(self.model_dump(exclude_none=True), sort_keys=True)))

    def digest(self) -> str:
        """A hash of the values. Comments, order and spelled-out defaults do not change it."""
        return text_digest(self.to_toml())


def text_digest(toml: str) -> str:
    return hashlib.sha256(toml.encode()).hexdigest()[:16]
