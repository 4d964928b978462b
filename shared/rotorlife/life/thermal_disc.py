"""Temperatures and stresses in a flat annular disc, by thin-disc theory with a few rings.

It reproduces no maker's model and has met no measured disc. docs/thermal-stress.md gives the equations.
"""

from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats

# The heat transfer at rest, as a share of that at rated speed, and how the rest grows with speed.
_STILL_AIR_SHARE, _FLOW_EXPONENT = 0.025, 2.4


class Rings(NamedTuple):
    """One value for each node, from the bore to the rim. Rates are in 1/s: kelvin a second for each kelvin."""

    area_share: Floats
    to_inner: Floats
    to_outer: Floats
    to_face_air: Floats
    to_rim_air: Floats
    """The last two hold at rated speed."""

    def fastest_rate(self) -> float:
        return float((self.to_inner + self.to_outer + self.to_face_air + self.to_rim_air).max())


def rings_of(
    radii_m: Floats,
    thickness_m: float,
    heat_capacity_j_m3k: float,
    conductivity_w_mk: float,
    face_w_m2k: Floats,
    rim_w_m2k: float,
) -> Rings:
    """Rings are cut midway between the nodes, of which the first lies on the bore and the last on the rim."""
    edges_m = np.concatenate([radii_m[:1], (radii_m[1:] + radii_m[:-1]) / 2, radii_m[-1:]])
    area_m2 = np.pi * np.diff(edges_m**2)
    capacity_j_k = heat_capacity_j_m3k * thickness_m * area_m2
    between_w_k = 2 * np.pi * edges_m[1:-1] * thickness_m * conductivity_w_mk / np.diff(radii_m)
    rim_w_k = np.append(np.zeros(len(radii_m) - 1), 2 * np.pi * radii_m[-1] * thickness_m * rim_w_m2k)
    conductances = np.append(0, between_w_k), np.append(between_w_k, 0), 2 * area_m2 * face_w_m2k, rim_w_k
    return Rings(area_m2 / area_m2.sum(), *(each / capacity_j_k for each in conductances))


def heat_transfer_share(speed: Floats) -> Floats:
    """Of that at rated speed. `speed` is a fraction of rated."""
    return np.asarray(_STILL_AIR_SHARE + (1 - _STILL_AIR_SHARE) * speed**_FLOW_EXPONENT)


def spinning_stresses_mpa(
    bore_m: float, rim_m: float, density_kg_m3: float, rad_per_s: float, poisson: float, blade_pull_mpa: float
) -> tuple[float, float]:
    """The hoop stress at the bore and at the rim, from the disc's own mass and the pull of its blades."""
    a2, b2, inertia_mpa_m2 = bore_m**2, rim_m**2, density_kg_m3 * rad_per_s**2 / 4e6
    return (
        inertia_mpa_m2 * ((3 + poisson) * b2 + (1 - poisson) * a2) + blade_pull_mpa * 2 * b2 / (b2 - a2),
        inertia_mpa_m2 * ((1 - poisson) * b2 + (3 + poisson) * a2) + blade_pull_mpa * (b2 + a2) / (b2 - a2),
    )


def thermal_stress_mpa(mean_c: Floats, edge_c: Floats, mpa_per_k: float) -> Floats:
    """The hoop stress at a free edge, E·α·(T_mean − T_edge)."""
    return mpa_per_k * (mean_c - edge_c)
