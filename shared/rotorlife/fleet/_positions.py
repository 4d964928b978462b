"""Giving serials to samples that name only an aircraft and a position."""

import re
from collections import defaultdict

import numpy as np
import pyarrow as pa

from rotorlife.errors import InputRefusedError
from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._records import Mounting, as_text, tail_spelling
from rotorlife.samples import ENGINE_TYPE, engine_codes, times_ms

# The readers call such an engine TAIL-1, TAIL-2 and so on.
_POSITION = re.compile(r"(.+)-([1-8])")


class Positions:
    def __init__(self, fleet: Fleet) -> None:
        self._mountings: dict[tuple[str, int], list[Mounting]] = defaultdict(list)
        for mounting in fleet.mountings:
            self._mountings[tail_spelling(mounting.aircraft), mounting.position].append(mounting)
        self._tails = {tail for tail, _ in self._mountings}
        self._serials = {mounting.engine for mounting in fleet.mountings} | {engine.serial for engine in fleet.engines}

    def is_position(self, engine: str) -> bool:
        """Whether this is the name of a position on an aircraft whose engines the fleet file records."""
        named = _POSITION.fullmatch(engine)
        return named is not None and tail_spelling(named[1]) in self._tails and engine not in self._serials

    def mountings_of(self, position: str) -> list[Mounting]:
        """Those at a position such as G-ABCD-1."""
        named = _POSITION.fullmatch(position)
        return [] if named is None else self._mountings.get((tail_spelling(named[1]), int(named[2])), [])

    def with_serials(self, samples: pa.Table, source: str) -> pa.Table:
        """Raises InputRefusedError for a time at which no engine hung there, since some engine did fly."""
        if not self._tails:
            return samples
        names, codes = engine_codes(samples)
        positions = [(code, name) for code, name in enumerate(names) if self.is_position(name)]
        if not positions:
            return samples
        time_s, order = times_ms(samples) // 1000, np.argsort(codes, kind="stable")
        bounds = np.searchsorted(codes[order], np.arange(len(names) + 1))
        for code, name in positions:
            rows = order[bounds[code] : bounds[code + 1]]
            tail, position = name.rsplit("-", 1)
            for mounting in self._mountings.get((tail_spelling(tail), int(position)), ()):
                hung = (mounting.first_s <= time_s[rows]) & (time_s[rows] < mounting.end_s)
                codes[rows[hung]], rows = len(names), rows[~hung]
                names.append(mounting.engine)
            if len(rows):
                raise InputRefusedError(
                    f'{source}: the fleet file has no engine at position {position} of "{tail}" on '
                    f"{as_text(int(time_s[rows].min()))}; add its mounting, and send the samples again"
                )
        distinct = pa.array(names).dictionary_encode()
        engines = pa.DictionaryArray.from_arrays(distinct.indices.take(codes), distinct.dictionary)
        return samples.set_column(samples.schema.get_field_index("engine"), "engine", engines.cast(ENGINE_TYPE))
