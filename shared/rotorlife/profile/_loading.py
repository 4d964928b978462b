"""Finding a profile by name or path."""

from importlib.resources import files
from pathlib import Path

from rotorlife.errors import ConfigError
from rotorlife.formats.settings import parse_settings, read_settings_text
from rotorlife.profile._schema import Profile

DEFAULT_PROFILE = "generic-turbofan"
# The name of the default once it has been scaled to a store's flights.
SCALED_PROFILE = "scaled-turbofan"

_BUILTIN = files("rotorlife") / "data" / "profiles"


def builtin_profiles() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _BUILTIN.iterdir())


def parse_profile(text: str, source: str = "profile") -> Profile:
    """Validate TOML text. Raises ConfigError, which names each wrong key with its place."""
    return parse_settings(Profile, text, source)


def profile_text(name_or_path: str | Path) -> str:
    """A built-in profile or a TOML file as it was written, with its comments."""
    if name_or_path in builtin_profiles():
        return (_BUILTIN / f"{name_or_path}.toml").read_text(encoding="utf-8")
    path = Path(name_or_path)
    if not path.is_file():
        raise ConfigError(f"profile {path} is neither a file nor built in ({', '.join(builtin_profiles())})")
    return read_settings_text(path)


def load_profile(name_or_path: str | Path = DEFAULT_PROFILE) -> Profile:
    """Load a built-in profile by its name, or a TOML file."""
    return parse_profile(profile_text(name_or_path), str(name_or_path))
