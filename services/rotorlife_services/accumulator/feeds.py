"""The open runs of a live feed and of the recordings that are passing through."""

import io
import json
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rotorlife.accumulator import MANY_ENGINES, RUN_SCHEMA, Accumulator
from rotorlife.profile import EngineProfiles, Profile
from rotorlife.samples import engine_codes, sample_table
from rotorlife.spans import NO_SPANS, Spans
from rotorlife_services.accumulator._last_samples import LastSamples, Mask
from rotorlife_services.common.messages import LIVE
from rotorlife_services.common.metrics import count_runs
from rotorlife_services.common.notices import Notices

_INDEX = "feeds.json"
# Of the state that versions without engine types save.
_ONE_PROFILE_INDEX = "streams.json"


class Silence(NamedTuple):
    """How long a feed may be silent before its run is cut."""

    running_s: float
    stopping_s: float
    """Once N2 has fallen below idle: many recorders stop with the engine's generator, before it reaches zero."""


class Outcome(NamedTuple):
    runs: pa.Table
    notices: Notices


class _StreamKey(NamedTuple):
    recording: str
    profile_hash: str


class _Stream(NamedTuple):
    profile: Profile
    accumulator: Accumulator
    last: LastSamples


def compile_kernel(profile: Profile) -> None:
    """The first call can take a quarter of a minute, which is better spent before any work is accepted."""
    accumulator = Accumulator(profile)
    accumulator.feed(sample_table("warm-up", [0, 1000], 90, 600))
    accumulator.finish()


def compile_fleet_kernel(profile: Profile) -> None:
    """Also what a batch from many engines needs, or the first one would hold the live feed up for seconds."""
    compile_kernel(profile)
    serials = pa.array(np.arange(MANY_ENGINES).astype(str)).dictionary_encode()
    Accumulator(profile).feed(sample_table(serials, np.zeros(MANY_ENGINES, np.int64), np.zeros(MANY_ENGINES)))


