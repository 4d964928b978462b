"""The check profile with a disc on N1 and one under thermal stress, and what they give on the NASA flight."""

import pytest

from support.flights import CHECK_PATH

_STRESSES = {
    "fan_disc.locations.bore": '{ model = "speed_squared", speed = "n1", reference_mpa = 1000 }',
    "hot_disc.locations.bore": '{ model = "thermal_disc", at = "bore" }',
    "hot_disc.locations.rim": '{ model = "thermal_disc", at = "rim" }',
}
SAFE_CYCLES = 10_000
_FATIGUE = f'{{ model = "safe_life", standard_cycle_mpa = 1000, ultimate_mpa = 1400, safe_cycles = {SAFE_CYCLES} }}'
FAN, BORE, RIM = (name.replace(".locations", "") + ".fatigue" for name in _STRESSES)
# In standard cycles, from a separate program.
NASA_CYCLES = {
    "7889": (0.618, 1.3599, 0.1206),
    "7805": (0.617, 1.1856, 0.1024),
    "7993": (0.618, 1.4153, 0.1250),
    "7887": (0.617, 1.2969, 0.1106),
}


def write_spools(folder):
    parts = "".join(f"\n[parts.{name}]\nstress = {it}\nfatigue = {_FATIGUE}\n" for name, it in _STRESSES.items())
    (folder / "spools.toml").write_text(CHECK_PATH.read_text() + parts)
    return folder / "spools.toml"


def assert_nasa_cycles(flights):
    found = {it["engine"]: [SAFE_CYCLES * it["damage"][name] for name in (FAN, BORE, RIM)] for it in flights}
    assert found == {engine: pytest.approx(cycles, rel=0.002) for engine, cycles in NASA_CYCLES.items()}
