"""Keeping the levels and the life metrics up to date with the history and the fleet file."""

import fcntl
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import pandas as pd
from prometheus_client import Metric
from prometheus_client.registry import Collector

from rotorlife.durations import DAY_S
from rotorlife.fleet import Fleet
from rotorlife.forecast import LONGEST_FLIGHT_S
from rotorlife.memory import release_freed_memory
from rotorlife.store import Store
from rotorlife.store.files import file_version, locked
from rotorlife_services.common import logs as log
from rotorlife_services.common.fleet_file import FleetFile
from rotorlife_services.common.metrics import RETRIES
from rotorlife_services.common.service import Pulse
from rotorlife_services.store._engine_metrics import engine_metrics
from rotorlife_services.store._life import Figures, Life, work_out_life, work_out_life_in_child

_LOOK_EVERY_S = 0.5
# On a large store it rests this many times as long as it worked, which leaves the cores to the samples.
_REST_FACTOR = 9
_LONGEST_REST_S = 120
# File times can be too coarse to show two changes in quick succession.
_REFRESH_EVERY_S = 60
_RETRY_AFTER_S = 5
# A child takes two seconds to start.
_ENGINES_FOR_A_CHILD = 10_000
_FIRST_SCRAPE_WAIT_S = 5
# A time further ahead is a wrong clock, and would hide every later silence.
_AHEAD_AT_MOST_S = DAY_S


class Monitor(Collector):
    """Of the instances that share a store, only the one that holds the lock exports life, so nothing is doubled."""

    def __init__(self, store: Store, fleet_file: FleetFile, engine_limit: int) -> None:
        self._store, self._fleet_file, self._limit = store, fleet_file, engine_limit
        self._last_sample_s = pd.Series(dtype=float)
        self._has_looked = threading.Event()
        self._is_leader = False
        self._corrections = 0
        self._inputs: object = None
        self._refreshed_s = 0.0
        self._life = Life([], set(), pd.DataFrame(), [])
        self._families: list[Metric] = []

    def describe(self) -> list[Metric]:
        return []

    def collect(self) -> Iterator[Metric]:
        """After a restart there are all the right figures or none, never zeros."""
        self._has_looked.wait(_FIRST_SCRAPE_WAIT_S)
        return iter(self._families)

    def figures(self) -> Figures | None:
        """None unless this instance works life out in its own process."""
        self._has_looked.wait(_FIRST_SCRAPE_WAIT_S)
        return self._life.figures

    def run(self, pulse: Pulse) -> None:
        with ExitStack() as leadership:
            fleet = self._fleet_file.fleet
            due_s = self._take_turn(leadership, rest_factor=0)  # It is slow only because the process is starting.
            self._has_looked.set()
            while not pulse.stop.is_set():
                if time.monotonic() >= due_s or fleet is not self._fleet_file.fleet:
                    fleet = self._fleet_file.fleet
                    due_s = self._take_turn(leadership, _REST_FACTOR)
                pulse.beat(ready=True)
                pulse.stop.wait(_LOOK_EVERY_S)

    def refresh(self) -> None:
        if len(self._store.corrections) != self._corrections:  # A serial may be gone, and would seem silent for ever.
            self._last_sample_s, self._inputs = pd.Series(dtype=float), None
            self._corrections = len(self._store.corrections)
        # First, since a run leaves the pending samples only after it has entered the history.
        pending, heard_s = self._store.pending(), self._last_sample_s
        self._hear(pd.Series(pending.last_s, pending.engine, float))
        fleet = self._fleet_file.fleet
        endless = set(pending.engine[pending.seconds() > LONGEST_FLIGHT_S])
        inputs = (fleet, self._store.profiles, file_version(self._store.path / "damage"), endless)
        if inputs != self._inputs or time.monotonic() - self._refreshed_s > _REFRESH_EVERY_S:
            self._work_out_life(fleet)
            release_freed_memory()
        elif self._last_sample_s.equals(heard_s):
            return
        engines = self._life.health.join(self._last_sample_s.rename("last_sample_s"), how="outer")
        of_engines = engine_metrics(engines, fleet, self._limit, self._life.engines_of_parts)
        self._families = [*self._life.of_parts, *of_engines]
        self._inputs = inputs
        self._has_looked.set()

    def _take_turn(self, leadership: ExitStack, rest_factor: float) -> float:
        """Return when the next is due. On a failure the last figures stay, and their timestamp shows their age."""
        began_s, began_cpu_s, least_rest_s = time.monotonic(), _processor_s(), 0
        try:
            if not self._is_leader:
                with suppress(BlockingIOError):
                    lock = locked(self._store.path / "locks" / "monitor", fcntl.LOCK_EX | fcntl.LOCK_NB)
                    leadership.enter_context(lock)
                    self._is_leader = True
                    log.info("this instance exports remaining life")
            if self._is_leader:
                self.refresh()
        except Exception as error:  # Samples must go on being stored, whatever is wrong with a forecast.
            RETRIES.labels("store").inc()
            log.error(f"remaining life is out of date: {error}", log.unless_foreseen(error))
            least_rest_s = _RETRY_AFTER_S
        # Waiting for a lock or a core is no work, and the processor time alone includes that of other threads.
        worked_s = min(time.monotonic() - began_s, _processor_s() - began_cpu_s)
        return time.monotonic() + max(least_rest_s, min(rest_factor * worked_s, _LONGEST_REST_S))

    def _hear(self, times_s: "pd.Series[float]") -> None:
        if len(believed := times_s[times_s <= time.time() + _AHEAD_AT_MOST_S]):
            self._last_sample_s = pd.concat([self._last_sample_s, believed]).groupby(level=0).max()

    def _work_out_life(self, fleet: Fleet) -> None:
        is_large = len(self._last_sample_s) >= _ENGINES_FOR_A_CHILD
        life = (work_out_life_in_child if is_large else work_out_life)(self._store, fleet, self._limit)
        for change in life.changes:
            # `level` is the log line's own key.
            fields = {key: change[key] for key in ("engine", "part", "serial", "previous", "reason")}
            log.info("level changed", part_level=change["level"], **fields)
        if len(life.health):
            self._hear(life.health["last_run_end_s"] - 1)
        self._life, self._refreshed_s = life, time.monotonic()


def _processor_s() -> float:
    """With that of the children that have ended."""
    return sum(os.times()[:4])
