"""Where the fleet file now gives a position another engine than the one whose samples they are in the store.

`positions/` keeps, for each shard, when which engine's samples came from which position. A recompute turns each
difference into a correction of the kind `remount`, which is a reassignment of one position's samples.
"""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorlife.durations import DAY_S
from rotorlife.fleet import Fleet, Positions
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store._corrections import Correction
from rotorlife.store._lots import Lots

# No engine is taken off and put back within a day, while another flies in its place.
POSITION_JOIN_S = DAY_S
# Around the runs, for the samples at rest that belong with them.
_MARGIN_S = 3600


class _Stay(NamedTuple):
    engine: str
    position: str
    corrections_before: int
    first_s: int
    last_s: int


def position_spans(lots: Lots) -> Spans:
    """For `positions/`. In place of a serial, each has its engine, position and corrections before as JSON."""
    if not any(source.position for source in lots.sources):
        return NO_SPANS
    names = [
        json.dumps([engine, source.position, source.corrections_before]) if source.position else ""
        for engine, source in zip(lots.samples.serials, lots.sources, strict=True)
    ]
    spans = Spans.of_rows(names, lots.samples.codes, lots.samples.time_ms // 1000, POSITION_JOIN_S)
    return spans[np.asarray(spans.engine != "")]


def due_remounts(fleet: Fleet, placed: Spans, unplaced: Spans, made: tuple[Correction, ...]) -> list[Correction]:
    """`placed` is from `positions/`, and `unplaced` are the runs that are stored under a position's own name.

    Samples from a time for which the fleet file names no engine stay where they are.
    """
    positions = Positions(fleet)
    earlier: dict[str, list[Correction]] = {}
    for correction in made:
        if correction.kind == "remount":
            earlier.setdefault(correction.position, []).append(correction)
    stays = [_Stay._make([*json.loads(name), first_s, last_s]) for name, first_s, last_s in placed.rows()]
    for name, first_s, last_s in unplaced.merged(POSITION_JOIN_S).rows():
        stays.append(_Stay(name, name, len(made), first_s - _MARGIN_S, last_s + _MARGIN_S))
    for name, remounts in earlier.items():
        stays += [_Stay(name, name, it.id - 1, it.first_s, it.last_s) for it in remounts if it.engine == name]

    due: dict[tuple[str, str, str, int], tuple[int, int]] = {}
    for stay in (now for then in stays for now in _remounted(then, earlier.get(then.position, []))):
        for mounting in positions.mountings_of(stay.position):
            first_s, last_s = max(stay.first_s, mounting.first_s), min(stay.last_s, mounting.end_s - 1)
            if mounting.engine != stay.engine and first_s <= last_s:
                key = stay.position, stay.engine, mounting.engine, mounting.first_s
                known_first_s, known_last_s = due.get(key, (first_s, last_s))
                due[key] = min(first_s, known_first_s), max(last_s, known_last_s)
    return [
        Correction("remount", f'the fleet file has "{to_engine}" at {position}')._replace(
            engine=engine, first_s=first_s, last_s=last_s, position=position, to_engine=to_engine
        )
        for (position, engine, to_engine, _), (first_s, last_s) in sorted(due.items())
    ]


def _remounted(stay: _Stay, remounts: list[Correction]) -> Iterator[_Stay]:
    """Its pieces, each with the engine to which the remounts of its position have given it."""
    for number, remount in enumerate(remounts):
        first_s, last_s = max(stay.first_s, remount.first_s), min(stay.last_s, remount.last_s)
        if remount.engine == stay.engine and remount.id > stay.corrections_before and first_s <= last_s:
            moved = stay._replace(engine=remount.to_engine, first_s=first_s, last_s=last_s)
            for piece in (stay._replace(last_s=first_s - 1), moved, stay._replace(first_s=last_s + 1)):
                if piece.first_s <= piece.last_s:
                    yield from _remounted(piece, remounts[number + 1 :])
            return
    yield stay
