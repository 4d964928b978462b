"""From the archive to exposures: the runs are replayed and pooled a few weeks at a time, on every core."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, zip_longest
from typing import NamedTuple

import pandas as pd

from rotorlife.analysis.replay import ArchiveMismatchError, replay_runs
from rotorlife.calibration._cells import Loads, loads_of, pooled, thinned
from rotorlife.calibration._exposure import Exposure
from rotorlife.calibration._sets import BladeSet
from rotorlife.cores import usable_cores
from rotorlife.flags import Flag
from rotorlife.spans import Spans
from rotorlife.store import Store

Progress = Callable[[int, int], None]

_SECONDS_AT_ONCE = 1 << 20
_MOST_THREADS = 4


class _Task(NamedTuple):
    set_number: int
    runs: pd.DataFrame
    """Some of the set's runs, in one engine."""
    until_s: int


def read_exposures(store: Store, sets: Sequence[BladeSet], progress: Progress | None = None) -> list[Exposure]:
    # Reading holds a shard's lock, so neighbouring tasks should be of different engines.
    by_set = (_tasks(number, blade_set) for number, blade_set in enumerate(sets))
    tasks = [task for task in chain.from_iterable(zip_longest(*by_set)) if task is not None]
    loads: dict[tuple[int, bool], Loads] = defaultdict(Loads)
    pool = ThreadPoolExecutor(usable_cores(_MOST_THREADS))
    try:
        for done, found in enumerate(pool.map(lambda task: _read(store, task), tasks)):
            for is_holed, more in found.items():
                key = tasks[done].set_number, is_holed
                loads[key] = pooled(loads[key], more)
            if progress is not None:
                progress(done + 1, len(tasks))
    finally:
        pool.shutdown(cancel_futures=True)
    return [
        Exposure(thinned(loads[number, False]), thinned(loads[number, True]), *one.flight_counts(), one.entry_flights)
        for number, one in enumerate(sets)
    ]


def _tasks(number: int, blade_set: BladeSet) -> Iterator[_Task]:
    runs = blade_set.runs
    batch = (runs["end_s"] - runs["start_s"]).cumsum() // _SECONDS_AT_ONCE
    stay = (runs["engine"] != runs["engine"].shift()).cumsum()
    return (_Task(number, rows, blade_set.until_s) for _, rows in runs.groupby([stay, batch]))


def _read(store: Store, task: _Task) -> dict[bool, Loads]:
    """By whether the flights are holed. The stored damage is not compared, as the fit is to owe nothing to it."""
    runs, pieces = task.runs, defaultdict[bool, list[Loads]](list)
    spans = Spans.of(runs["engine"].tolist(), runs["start_s"], runs["end_s"] - 1)
    stored = runs[["engine", "start_s", "is_holed", "is_bridged"]].itertuples(index=False)
    for (engine, start_s, is_holed, is_bridged), run in zip(stored, replay_runs(store, spans), strict=True):
        if run is None or (run.is_flight and Flag.LONG_GAP in run.flags and not is_bridged):
            raise ArchiveMismatchError(store, engine, start_s)
        pieces[is_holed].append(loads_of(run, task.until_s))
    return {is_holed: thinned(pooled(*loads)) for is_holed, loads in pieces.items()}