class Feeds:
    """State is kept per recording, so that last week's file can pass while today's flight is live, and per profile."""

    def __init__(
        self, profiles: Callable[[], EngineProfiles], silence: Silence, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._profiles, self._silence, self._clock = profiles, silence, clock
        self._streams: dict[_StreamKey, _Stream] = {}
        self._checked_profiles: EngineProfiles | None = None

    def __len__(self) -> int:
        return sum(len(stream.last) for stream in self._streams.values())

    def feed(self, samples: pa.Table, recording: str = LIVE) -> Outcome:
        profiles = self._profiles()
        if not profiles.assigned:
            return self._feed(self._stream(recording, profiles, profiles.default_hash), samples, recording)
        serials, codes = engine_codes(samples)
        hashes = np.array([profiles.hash_of(serial) for serial in serials])
        return _joined(
            self._feed(self._stream(recording, profiles, str(name)), samples.filter((hashes == name)[codes]), recording)
            for name in np.unique(hashes)
        )

    def end(self, recording: str, spans: Spans) -> Outcome:
        ended = [self._streams.pop(key) for key in list(self._streams) if key.recording == recording]
        outcome = _joined(_outcome(stream.accumulator.finish(), Notices()) for stream in ended)
        return outcome._replace(notices=Notices(spans))

    def close_silent(self) -> list[Outcome]:
        """Also ends the feeds of engines that have been put under another profile; they start afresh under that."""
        outcomes, now_s, profiles = [], self._clock(), self._profiles()
        for key, stream in list(self._streams.items()):
            last, in_use = stream.last.engines, stream.last.in_use()
            allowed_s = np.where(last["is_stopping"], min(self._silence), self._silence.running_s)
            is_silent = in_use & (now_s - last["clock_s"] > allowed_s)
            if profiles is not self._checked_profiles:
                moved = [profiles.hash_of(serial) != key.profile_hash for serial in stream.last.serials(in_use)]
                is_silent[in_use] |= np.array(moved, bool)
            if is_silent.any():
                silent, newest_s = stream.last.serials(is_silent), last["newest_s"][is_silent]
                stream.last.forget(is_silent)
                runs = stream.accumulator.finish(silent)
                outcomes.append(_outcome(runs, Notices(Spans.of(silent, newest_s, newest_s))))
            if not len(stream.last):
                del self._streams[key]
        self._checked_profiles = profiles
        return outcomes

    def live_counts(self) -> tuple[int, int]:
        """The engines on the live feed, and those of them that were turning at their newest sample."""
        return sum(len(it.last) for it in self._live()), sum(int(_is_turning(it).sum()) for it in self._live())

    def live_engines(self) -> dict[str, bool]:
        """Whether each is turning."""
        return {
            serial: is_turning
            for stream in self._live()
            for is_turning in (False, True)
            for serial in stream.last.serials(stream.last.in_use() & (_is_turning(stream) == is_turning))
        }

    def live_runs(self) -> pa.Table:
        """The open runs of the live feed, as if they ended now."""
        open_runs = (stream.accumulator.open_runs() for stream in self._live())
        return pa.concat_tables([RUN_SCHEMA.empty_table(), *open_runs])

    def to_bytes(self) -> bytes:
        saved = io.BytesIO()
        with zipfile.ZipFile(saved, "w") as archive:
            index = [[*key, stream.last.saved()] for key, stream in self._streams.items()]
            archive.writestr(_INDEX, json.dumps(index), zipfile.ZIP_DEFLATED, compresslevel=1)
            for number, stream in enumerate(self._streams.values()):
                archive.writestr(str(number), stream.accumulator.to_bytes())
        return saved.getvalue()

    def restore(self, saved: bytes) -> None:
        """Raises ValueError. Silence is timed afresh, since no one was listening meanwhile."""
        profiles, streams = self._profiles(), {}
        try:
            with zipfile.ZipFile(io.BytesIO(saved)) as archive:
                for number, (recording, name, last) in enumerate(_read_index(archive, profiles.default_hash)):
                    if name not in profiles.by_hash:
                        raise ValueError(f"the state was saved under profile {name}")
                    streams[_StreamKey(recording, name)] = _Stream(
                        profiles.by_hash[name],
                        Accumulator.from_bytes(archive.read(str(number)), profiles.by_hash[name], name),
                        LastSamples.restored(last, self._clock()),
                    )
        except (zipfile.BadZipFile, zlib.error, KeyError) as error:
            raise ValueError(f"the saved state is damaged: {error}") from error
        self._streams = streams

    def _live(self) -> list[_Stream]:
        return [stream for key, stream in self._streams.items() if key.recording == LIVE]

    def _stream(self, recording: str, profiles: EngineProfiles, profile_hash: str) -> _Stream:
        if (key := _StreamKey(recording, profile_hash)) not in self._streams:
            profile = profiles.by_hash[profile_hash]
            self._streams[key] = _Stream(profile, Accumulator(profile, profile_hash), LastSamples())
        return self._streams[key]

    def _feed(self, stream: _Stream, samples: pa.Table, recording: str) -> Outcome:
        stream.last.note(samples, self._clock(), stream.profile.runs.idle_min_pct if recording == LIVE else -np.inf)
        runs, late = stream.accumulator.feed(samples)
        over = Spans.of_runs(runs)
        complete = Spans(over.engine, over.first_s, runs["closed_s"].to_numpy() - 1).merged()
        return _outcome(runs, Notices(complete, Spans.of_samples(late) if len(late) else NO_SPANS))


def _is_turning(stream: _Stream) -> Mask:
    return np.asarray(stream.last.engines["n2_pct"] >= stream.profile.runs.stop_pct)


def _read_index(archive: zipfile.ZipFile, default_hash: str) -> list[Any]:
    if _INDEX in archive.namelist():
        return list(json.loads(archive.read(_INDEX)))
    return [(name, default_hash, last) for name, last in json.loads(archive.read(_ONE_PROFILE_INDEX)).items()]


def _outcome(runs: pa.Table, notices: Notices) -> Outcome:
    count_runs(runs)
    return Outcome(runs, notices)


def _joined(outcomes: Iterable[Outcome]) -> Outcome:
    runs, notices = zip(Outcome(RUN_SCHEMA.empty_table(), Notices()), *outcomes, strict=True)
    return Outcome(pa.concat_tables(runs), Notices.concat(*notices))
