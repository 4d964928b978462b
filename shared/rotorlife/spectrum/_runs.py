"""The selected runs as the kernel cleaned and charged them, a few at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.accumulator._itemize import ItemizedRun, itemize
from rotorlife.accumulator._kernel import events as kinds
from rotorlife.accumulator._kernel.state import SLOWEST_STEP_S
from rotorlife.arrays import Floats
from rotorlife.errors import InputRefusedError
from rotorlife.samples import times_ms
from rotorlife.spans import Spans
from rotorlife.spectrum._cycles import Cycles, cycles_of
from rotorlife.spectrum._selection import Selection

Mask = npt.NDArray[np.bool_]
Progress = Callable[[], None]

# An event takes about 100 bytes, and a second is about one event.
_SECONDS_AT_ONCE = 200_000
# What a recorder wrote between the runs is read too.
_LONGEST_SPAN_S = 1_000_000


@dataclass(frozen=True)
class CountedRun:
    """The arrays hold one value for each second from `start_s`."""

    engine: str
    start_s: int
    is_flight: bool
    n2_pct: Floats
    egt_c: Floats
    raw_tat_c: Floats
    recorded: Mask  # False within a gap.
    cycles: Cycles
    items: ItemizedRun
    known: Mask  # [account]: whether the history knows the run's damage.


def counted_runs(selection: Selection, progress: Progress | None = None) -> Iterator[CountedRun]:
    """Raises InputRefusedError if the archive no longer gives the stored damage."""
    spans = Spans.of_runs(pa.Table.from_pandas(selection.runs))
    is_flight = (selection.runs["kind"] == "flight").to_numpy()
    stored, known = selection.damage_at_least.to_numpy(), selection.damage.notna().to_numpy()
    for batch in _batches(spans):
        samples = selection.store.read_stretches(spans[batch])
        itemized = itemize(samples, selection.profile)
        raw = (times_ms(samples) // 1000, samples["n2_pct"].to_numpy(), samples["tat_c"].to_numpy())
        for row in range(batch.start, batch.stop):
            engine, start_s = spans.engine[row], int(spans.first_s[row])
            items = itemized.get(start_s)
            if items is None or not items.adds_up_to(stored[row]):
                raise InputRefusedError(
                    f'the archive does not give the stored damage of engine "{engine}" at '
                    f"{np.datetime64(start_s, 's')}Z. If an ingest is at work, let it finish; otherwise samples are "
                    "missing from the archive, or another version of rotorlife computed the history"
                )
            time_s = np.arange(start_s, spans.last_s[row] + 1)
            n2_pct, egt_c = _charged(items, time_s)
            cycles = cycles_of(items, start_s, n2_pct)
            yield CountedRun(
                engine, start_s, is_flight[row], n2_pct, egt_c, *_raw(time_s, *raw), cycles, items, known[row]
            )
            if progress is not None:
                progress()


def _batches(spans: Spans) -> Iterator[slice]:
    first, run_s = 0, np.cumsum(spans.last_s + 1 - spans.first_s)
    for row in range(1, len(spans)):
        if (
            spans.engine[row] != spans.engine[first]
            or run_s[row] - run_s[first] > _SECONDS_AT_ONCE
            or spans.last_s[row] - spans.first_s[first] > _LONGEST_SPAN_S
        ):
            yield slice(first, row)
            first = row
    yield slice(first, len(spans))


def _charged(items: ItemizedRun, time_s: npt.NDArray[np.int64]) -> tuple[Floats, Floats]:
    """N2 and EGT at each second. A long gap is flown at its faster edge."""
    events = items.events[np.isin(items.events["kind"], (kinds.SECONDS, kinds.LONG_GAP))]
    events = events[np.argsort(events["first_s"], kind="stable")]
    other_edge = (events["kind"] == kinds.LONG_GAP) & (events["other_pct"] > events["n2_pct"])
    covering = np.searchsorted(events["first_s"], time_s, side="right") - 1
    return (
        np.where(other_edge, events["other_pct"], events["n2_pct"])[covering],
        np.where(other_edge, events["other_egt_c"], events["egt_c"])[covering],
    )


def _raw(
    time_s: npt.NDArray[np.int64], raw_s: npt.NDArray[np.int64], n2_pct: Floats, tat_c: Floats
) -> tuple[Floats, Mask]:
    rows = slice(*np.searchsorted(raw_s, [time_s[0], time_s[-1] + 1]))
    seconds = raw_s[rows] - time_s[0]
    run_tat_c, recorded = np.full(len(time_s), np.nan), np.zeros(len(time_s) + SLOWEST_STEP_S, bool)
    run_tat_c[seconds] = tat_c[rows]
    recorded[seconds[n2_pct[rows] > 0, None] + np.arange(SLOWEST_STEP_S)] = True
    return run_tat_c, recorded[: len(time_s)]
