"""From the archive to exposures: the kernel cleans the samples again, a few days at a time, on every core."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from rotorlife.accumulator import Accumulator
from rotorlife.accumulator._kernel.events import BEGIN, CLOSE, COPY
from rotorlife.calibration._cells import Cells, merged, thinned
from rotorlife.calibration._exposure import Exposure
from rotorlife.calibration._sets import BladeSet
from rotorlife.compiled.jit import Records
from rotorlife.errors import InputRefusedError
from rotorlife.flags import Flag
from rotorlife.fleet import as_text
from rotorlife.profile import Profile
from rotorlife.spans import Spans
from rotorlife.store import Store

Progress = Callable[[int, int], None]

_SECONDS_AT_ONCE = 1 << 21
_MOST_THREADS = 4


class _Task(NamedTuple):
    number: int
    engine: str
    is_holed: dict[int, bool]
    """By the start of each run."""
    stored: dict[int, tuple[int, bool]]
    """Likewise: its end, and whether the history knows of a long gap in it."""
    last_s: int
    until_s: int


class _Tap(Accumulator):
    """Charges nothing. Follows the events through every fork of a tally, and counts those of the wanted runs."""

    def __init__(self, profile: Profile, task: _Task) -> None:
        super().__init__(profile)
        self.cells = {is_holed: Cells(profile) for is_holed in set(task.is_holed.values())}
        self.awaited, self._stored, self._until_s = dict(task.is_holed), task.stored, task.until_s
        # Each piece holds the events of other tallies too, so it comes with the number that this one then had.
        self._pieces: dict[int, list[tuple[Records, int]]] = {}

    def _charge(self, events: Records) -> None:
        events = events.view(np.uint8).copy().view(events.dtype)  # Several times quicker than field by field.
        first = 0
        for end in [*np.flatnonzero(events["kind"] <= CLOSE), len(events)]:
            for tally, pieces in self._pieces.items():
                pieces.append((events[first:end], tally))
            if end < len(events):
                self._keep_books(*events[["kind", "tally", "target"]][end].item())
            first = end + 1

    def _keep_books(self, kind: int, tally: int, target: int) -> None:
        if kind == BEGIN:
            self._pieces[tally] = []
        elif kind == COPY:
            self._pieces[target] = list(self._pieces[tally])
        else:
            pieces, run = self._pieces.pop(tally), self._state.closed[target]
            end_s, is_bridged = self._stored.get(int(run["start_s"]), (None, False))
            has_new_gap = run["flown"] and run["flags"] & Flag.LONG_GAP.value and not is_bridged
            if run["last_s"] + 1 == end_s and not has_new_gap:
                is_holed = self.awaited.pop(int(run["start_s"]))
                for events, number in pieces:
                    self.cells[is_holed].add(events, number, self._until_s)


def read_exposures(
    store: Store, profile: Profile, sets: Sequence[BladeSet], progress: Progress | None = None
) -> list[Exposure]:
    # Reading holds a shard's lock, so neighbouring tasks should be of different engines.
    by_set = (_tasks(number, blade_set) for number, blade_set in enumerate(sets))
    tasks = [task for task in chain.from_iterable(zip_longest(*by_set)) if task is not None]
    events: dict[tuple[int, bool], Records] = defaultdict(merged)
    pool = ThreadPoolExecutor(min(len(os.sched_getaffinity(0)), _MOST_THREADS))
    try:
        for done, found in enumerate(pool.map(lambda task: _read(store, profile, task), tasks)):
            for is_holed, more in found.items():
                events[tasks[done].number, is_holed] = merged(events[tasks[done].number, is_holed], more)
            if progress is not None:
                progress(done + 1, len(tasks))
    finally:
        pool.shutdown(cancel_futures=True)
    return [
        Exposure(thinned(events[number, False]), thinned(events[number, True]), *blade_set.flight_counts())
        for number, blade_set in enumerate(sets)
    ]


def _tasks(number: int, blade_set: BladeSet) -> Iterator[_Task]:
    runs = blade_set.runs
    batch = (runs["end_s"] - runs["start_s"]).cumsum() // _SECONDS_AT_ONCE
    stay = (runs["engine"] != runs["engine"].shift()).cumsum()
    for _, rows in runs.groupby([stay, batch]):
        is_holed = dict(zip(rows["start_s"].tolist(), rows["is_holed"].tolist(), strict=True))
        stored = {
            start_s: (end_s, it) for start_s, end_s, it in rows[["start_s", "end_s", "is_bridged"]].to_numpy(object)
        }
        yield _Task(number, rows["engine"].iloc[0], is_holed, stored, int(rows["end_s"].max()) - 1, blade_set.until_s)


def _read(store: Store, profile: Profile, task: _Task) -> dict[bool, Records]:
    tap = _Tap(profile, task)
    samples = store.read_stretches(Spans.of([task.engine], [min(task.is_holed)], [task.last_s]))
    if len(samples):
        tap.feed(samples)
        tap.finish()
    if tap.awaited:
        raise InputRefusedError(
            f'the archive does not give the run of engine "{task.engine}" at {as_text(min(tap.awaited))}: samples are '
            "missing from it, or are being counted just now; restore them, or try again once the ingest has finished"
        )
    return {is_holed: thinned(cells.events()) for is_holed, cells in tap.cells.items()}
