"""Which engines learn from each other: those of one profile and one type, location by location."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rotorlife.fleet import Fleet
from rotorlife.forecast._rates import Place, Rates
from rotorlife.forecast._wear import NO_ENGINES, Futures, Outlook, Trends, futures_of, learn_from
from rotorlife.profile import EngineProfiles

# Few enough for the processor's cache.
_SERIES_AT_ONCE = 32
# Wear moves a damage that follows speed alone far less than one that follows EGT.
_SENSITIVITY_WITHOUT_EGT = 0.15


class FleetWear:
    def __init__(self, rates: Rates, fleet: Fleet, profiles: EngineProfiles) -> None:
        self._profiles, self._types = profiles, {engine.serial: engine.type for engine in fleet.engines}
        places = rates.places_with_trend()
        alike = defaultdict(list)
        for series, place in enumerate(places):
            alike[self._kind(place)].append(series)
        self._by_kind = {
            kind: learn_from([places[it][0] for it in series], rates.trends.of(np.array(series)))
            for kind, series in alike.items()
        }

    def futures(self, places: Sequence[Place], trends: Trends, outlook: Outlook) -> Iterator[tuple[slice, Futures]]:
        """Those of a few series at a time, and which series they are."""
        for first in range(0, len(places), _SERIES_AT_ONCE):
            some = slice(first, first + _SERIES_AT_ONCE)
            by_others = np.stack([self._by_kind.get(self._kind(it), NO_ENGINES).without(it[0]) for it in places[some]])
            sensitivity = np.array([self._sensitivity(*it) for it in places[some]])
            yield some, futures_of(trends.of(some), Outlook(*(it[some] for it in outlook)), by_others, sensitivity)

    def _kind(self, place: Place) -> tuple[str | None, ...]:
        engine, part, location = place
        return self._profiles.hash_of(engine), self._types.get(engine), part, location

    def _sensitivity(self, engine: str, part: str, location: str) -> float:
        follows_egt = self._profiles.of(engine).parts[part].locations[location].needs_egt("creep")
        return 1.0 if follows_egt else _SENSITIVITY_WITHOUT_EGT
