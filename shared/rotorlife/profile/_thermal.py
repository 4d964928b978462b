"""A disc whose stress follows its speed and the lag of its temperatures."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rotorlife.life.thermal_disc import Rings, rings_of, spinning_stresses_mpa
from rotorlife.profile._section import Positive, Section

# From the bore to the rim. They crowd where the temperature is steepest.
_USUAL_NODES = np.array([0, 0.25, 0.55, 0.775, 0.925, 1])
# Beyond it, steps of one second would overshoot.
_FASTEST_RATE_PER_S = 0.5

_Metres = Annotated[float, Field(ge=0.001, le=2)]
_Kelvin = Annotated[float, Field(ge=0, le=1500)]


class ThermalDiscStress(Section):
    model: Literal["thermal_disc"]
    at: Literal["bore", "rim"]
    bore_m: _Metres = 0.05
    rim_m: _Metres = 0.25
    thickness_m: _Metres = 0.05
    node_radii_m: Annotated[list[_Metres], Field(min_length=2, max_length=50)] | None = None
    density_kg_m3: Annotated[float, Field(ge=1000, le=25_000)] = 8190
    heat_capacity_j_kgk: Annotated[float, Field(ge=50, le=5000)] = 500
    conductivity_w_mk: Positive = 18
    thermal_mpa_per_k: Annotated[float, Field(ge=0, le=20)] = 2.66
    poisson: Annotated[float, Field(ge=0, le=0.5)] = 0.3
    face_w_m2k: Positive = 400
    face_radius_exponent: Annotated[float, Field(ge=0, le=3)] = 0.6
    rim_w_m2k: Positive = 1000
    face_air_rise_k: _Kelvin = 400
    rim_air_rise_k: _Kelvin = 600
    rated_rad_per_s: Annotated[float, Field(gt=0, le=10_000)] = 1300
    blade_pull_mpa: Annotated[float, Field(ge=0, le=2000)] = 80
    rim_notch_factor: Annotated[float, Field(ge=1, le=10)] = 2

    @model_validator(mode="after")
    def _can_be_stepped(self) -> Self:
        self.require_rising("bore_m", "rim_m")
        if (radii_m := self.node_radii_m) and (
            (radii_m[0], radii_m[-1]) != (self.bore_m, self.rim_m) or any(a >= b for a, b in pairwise(radii_m))
        ):
            raise ValueError("node_radii_m must rise from bore_m to rim_m")
        if (rate := self.rings().fastest_rate()) > _FASTEST_RATE_PER_S:
            raise ValueError(
                f"a ring would follow its surroundings within {1 / rate:.2g} s, which steps of one second cannot show; "
                "check the units, or set node_radii_m further apart"
            )
        return self

    def rings(self) -> Rings:
        radii_m = np.array(self.node_radii_m or self.bore_m + _USUAL_NODES * (self.rim_m - self.bore_m))
        face_w_m2k = self.face_w_m2k * (radii_m / self.rim_m) ** self.face_radius_exponent
        capacity = self.density_kg_m3 * self.heat_capacity_j_kgk
        return rings_of(radii_m, self.thickness_m, capacity, self.conductivity_w_mk, face_w_m2k, self.rim_w_m2k)

    def spinning_mpa(self) -> float:
        """At rated speed, before any notch."""
        constants = self.density_kg_m3, self.rated_rad_per_s, self.poisson, self.blade_pull_mpa
        return spinning_stresses_mpa(self.bore_m, self.rim_m, *constants)[self.at == "rim"]
