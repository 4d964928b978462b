"""A profile says which parts an engine type has, how each is damaged, and how its samples are cleaned."""

from rotorlife.profile._loading import DEFAULT_PROFILE, builtin_profiles, load_profile, parse_profile
from rotorlife.profile._schema import Profile

__all__ = ["DEFAULT_PROFILE", "Profile", "builtin_profiles", "load_profile", "parse_profile"]
