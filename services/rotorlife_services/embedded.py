"""`serve all`: the accumulator and the store behind the ingest stage, in one process and with no broker."""

import math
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
# After a write to the archive it rests this many times as long, within these bounds, and the journal takes the samples.
_REST_FACTOR = 4
_SHORTEST_REST_S, _LONGEST_REST_S = 0.2, 3
# If the archive has not been written for this much longer, the feed is idle or the store has to catch up.
_JOURNAL_OPEN_S = 5


class EmbeddedPipeline:
    """Samples are on disk before they are acknowledged, and the rest follows from them.

    They go straight into the archive, unless others have just done so: those of a busy feed gather in the journal.
    """

    def __init__(self, store: Store, silence: Silence, live: LiveMetrics, commit_s: float) -> None:
        self._store, self._live, self._commit_s = store, live, commit_s
        self._feeds = Feeds(lambda: store.profiles, silence)
        self._settler = Settler(store, silence.running_s)
        self._queue: queue.SimpleQueue[tuple[pa.Table, Future[None] | None]] = queue.SimpleQueue()
        self._rested_s = self._journal_closes_s = -math.inf
        self._notices: list[Notices] = []

    def send_live(self, samples: pa.Table) -> None:
        if time.monotonic() < self._journal_closes_s:
            with LATENCY.labels("store").time():
                self._store.journal_samples(samples)
            self._queue.put((samples, None))
            return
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
            pulse.stop.wait(max(0, self._rested_s - time.monotonic()))
            can_write = self._write_queued()
            if time.monotonic() - settled_s > self._commit_s:
                can_settle, settled_s = self._settle(), time.monotonic()
            self._live.show([self._feeds])
            pulse.beat(ready=can_write and can_settle)
        self._write_queued()
        self._settle()

    def _resume_open_runs(self) -> None:
        """Hear each feed's last sample again, so that one that does not come back is timed out like any other."""
        with suppress(OSError):  # The next write tries again, and tells.
            self._store.archive_journal()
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
        began_s, unwritten = time.monotonic(), [(table, written) for table, written in waiting if written]
        try:
            self._store.archive_journal()
            if unwritten:
                self._store.add_samples(joined([table for table, _ in unwritten]))
        except Exception as error:
            self._journal_closes_s = -math.inf
            for _, written in unwritten:
                written.set_exception(error)
            if not isinstance(error, OSError):
                raise
            RETRIES.labels("store").inc()
            self._follow([table for table, written in waiting if not written])
            return False
        rest_s = min(max(_REST_FACTOR * (time.monotonic() - began_s), _SHORTEST_REST_S), _LONGEST_REST_S)
        self._rested_s = time.monotonic() + min(rest_s, self._commit_s)
        self._journal_closes_s = self._rested_s + _JOURNAL_OPEN_S
        for _, written in unwritten:
            written.set_result(None)
        self._follow([table for table, _ in waiting])
        return True

    def _follow(self, durable: list[pa.Table]) -> None:
        if len(samples := without_sources(joined(durable))):
            self._count_stored(len(samples))
            self._notices.append(self._feeds.feed(samples).notices)
            SAMPLES.labels("accumulator").inc(len(samples))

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
