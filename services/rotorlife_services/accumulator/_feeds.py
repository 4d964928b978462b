"""The open runs of a live feed and of the recordings that are passing through."""

import io
import json
import math
import time
import zipfile
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotorlife._seconds import SortedSamples
from rotorlife.accumulator import Accumulator
from rotorlife.profile import Profile
from rotorlife.samples import sample_table
from rotorlife.spans import NO_SPANS, Spans
from rotorlife_services.common._messages import LIVE
from rotorlife_services.common._metrics import RUNS_CLOSED
from rotorlife_services.common._notices import Notices


class Silence(NamedTuple):
    """How long a feed may be silent before its run is cut."""

    running_s: float
    stopping_s: float
    """Once N2 has fallen below idle: many recorders stop with the engine's generator, before it reaches zero."""


class Outcome(NamedTuple):
    runs: pa.Table
    notices: Notices


class _Heard(NamedTuple):
    clock_s: float
    newest_s: int
    n2_pct: float
    is_stopping: bool


class _Stream(NamedTuple):
    accumulator: Accumulator
    heard: dict[str, _Heard]


def compile_kernel(profile: Profile) -> None:
    """The first call can take half a minute, which is better spent before any work is accepted."""
    Accumulator(profile).feed(sample_table("warm-up", [0], [0]))


class Feeds:
    """State is kept per recording, so that last week's file can pass while today's flight is live."""

    def __init__(
        self, profile: Profile, profile_hash: str, silence: Silence, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._profile, self._profile_hash, self._silence, self._clock = profile, profile_hash, silence, clock
        self._streams: dict[str, _Stream] = {}

    def __len__(self) -> int:
        return sum(len(stream.heard) for stream in self._streams.values())

    def feed(self, samples: pa.Table, recording: str = LIVE) -> Outcome:
        stream = self._stream(recording)
        batch = SortedSamples.of(samples)
        newest = np.flatnonzero(np.diff(batch.codes, append=-1))
        n2_pct, now_s = batch.values["n2_pct"], self._clock()
        before_pct = np.where(np.diff(newest, prepend=-1) > 1, n2_pct[newest - 1], np.nan)
        latest = (column.tolist() for column in (batch.time_ms[newest] // 1000, n2_pct[newest], before_pct))
        for serial, newest_s, speed_pct, previous_pct in zip(batch.serials, *latest, strict=True):
            heard = stream.heard.get(serial)
            # Late samples do not keep a feed alive, so one from a clock far ahead cannot block the others for good.
            if heard is None or newest_s > heard.newest_s:
                is_rising = speed_pct > (heard.n2_pct if heard and math.isnan(previous_pct) else previous_pct)
                is_stopping = speed_pct < self._profile.runs.idle_min_pct and not is_rising
                stream.heard[serial] = _Heard(now_s, newest_s, speed_pct, is_stopping and recording == LIVE)
        runs, late = stream.accumulator.feed(batch.to_table())
        over = Spans.of_runs(runs)
        complete = Spans(over.engine, over.first_s, runs["closed_s"].to_numpy() - 1).merged()
        return self._outcome(runs, Notices(complete, Spans.of_samples(late) if len(late) else NO_SPANS))

    def end(self, recording: str, spans: Spans) -> Outcome:
        runs = self._stream(recording).accumulator.finish()
        del self._streams[recording]
        return self._outcome(runs, Notices(spans))

    def close_silent(self) -> list[Outcome]:
        outcomes, now_s = [], self._clock()
        for recording, stream in list(self._streams.items()):
            silent = [
                serial
                for serial, heard in stream.heard.items()
                if now_s - heard.clock_s > (min(self._silence) if heard.is_stopping else self._silence.running_s)
            ]
            if silent:
                newest_s = [stream.heard.pop(serial).newest_s for serial in silent]
                runs = stream.accumulator.finish(silent)
                outcomes.append(self._outcome(runs, Notices(Spans.of(silent, newest_s, newest_s))))
            if not stream.heard:
                del self._streams[recording]
        return outcomes

    def to_bytes(self) -> bytes:
        saved = io.BytesIO()
        with zipfile.ZipFile(saved, "w") as archive:
            index = {
                name: {serial: heard[1:] for serial, heard in stream.heard.items()}
                for name, stream in self._streams.items()
            }
            archive.writestr("streams.json", json.dumps(index), zipfile.ZIP_DEFLATED)
            for number, stream in enumerate(self._streams.values()):
                archive.writestr(str(number), stream.accumulator.to_bytes())
        return saved.getvalue()

    def restore(self, saved: bytes) -> None:
        """Raises ValueError. Silence is timed afresh, since no one was listening meanwhile."""
        try:
            with zipfile.ZipFile(io.BytesIO(saved)) as archive:
                self._streams = {
                    name: _Stream(
                        Accumulator.from_bytes(archive.read(str(number)), self._profile, self._profile_hash),
                        {serial: _Heard(self._clock(), *fields) for serial, fields in heard.items()},
                    )
                    for number, (name, heard) in enumerate(json.loads(archive.read("streams.json")).items())
                }
        except (zipfile.BadZipFile, KeyError) as error:
            raise ValueError(f"the saved state is damaged: {error}") from error

    def _stream(self, recording: str) -> _Stream:
        if recording not in self._streams:
            self._streams[recording] = _Stream(Accumulator(self._profile, self._profile_hash), {})
        return self._streams[recording]

    def _outcome(self, runs: pa.Table, notices: Notices) -> Outcome:
        RUNS_CLOSED.inc(len(runs) // len(self._profile.accounts()))
        return Outcome(runs, notices)
