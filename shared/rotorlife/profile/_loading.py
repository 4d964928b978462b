"""Finding a profile by name or path."""

from importlib.resources import files
from pathlib import Path

from rotorlife._settings_file import parse_settings, read_settings_text
from rotorlife.errors import ConfigError
from rotorlife.profile._schema import Profile

DEFAULT_PROFILE = "generic-turbofan"

_BUILTIN = files("rotorlife") / "data" / "profiles"


def builtin_profiles() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _BUILTIN.iterdir())


def parse_profile(text: str, source: str = "profile") -> Profile:
    """Validate TOML text. Raises ConfigError, which names each wrong key with its place."""
    return parse_settings(Profile, text, source)


def load_profile(name_or_path: str | Path = DEFAULT_PROFILE) -> Profile:
    """Load a built-in profile by its name, or a TOML file."""
    if name_or_path in builtin_profiles():
        return parse_profile((_BUILTIN / f"{name_or_path}.toml").read_text(encoding="utf-8"), str(name_or_path))
    path = Path(name_or_path)
    if not path.is_file():
        raise ConfigError(f"profile {path} is neither a file nor built in ({', '.join(builtin_profiles())})")
    return parse_profile(read_settings_text(path), str(path))
