"""The location whose constants are fitted."""

from dataclasses import dataclass
from typing import Self

from rotorlife.errors import ConfigError
from rotorlife.profile import EgtRatioTemperature, Location, Part, Profile, SpeedSquaredStress, Uncertainty

_SUFFIX = "-fitted"


@dataclass(frozen=True)
class Target:
    profile: Profile
    part: str
    name: str

    @classmethod
    def named(cls, profile: Profile, part_and_location: str) -> Self:
        """Raises ConfigError unless the profile has that location, with both constants."""
        locations = {f"{part}.{name}": location for part, name, location in profile.locations()}
        fit = [key for key, location in locations.items() if _has_both_constants(location)]
        if part_and_location not in fit:
            fault = (
                f'"{part_and_location}" has no reference_mpa and beta to fit: that takes creep, stress with '
                'model = "speed_squared" on N2, and temperature with model = "egt_ratio"'
                if part_and_location in locations
                else f'there is no location "{part_and_location}", only {", ".join(locations)}'
            )
            raise ConfigError(f'profile "{profile.name}": {fault}. Can be calibrated: {", ".join(fit) or "none"}')
        return cls(profile, *part_and_location.split("."))

    @property
    def location(self) -> Location:
        return self.profile.parts[self.part].locations[self.name]

    @property
    def reference_mpa(self) -> float:
        assert isinstance(self.location.stress, SpeedSquaredStress)
        return self.location.stress.reference_mpa

    def alone(self, reference_mpa: float, beta: float) -> Profile:
        """A profile with nothing but this location. It is not validated, which a search has no time for."""
        part = Part.model_construct(locations={self.name: self._with(reference_mpa, beta)})
        return self.profile.model_copy(update={"parts": {self.part: part}})

    def not_fitted(self) -> list[str]:
        """The other locations that nothing vouches for."""
        return [
            f"{part}.{name}"
            for part, name, location in self.profile.locations()
            if not self.profile.calibrated and location.uncertainty is None and (part, name) != (self.part, self.name)
        ]

    def fitted(self, reference_mpa: float, beta: float, uncertainty: Uncertainty) -> Profile:
        fields = self.profile.model_dump(exclude_none=True)
        location = self._with(reference_mpa, beta).model_copy(
            update={"uncertainty": uncertainty, "reprice_balances": True}
        )
        fields["parts"][self.part]["locations"][self.name] = location.model_dump(exclude_none=True)
        name = self.profile.name.removesuffix(_SUFFIX) + _SUFFIX
        return Profile.model_validate(fields | {"name": name, "assumption": None, "calibrated": not self.not_fitted()})

    def _with(self, reference_mpa: float, beta: float) -> Location:
        stress = self.location.stress.model_copy(update={"reference_mpa": float(reference_mpa)})
        temperature = EgtRatioTemperature.model_construct(model="egt_ratio", beta=float(beta))
        return self.location.model_copy(update={"stress": stress, "temperature": temperature})


def _has_both_constants(location: Location) -> bool:
    is_square_of_n2 = isinstance(location.stress, SpeedSquaredStress) and location.follows == "n2"
    return is_square_of_n2 and isinstance(location.temperature, EgtRatioTemperature)
