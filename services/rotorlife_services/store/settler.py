"""Keeping the history up to date while samples stream into the archive."""

import time
from collections.abc import Callable

from rotorlife.spans import NO_SPANS
from rotorlife.store import Store
from rotorlife_services.common import logs as log
from rotorlife_services.common.notices import Notices


class Settler:
    def __init__(self, store: Store, silence_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._store, self._clock = store, clock
        # Longer than the accumulator waits, so that normally it speaks first.
        self._sweep_every_s = 1.5 * silence_s
        self._swept_s = clock()
        self._ends_at_last_sweep = NO_SPANS

    def settle(self, notices: Notices) -> None:
        rows = self._store.settle(notices.complete, notices.growing)
        if len(rows):
            log.info("history updated", runs=len(rows.group_by(["engine", "start"]).aggregate([])))

    def sweep(self) -> None:
        """Settle what has stopped growing, so that a lost notice delays a flight and does not lose it."""
        if self._clock() - self._swept_s < self._sweep_every_s:
            return
        ends = self._store.pending().ends()
        self.settle(Notices(ends[ends.touch(self._ends_at_last_sweep)]))
        self._ends_at_last_sweep, self._swept_s = ends, self._clock()
