"""Putting cycles in order, so that a rainflow count of the result gives exactly those cycles back."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers


class Cycle(NamedTuple):
    valley_pct: float
    peak_pct: float
    phase: float  # When it starts, as a share of the run.


class _Visit(NamedTuple):
    n2_pct: float
    phase: float


def typed_cycles(pairs_pct: Floats, starts: Floats, counts: Integers) -> list[Cycle]:
    """So many of each type, at the quantiles of its start. For one flight those are the starts themselves."""
    cycles = []
    for (valley_pct, peak_pct), by_phase, count in zip(pairs_pct.tolist(), starts, counts, strict=True):
        so_far = np.cumsum(by_phase)
        phases = np.searchsorted(so_far, (np.arange(count) + 0.5) * so_far[-1] / max(count, 1)) / len(by_phase)
        cycles += [Cycle(valley_pct, peak_pct, phase) for phase in phases.tolist()]
    return cycles


def ordered_speeds(major: Cycle, minor: Iterable[Cycle], state_phases: dict[float, float]) -> Floats:
    """The speeds to visit between start and shutdown. Every state is visited, and the slowest comes first and last.

    Merely joining cycles end to end would pair their reversals anew. So each goes, largest first, into the rise or fall
    that spans it and is nearest to its start.
    """
    visits = [_Visit(0.0, 0.0), _Visit(major.peak_pct, major.phase), _Visit(0.0, 1.0)]
    for cycle in sorted(minor, key=lambda cycle: (cycle.valley_pct - cycle.peak_pct, cycle.phase)):
        _insert(visits, cycle)
    slowest_pct = min(state_phases)
    if slowest_pct < major.peak_pct:
        visits[1:-1] = [_Visit(slowest_pct, 0.0), *visits[1:-1], _Visit(slowest_pct, 1.0)]
    for n2_pct, phase in state_phases.items():
        if all(visit.n2_pct != n2_pct for visit in visits):
            _insert(visits, Cycle(n2_pct, n2_pct, phase))
    return np.array([visit.n2_pct for before, visit in pairwise(visits[:-1]) if visit.n2_pct != before.n2_pct])


def _insert(visits: list[_Visit], cycle: Cycle) -> None:
    spanning = [
        (max(before.phase - cycle.phase, cycle.phase - after.phase, 0), leg)
        for leg, (before, after) in enumerate(pairwise(visits))
        if min(before.n2_pct, after.n2_pct) <= cycle.valley_pct and cycle.peak_pct <= max(before.n2_pct, after.n2_pct)
    ]
    _, leg = min(spanning)
    before, after = visits[leg : leg + 2]
    phase = min(max(cycle.phase, before.phase), after.phase)
    speeds_pct = sorted((cycle.valley_pct, cycle.peak_pct), reverse=bool(after.n2_pct > before.n2_pct))
    visits[leg + 1 : leg + 1] = [_Visit(n2_pct, phase) for n2_pct in speeds_pct]
