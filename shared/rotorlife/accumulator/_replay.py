"""Putting samples through the accumulator again, and keeping each run's cleaned seconds instead of its damage."""

import numpy as np
import pyarrow as pa

from rotorlife.accumulator._kernel import events as kinds
from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._replayed_run import Cycles, Holds, ReplayedRun
from rotorlife.accumulator._stage import Accumulator
from rotorlife.accumulator._whole.fan_speed import cleaned_n1_pct
from rotorlife.accumulator._whole.flight_or_not import Kind, kind_of
from rotorlife.accumulator._whole.series import recorded_in
from rotorlife.compiled.jit import Record, Records
from rotorlife.flags import Flag
from rotorlife.profile import Profile
from rotorlife.samples import CHANNEL_TABLE, SortedSamples


def replay_samples(samples: pa.Table, profile: Profile) -> list[ReplayedRun]:
    """The runs in one engine's samples, in time order, cleaned by the profile's rules.

    A run that the samples begin or end in is cut there. `Store.read_stretches` gives samples that cut none.
    """
    seconds = SortedSamples.of(samples).by_second()
    if len(seconds.serials) > 1:
        raise ValueError(f"the samples must be of one engine, not of {len(seconds.serials)}")
    recorder = EventRecorder(profile)
    recorder.feed(seconds.to_table())
    recorder.finish()
    return [as_replayed(tally, events, seconds, slice(0, None), profile) for tally, events in recorder.runs.values()]


class EventRecorder(Accumulator):
    """Follows the events through every fork of a tally, and keeps those of each run that closes."""

    def __init__(self, profile: Profile, profile_hash: str | None = None, charges: bool = False) -> None:
        super().__init__(profile, profile_hash)
        self.runs: dict[tuple[str, int], tuple[Record, Records]] = {}
        """By engine and start."""
        self._charges = charges
        self._by_tally: dict[int, list[Records]] = {}

    def _charge(self, events: Records, batch: Batch, rows: slice) -> None:
        first = 0
        for end in [*np.flatnonzero(events["kind"] <= kinds.CLOSE), len(events)]:
            between = events[first:end]
            for tally in self._by_tally.keys() & np.unique(between["tally"]).tolist():
                self._by_tally[tally].append(between.take(np.flatnonzero(between["tally"] == tally)))
            if end < len(events):
                self._keep_books(*events[["kind", "tally", "to_row"]][end].item())
            first = end + 1
        if self._charges:
            super()._charge(events, batch, rows)

    def _keep_books(self, kind: int, tally: int, to_row: int) -> None:
        if kind == kinds.BEGIN:
            self._by_tally[tally] = []
        elif kind == kinds.COPY:
            self._by_tally[to_row] = list(self._by_tally[tally])
        else:
            # As bytes, which is several times quicker than field by field.
            pieces = (piece.view(np.uint8) for piece in self._by_tally.pop(tally))
            joined, closed = np.concatenate([np.empty(0, np.uint8), *pieces]), self._state.closed[to_row].copy()
            self.runs[str(self._slots.serials[closed["slot"]]), int(closed["start_s"])] = (
                closed,
                joined.view(kinds.EVENT),
            )


def as_replayed(tally: Record, events: Records, raw: SortedSamples, rows: slice, profile: Profile) -> ReplayedRun:
    """`rows` of the samples are those of the run's engine."""
    start_s, duration_s = int(tally["start_s"]), int(tally["last_s"] + 1 - tally["start_s"])
    events["first_s"] -= start_s
    events["last_s"] -= start_s
    present = recorded_in(raw, rows, start_s, duration_s)
    recorded = {name: present[name] if name in present else np.full(duration_s, np.nan) for name in CHANNEL_TABLE}
    kind = events["kind"].copy()
    n2_pct, egt_c, assumed_n2_pct, assumed_egt_c = np.full((4, duration_s), np.nan)
    # These events follow each other without a hole. A run that only EGT shows has none.
    if len(timed := np.flatnonzero(np.isin(kind, (kinds.STEADY, kinds.SECONDS, kinds.LONG_GAP)))):
        covering = timed.repeat(np.diff(events["first_s"][timed], append=duration_s))
        as_recorded = kind[covering] == kinds.STEADY
        n2_pct, egt_c = (np.where(as_recorded, recorded[name], events[name][covering]) for name in ("n2_pct", "egt_c"))
    in_long_gap = np.zeros(duration_s, bool)
    for gap in events[kind == kinds.LONG_GAP]:
        span = slice(gap["first_s"], gap["last_s"] + 1)
        slower, faster = sorted([(gap["far_pct"], gap["far_egt_c"]), (gap["n2_pct"], gap["egt_c"])])
        (n2_pct[span], egt_c[span]), (assumed_n2_pct[span], assumed_egt_c[span]) = faster, slower
        in_long_gap[span] = True
    for owed in events[kind == kinds.OWED]:
        span = slice(owed["first_s"], owed["last_s"] + 1)
        lacks_egt = np.isnan(egt_c[span]) & (n2_pct[span] > profile.runs.idle_max_pct)
        assumed_n2_pct[span][lacks_egt], assumed_egt_c[span][lacks_egt] = owed["n2_pct"], owed["egt_c"]
    cycles, holds = events[kind == kinds.CYCLE], events[kind == kinds.HOLD]
    ends = ("first_s", "last_s", "low_pct", "n2_pct")
    n1_pct, n1_flags = recorded["n1_pct"], Flag.N1_UNKNOWN
    if "n1_pct" in present:
        n1_pct, n1_flags = cleaned_n1_pct(n1_pct, n2_pct, profile)
    return ReplayedRun(
        start_s,
        kind_of(present, Kind(bool(tally["flown"]), False), int(tally["flags"]), profile).is_flight,
        Flag(int(tally["flags"])),
        n2_pct,
        egt_c,
        in_long_gap,
        assumed_n2_pct,
        assumed_egt_c,
        Cycles(*(cycles[field] for field in (*ends, "times"))),
        Holds(*(holds[field] for field in ends)),
        recorded,
        n1_pct,
        n1_flags,
    )
