"""The default profile, scaled to another engine's speed and temperature, as commented TOML."""

import textwrap
from dataclasses import dataclass

import tomli_w

from rotorlife.profile._loading import load_profile, parse_profile
from rotorlife.profile._schema import Peaks, Profile
from rotorlife.profile._signal import Cleaning, Limits, Runs

# The default profile's stresses suit an engine whose N2 peaks between these.
_USUAL_PEAK_PCT = (90, 100)

_TEMPLATE = """\
{basis}
name = "{name}"
calibrated = false
# Shown beside every figure. Rewrite it if you change the blade's constants.
assumption = "{assumption}"
# The highest N2 and EGT of a typical flight. `rotorlife profile check` flies to these.
reference_peaks = {{ n2_pct = {peaks.n2_pct:.1f}, egt_c = {peaks.egt_c:.0f} }}

[parts.hpt_blade.locations.airfoil]
# ASSUMED: the alloy, and its stress at 100% N2.
material = "{blade.material}"
stress = {{ model = "speed_squared", reference_mpa = {blade_mpa:.1f} }}
# Metal temperature over EGT, both in kelvin. It was CHOSEN to give the typical flight a blade life of {life:,.0f}.
temperature = {{ model = "egt_ratio", beta = {beta:.5f} }}
creep = {{ model = "larson_miller" }}

[parts.hpt_disc]
# ASSUMED. Replace it with the limit in the engine manual.
approved_cycles = {approved_cycles:.0f}

[parts.hpt_disc.locations.bore]
# ASSUMED: the stress at 100% N2, and the safe life in cycles from rest to `standard_cycle_mpa` and back.
stress = {{ model = "speed_squared", reference_mpa = {disc_mpa:.1f} }}
fatigue = {{ model = "safe_life", standard_cycle_mpa = {fatigue.standard_cycle_mpa:g}, \
ultimate_mpa = {fatigue.ultimate_mpa:g}, safe_cycles = {fatigue.safe_cycles:g} }}

# A reading above these is an exceedance.
[limits]
n2_pct = {limits.n2_pct:g}
egt_c = {limits.egt_c:g}

# In % of N2: idle lies between the first two, and a run that reaches the third is a flight.
[runs]
{runs}"""


@dataclass(frozen=True)
class ScaledProfile:
    """What sets a scaled profile apart from the default one, but for the temperature ratio that is to be found."""

    name: str
    peaks: Peaks
    blade_life_flights: float
    limits: Limits
    runs: Runs
    cleaning: Cleaning
    basis: list[str]
    """Sentences on what was given and what was assumed."""

    def with_beta(self, beta: float) -> Profile:
        return parse_profile(self.to_toml(beta))

    def to_toml(self, beta: float) -> str:
        default, (slowest_pct, fastest_pct) = load_profile(), _USUAL_PEAK_PCT
        blade, disc = (location for _, _, location in default.locations())
        stress_factor = (min(max(self.peaks.n2_pct, slowest_pct), fastest_pct) / self.peaks.n2_pct) ** 2
        shown = self.runs.model_dump(include={"idle_min_pct", "idle_max_pct", "takeoff_pct"})
        cleaning = self.cleaning.model_dump(exclude_defaults=True)
        text = _TEMPLATE.format(
            basis="\n".join(textwrap.fill(it, 120, initial_indent="# ", subsequent_indent="# ") for it in self.basis),
            name=self.name,
            assumption=f"Its blade life of {self.blade_life_flights:,.0f} typical flights is an assumption, "
            "which only compares flights.",
            peaks=self.peaks,
            blade=blade,
            blade_mpa=stress_factor * blade.stress_rows()[0, 1],
            life=self.blade_life_flights,
            beta=beta,
            approved_cycles=default.parts["hpt_disc"].approved_cycles,
            disc_mpa=stress_factor * disc.stress_rows()[0, 1],
            fatigue=disc.fatigue,
            limits=self.limits,
            runs=tomli_w.dumps(shown | self.runs.model_dump(exclude_defaults=True)),
        )
        return f"{text}\n{tomli_w.dumps({'cleaning': cleaning})}" if cleaning else text
