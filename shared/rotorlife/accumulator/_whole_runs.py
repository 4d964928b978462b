"""The rows of the history, with all that takes a whole run: flight or not, loads beyond N2, and snapshots."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.accumulator._prices import Prices
from rotorlife.accumulator._replay import EventRecorder, as_replayed
from rotorlife.accumulator._rows import RUN_SCHEMA, RunRows
from rotorlife.accumulator._stage import Accumulator
from rotorlife.accumulator._whole.flight_or_not import Kind, kind_of
from rotorlife.accumulator._whole.series import recorded_in
from rotorlife.accumulator._whole.snapshots import Snapshot, snapshot_table, snapshots_of
from rotorlife.flags import Flag, flag_bits, flag_names
from rotorlife.profile import Profile
from rotorlife.samples import SortedSamples, concat_samples
from rotorlife.spans import Spans

_ReadAgain = Callable[[Spans], Iterable[pa.Table]]

_SECONDS_AT_ONCE = 1 << 18
_SPOILS_A_SNAPSHOT = Flag.SPEED_UNKNOWN | Flag.CREEP_UNKNOWN | Flag.EGT_STUCK | Flag.N2_STUCK


class WholeRuns(NamedTuple):
    rows: pa.Table
    """Of `RUN_SCHEMA`."""
    snapshots: pa.Table


def whole_runs(samples: pa.Table, profile: Profile) -> WholeRuns:
    """What a store would hold if it were given just these samples."""
    return RunFinisher(profile).of([samples], lambda spans: [samples])


class RunFinisher:
    def __init__(self, profile: Profile, profile_hash: str | None = None) -> None:
        self._profile, self._accounts = profile, len(profile.accounts())
        self._beyond_n2 = np.array([profile.location_of(account).follows != "n2" for account in profile.accounts()])
        make = partial(EventRecorder, charges=True) if self._beyond_n2.any() else Accumulator
        self._accumulator = make(profile, profile_hash)

    def of(self, tables: Iterable[pa.Table], read_again: _ReadAgain) -> WholeRuns:
        """`tables` hold whole stretches, each engine's in time order. A run that spans two of them is read again."""
        done: list[WholeRuns] = []
        closed, seconds = RUN_SCHEMA.empty_table(), None
        for table in tables:
            done += [self._finished(closed, seconds, read_again)] if len(closed) else []
            seconds = SortedSamples.of(table).by_second()
            closed = self._accumulator.feed(seconds.to_table()).runs
        done.append(self._finished(pa.concat_tables([closed, self._accumulator.finish()]), seconds, read_again))
        return WholeRuns(*(pa.concat_tables(each) for each in zip(*done, strict=True)))

    def _finished(self, rows: pa.Table, at_hand: SortedSamples | None, read_again: _ReadAgain) -> WholeRuns:
        runs = rows.take(np.arange(0, len(rows), self._accounts))
        spans, flags = Spans.of_runs(runs), np.array(list(map(flag_bits, runs["flags"].to_pylist())), np.int64)
        kinds = list(map(Kind, pc.equal(runs["kind"], "flight").to_pylist(), runs["partial"].to_pylist()))
        egt_max_c, damage = runs["egt_max_c"].to_numpy(), np.zeros((len(runs), self._accounts))
        snapshots: list[tuple[str, int, Snapshot]] = []
        by_n2, prices = list(kinds), Prices(self._profile) if self._beyond_n2.any() else None
        for run, seconds, own_rows in _with_samples(spans, at_hand, read_again):
            engine, start_s = spans.engine[run], int(spans.first_s[run])
            recorded = recorded_in(seconds, own_rows, start_s, int(spans.last_s[run]) + 1 - start_s)
            kinds[run] = kind_of(recorded, kinds[run], int(flags[run]), self._profile)
            if kinds[run].is_flight and not int(flags[run]) & _SPOILS_A_SNAPSHOT.value:
                snapshots += [(engine, start_s, it) for it in snapshots_of(recorded, egt_max_c[run], self._profile)]
            if prices and isinstance(self._accumulator, EventRecorder):
                events = self._accumulator.runs.pop((engine, start_s))
                priced = prices.of_run(as_replayed(*events, seconds, own_rows, self._profile))
                damage[run] = priced.total()
                flags[run] |= priced.flags | (Flag.OVERLOAD if priced.is_overloaded.any() else 0)
        if kinds != by_n2:
            names = ["flight" if kind.is_flight else "ground_run" for kind in kinds]
            rows = self._with(rows, kind=names, partial=[kind.is_partial for kind in kinds])
        if prices and len(rows):
            rows = self._with_damage(rows, damage, flags)
        return WholeRuns(rows, snapshot_table(snapshots, self._profile))

    def _with_damage(self, rows: pa.Table, damage: np.ndarray, flags: np.ndarray) -> pa.Table:
        streamed = rows["damage_at_least"].to_numpy().reshape(damage.shape)
        damage = np.where(self._beyond_n2, damage, streamed)
        is_unknown = RunRows(self._profile, "").is_voided(flags) & (damage < 1)
        for name, mask in (("damage", is_unknown.ravel()), ("damage_at_least", None)):
            rows = rows.set_column(RUN_SCHEMA.get_field_index(name), name, pa.array(damage.ravel(), mask=mask))
        return self._with(rows, flags=list(map(flag_names, flags.tolist())))

    def _with(self, rows: pa.Table, **by_run: Sequence[object]) -> pa.Table:
        run_of_row = np.arange(len(rows)) // self._accounts
        for name, values in by_run.items():
            field = RUN_SCHEMA.field(name)
            rows = rows.set_column(
                RUN_SCHEMA.get_field_index(name), field, pa.array(values, field.type).take(run_of_row)
            )
        return rows


def _with_samples(
    runs: Spans, at_hand: SortedSamples | None, read_again: _ReadAgain
) -> Iterator[tuple[int, SortedSamples, slice]]:
    """Each run's number, samples that hold it, and the rows of its engine among those. No run ends after `at_hand`."""
    rows, is_left = _rows_by_engine(at_hand) if at_hand else {}, np.ones(len(runs), bool)
    for run, (engine, first_s, _) in enumerate(runs.rows()):
        if at_hand and engine in rows and at_hand.time_ms[rows[engine].start] <= 1000 * first_s:
            is_left[run] = False
            yield run, at_hand, rows[engine]
    lots = np.where(is_left, np.cumsum(runs.seconds() * is_left) // _SECONDS_AT_ONCE, -1)
    for lot in np.unique(lots[is_left]):
        seconds = SortedSamples.of(concat_samples(read_again(runs[lots == lot].merged()))).by_second()
        rows = _rows_by_engine(seconds)
        yield from ((run, seconds, rows[runs.engine[run]]) for run in np.flatnonzero(lots == lot).tolist())


def _rows_by_engine(seconds: SortedSamples) -> dict[str, slice]:
    bounds = seconds.codes.searchsorted(np.arange(len(seconds.serials) + 1, dtype=np.int32)).tolist()
    return {
        it: slice(first, end)
        for it, first, end in zip(seconds.serials, bounds, bounds[1:], strict=False)
        if first < end
    }
