"""What aircraft send: JSON Lines, each message with ten seconds of two engines."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from speed.traces import flights, joined

from support.flights import START_S

SECONDS_EACH, ENGINES_EACH = 10, 2
SAMPLES_EACH = SECONDS_EACH * ENGINES_EACH


def messages(aircraft: int) -> Iterator[tuple[int, bytes]]:
    """Each aircraft's number and message in turn, for ever. Every aircraft is at its own place in a flight."""
    trace = joined(flights())
    values = [f'"n2_pct": {n2:.2f}, "egt_c": {egt:.1f}}}' for n2, egt in zip(trace.n2, trace.egt, strict=True)]
    length, values = len(values), values + values[:SECONDS_EACH]
    places = np.random.default_rng(0).integers(length, size=aircraft).tolist()
    for first_s in count(0, SECONDS_EACH):
        times = [f"{np.datetime64(START_S + first_s + second, 's')}Z" for second in range(SECONDS_EACH)]
        for number, place in enumerate(places):
            at = (place + first_s) % length
            rows = list(zip(times, values[at : at + SECONDS_EACH], strict=True))
            serials = range(ENGINES_EACH * number, ENGINES_EACH * (number + 1))
            lines = (
                f'{{"engine": "{100_000 + it}", "time": "{time}", {value}' for it in serials for time, value in rows
            )
            yield number, "\n".join(lines).encode()
