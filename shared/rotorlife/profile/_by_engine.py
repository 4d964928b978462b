"""Which engine is kept under which profile."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from rotorlife.profile._schema import Profile


@dataclass(frozen=True)
class EngineProfiles:
    by_hash: Mapping[str, Profile]
    default_hash: str
    assigned: Mapping[str, str] = field(default_factory=dict)
    """Serial to hash, for the engines whose type names a profile."""

    @classmethod
    def only(cls, profile: Profile) -> Self:
        return cls({profile.digest(): profile}, profile.digest())

    @property
    def default(self) -> Profile:
        return self.by_hash[self.default_hash]

    def hash_of(self, engine: str) -> str:
        return self.assigned.get(engine, self.default_hash)

    def of(self, engine: str) -> Profile:
        return self.by_hash[self.hash_of(engine)]

    def banners(self, engines: Iterable[str]) -> list[str]:
        """The warnings that the profiles of these engines carry. Without engines, that of the default."""
        hashes = set(map(self.hash_of, engines)) or {self.default_hash}
        return list(dict.fromkeys(filter(None, (self.by_hash[name].banner() for name in sorted(hashes)))))

    def with_default(self, profile: Profile) -> Self:
        """The engines whose type names no profile under this one, and all others as they are."""
        by_hash = {**self.by_hash, profile.digest(): profile}
        return self if profile == self.default else type(self)(by_hash, profile.digest(), self.assigned).assigning({})

    def assigning(self, profiles: Mapping[str, Profile | None]) -> Self:
        """These engines under these profiles, or under the default for None, and all others as they are."""
        by_hash, hashes = dict(self.by_hash), {}
        for identity, profile in {id(profile): profile for profile in profiles.values() if profile}.items():
            # A stored profile keeps the name that its rows have, even if a later version writes it out otherwise.
            hashes[identity] = next((name for name, known in by_hash.items() if known == profile), profile.digest())
            by_hash[hashes[identity]] = profile
        assigned = {engine: name for engine, name in self.assigned.items() if engine not in profiles}
        assigned |= {engine: hashes[id(profile)] for engine, profile in profiles.items() if profile}
        in_use = {self.default_hash, *assigned.values()}
        return type(self)({name: by_hash[name] for name in sorted(in_use)}, self.default_hash, assigned)
