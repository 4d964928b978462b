"""`serve all`: the accumulator and the store behind the ingest stage, in one process and with no broker."""

import queue
import time
from concurrent.futures import Future
from contextlib import suppress

import pyarrow as pa

from rotorlife.operations import Recording, backfilling, warning_on
from rotorlife.store import Store
from rotorlife.store.sources import joined, without_sources
from rotorlife_services.accumulator.feeds import Feeds, Silence, compile_kernel
from rotorlife_services.accumulator.live_metrics import LiveMetrics
from rotorlife_services.common import logs as log
from rotorlife_services.common.metrics import LAST_COMMIT, LATENCY, RETRIES, SAMPLES, count_runs
from rotorlife_services.common.notices import Notices
from rotorlife_services.common.service import Pulse
from rotorlife_services.common.sink import UnavailableError
from rotorlife_services.store.settler import Settler

_WRITE_WAIT_S = 60
_IDLE_WAIT_S = 0.2


class EmbeddedPipeline:
    """The archive is its log: samples are on disk before they are acknowledged, and the rest follows from them."""

    def __init__(self, store: Store, silence: Silence, live: LiveMetrics, commit_s: float) -> None:
        self._store, self._live, self._commit_s = store, live, commit_s
        self._feeds = Feeds(lambda: store.profiles, silence)
        self._settler = Settler(store, silence.running_s)
        self._queue: queue.SimpleQueue[tuple[pa.Table, Future[None]]] = queue.SimpleQueue()
        self._notices: list[Notices] = []

    def send_live(self, samples: pa.Table) -> None:
        written: Future[None] = Future()
        self._queue.put((samples, written))
        try:
            with LATENCY.labels("store").time():
                written.result(_WRITE_WAIT_S)
        except TimeoutError:
            raise UnavailableError("the store is not keeping up") from None

    def send_recording(self, recording: Recording) -> None:
        with LATENCY.labels("store").time(), backfilling(self._store) as backfill:
            backfill.send_recording(recording)
        count_runs(backfill.runs.filter(recording.spans.cover(backfill.runs, "start")))
        self._count_stored(recording.rows)
        if recording.entry and not recording.skipped and (warning := warning_on(self._store, recording.entry)):
            log.warning("a corrected recording came again", file=recording.entry.path, reason=warning)

    def run(self, pulse: Pulse) -> None:
        compile_kernel(self._store.profile)
        self._resume_open_runs()
        settled_s, can_settle = 0.0, True
        while not pulse.stop.is_set():
            can_write = self._write_queued()
            if time.monotonic() - settled_s > self._commit_s:
                can_settle, settled_s = self._settle(), time.monotonic()
            self._live.show([self._feeds])
            pulse.beat(ready=can_write and can_settle)
        self._settle()

    def _resume_open_runs(self) -> None:
        """Hear each feed's last sample again, so that one that does not come back is timed out like any other."""
        pending = self._store.pending()
        self._notices += [Notices(growing=pending), self._feeds.feed(self._store.read_samples(pending.ends())).notices]

    def _write_queued(self) -> bool:
        """All requests that are waiting share one write."""
        waiting = []
        with suppress(queue.Empty):
            waiting.append(self._queue.get(timeout=_IDLE_WAIT_S))
            while True:
                waiting.append(self._queue.get_nowait())
        if not waiting:
            return True
        samples = joined([table for table, _ in waiting])
        try:
            self._store.add_samples(samples)
        except Exception as error:
            for _, written in waiting:
                written.set_exception(error)
            if not isinstance(error, OSError):
                raise
            return False
        for _, written in waiting:
            written.set_result(None)
        self._count_stored(len(samples))
        self._notices.append(self._feeds.feed(without_sources(samples)).notices)
        SAMPLES.labels("accumulator").inc(len(samples))
        return True

    def _settle(self) -> bool:
        self._notices += [outcome.notices for outcome in self._feeds.close_silent()]
        try:
            self._settler.settle(Notices.concat(*self._notices))
            self._notices.clear()
            self._settler.sweep()
        except OSError as error:
            RETRIES.labels("store").inc()
            log.warning("the history could not be written", reason=str(error))
            return False
        return True

    def _count_stored(self, samples: int) -> None:
        SAMPLES.labels("store").inc(samples)
        LAST_COMMIT.labels("store").set_to_current_time()
