"""What the HTTP route and the JSON topic both do with a lot of small messages."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotorlife.arrays import Integers
from rotorlife.errors import InputRefusedError, RotorlifeError
from rotorlife.formats import parse_messages
from rotorlife.operations import WithSerials, placed
from rotorlife.samples import SortedSamples, engine_codes, times_ms
from rotorlife.store.sources import joined

_ENGINE_BITS = 24


class Taken(NamedTuple):
    samples: pa.Table
    """Of the messages that have no failure."""
    rows: Integers
    failures: dict[int, RotorlifeError]
    """Both by the place of the message."""


def take_messages(values: Sequence[bytes], with_serials: WithSerials, name: str) -> Taken:
    """A message that cannot be read, or whose positions cannot be given their serials, fails alone."""
    parsed = parse_messages(values, name=name)
    samples, places = _thinned(parsed.samples, parsed.message_of_row)
    failures: dict[int, RotorlifeError] = {place: InputRefusedError(it) for place, it in parsed.refusals.items()}
    tables: list[pa.Table] = []

    def place(first: int, end: int) -> None:
        rows = slice(*np.searchsorted(places, [first, end]).tolist())
        try:
            tables.extend([placed(samples[rows], with_serials, name)] if rows.stop > rows.start else [])
        except RotorlifeError as error:
            if end - first == 1:
                failures[first] = error
            else:
                place(first, (first + end) // 2)
                place((first + end) // 2, end)

    place(0, len(values))
    return Taken(joined(tables), np.bincount(places, minlength=len(values)), failures)


def _thinned(samples: pa.Table, places: Integers) -> tuple[pa.Table, Integers]:
    """In the order of the messages, without the rows that their own message makes needless."""
    codes, seconds = samples["engine"].combine_chunks().indices.to_numpy(), times_ms(samples) // 1000
    # Most feeds have one row for each engine and second, and one shape of message.
    if (np.diff(places) >= 0).all() and np.diff(np.sort((seconds << _ENGINE_BITS) + codes)).all():
        return samples, places
    serials, codes = engine_codes(samples)
    pairs, pair_of_row = np.unique(places * len(serials) + codes, return_inverse=True)
    # Numbers that sort like text stand in for the serials, so that each message is thinned by itself.
    names = pa.array(np.arange(len(pairs)) + 10**9).cast(pa.string())
    numbered = samples.set_column(0, "engine", pa.DictionaryArray.from_arrays(pair_of_row.astype(np.int32), names))
    kept = SortedSamples.of(numbered).thinned()
    places, codes = np.divmod(pairs[kept.codes], max(len(serials), 1))
    return replace(kept, serials=serials, codes=codes.astype(np.int32)).to_table(), places
