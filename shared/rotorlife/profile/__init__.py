"""A profile says which parts an engine type has, how each is damaged, and how its samples are cleaned."""

from rotorlife.profile._by_engine import EngineProfiles
from rotorlife.profile._dwell import LONGEST_TESTED_HOLD_S, MonotoneDwell, PolynomialDwell
from rotorlife.profile._fatigue import SafeLifeFatigue, StrainLifeFatigue, StressLifeFatigue
from rotorlife.profile._loading import (
    DEFAULT_PROFILE,
    SCALED_PROFILE,
    builtin_profiles,
    load_profile,
    parse_profile,
    profile_text,
)
from rotorlife.profile._loads import EgtRatioTemperature, SpeedSquaredStress, TemperatureTable
from rotorlife.profile._location import Location
from rotorlife.profile._materials import LifePolynomial, Material, StressPolynomial
from rotorlife.profile._scaled import ScaledProfile
from rotorlife.profile._schema import Account, Part, Peaks, Profile, text_digest
from rotorlife.profile._section import Name, Positive, Section
from rotorlife.profile._signal import LONGEST_SHORT_GAP_S, LONGEST_SPIKE_S, Limits
from rotorlife.profile._thermal import ThermalDiscStress
from rotorlife.profile._trends import Trends
from rotorlife.profile._uncertainty import Uncertainty

__all__ = [
    "DEFAULT_PROFILE",
    "LONGEST_SHORT_GAP_S",
    "LONGEST_SPIKE_S",
    "LONGEST_TESTED_HOLD_S",
    "SCALED_PROFILE",
    "Account",
    "EgtRatioTemperature",
    "EngineProfiles",
    "LifePolynomial",
    "Limits",
    "Location",
    "Material",
    "MonotoneDwell",
    "Name",
    "Part",
    "Peaks",
    "PolynomialDwell",
    "Positive",
    "Profile",
    "SafeLifeFatigue",
    "ScaledProfile",
    "Section",
    "SpeedSquaredStress",
    "StrainLifeFatigue",
    "StressLifeFatigue",
    "StressPolynomial",
    "TemperatureTable",
    "ThermalDiscStress",
    "Trends",
    "Uncertainty",
    "builtin_profiles",
    "load_profile",
    "parse_profile",
    "profile_text",
    "text_digest",
]
