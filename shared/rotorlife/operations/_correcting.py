"""Taking a slip back: retract, reassign and undo."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.fleet import Fleet
from rotorlife.forecast import record_levels, remaining_life
from rotorlife.operations._changes import flights_changed, parts_changed
from rotorlife.operations._listing import Time, find_recording, no_samples, seconds_between
from rotorlife.profile import SCALED_PROFILE
from rotorlife.spans import Spans
from rotorlife.store import Correction, Corrector, Store, correcting, in_force

_MARGIN_S = 60


@dataclass(frozen=True)
class Corrected:
    """What a correction changed, or with `dry_run` would change."""

    id: int | None
    """Its number, which `undo` takes. None for a dry run."""
    flights: pd.DataFrame
    """One row for each run whose `change` is removed, added or changed."""
    parts: pd.DataFrame
    """One row for each part that changes, with its figures `_before` and `_after`."""
    notes: list[str]


def retract(
    store: str | Path,
    recording: str | Path | None = None,
    engine: str | None = None,
    start: Time | None = None,
    end: Time | None = None,
    *,
    reason: str,
    fleet: Fleet | str | Path | None = None,
    dry_run: bool = False,
) -> Corrected:
    """Take out a `recording`, by its id or name; or the samples that `engine` has from `start` up to `end`.

    `store` is the store's folder. `reason` is kept with the correction. `fleet` is a fleet or its file, and by default
    the store's own. With `dry_run` nothing changes. Returns the correction's `id`, and the `flights` and `parts` that
    it changes.

    Samples that another recording also gave stay with the first form. Other data for that time may come later.
    """
    if (recording is None) == (engine is None) or (recording is not None and (start, end) != (None, None)):
        raise ConfigError("give either --recording, or --engine with any --from and --to")
    opened, correction = Store(store), Correction("retract", _stated(reason, "--reason"))
    if recording is not None:
        return _make(opened, correction._replace(recording=find_recording(opened, str(recording)).id), fleet, dry_run)
    return _make(opened, _of_span(correction, engine, start, end), fleet, dry_run)


def reassign(
    store: str | Path,
    engine: str,
    to_engine: str,
    start: Time | None = None,
    end: Time | None = None,
    *,
    reason: str,
    fleet: Fleet | str | Path | None = None,
    dry_run: bool = False,
) -> Corrected:
    """Give `to_engine` the samples that `engine` has from `start` up to `end`. Those that come later are not moved.

    `store` is the store's folder. `reason` is kept with the correction. `fleet` is a fleet or its file, and by default
    the store's own. With `dry_run` nothing changes. Returns the correction's `id`, and the `flights` and `parts` that
    it changes.
    """
    correction = Correction("reassign", _stated(reason, "--reason"), to_engine=_stated(to_engine, "--to-engine"))
    if correction.to_engine == engine:
        raise ConfigError(f'--engine and --to-engine are both "{engine}"')
    return _make(Store(store), _of_span(correction, engine, start, end), fleet, dry_run)


def undo(
    store: str | Path,
    correction: int,
    *,
    reason: str | None = None,
    fleet: Fleet | str | Path | None = None,
    dry_run: bool = False,
) -> Corrected:
    """Make the history what it would be had the `correction` with this id never been made. That is a correction too.

    `store` is the store's folder. `reason` is kept with the correction. `fleet` is a fleet or its file, and by default
    the store's own. With `dry_run` nothing changes. Returns the correction's `id`, and the `flights` and `parts` that
    it changes.
    """
    opened, number = Store(store), int(correction)
    if not 1 <= number <= len(opened.corrections):
        raise InputRefusedError(f"{store} has no correction {number}; `rotorlife corrections` lists them")
    if opened.corrections[number - 1].kind == "remount":
        raise InputRefusedError(
            f"correction {number} follows the fleet file; change the mounting there, and run `rotorlife recompute`"
        )
    stated = _stated(reason or f"takes back correction {number}", "--reason")
    return _make(opened, Correction("undo", stated, undoes=number), fleet, dry_run)


def _stated(text: str | None, option: str) -> str:
    if not (text := (text or "").encode(errors="backslashreplace").decode().strip()):
        raise ConfigError(f"{option} is empty")
    return text


def _of_span(correction: Correction, engine: str | None, start: Time | None, end: Time | None) -> Correction:
    first_s, last_s = seconds_between(start, end)
    _stated(engine, "--engine")
    return correction._replace(engine=str(engine), first_s=first_s, last_s=last_s)


def _with_margins(correction: Correction, store: Store) -> Correction:
    """A span that begins or ends exactly with a run also takes the samples at rest which show that it is whole."""
    runs = Spans.of_runs(store.read_runs_of([correction.engine], ["engine", "start", "end"]))
    first_s, last_s = correction.first_s, correction.last_s
    # Half of a brief stop is left to the run on its other side.
    if first_s in runs.first_s:
        first_s -= int(((first_s - runs.last_s[runs.last_s < first_s] - 1) // 2).min(initial=_MARGIN_S))
    if last_s in runs.last_s:
        last_s += int(((runs.first_s[runs.first_s > last_s] - last_s - 1) // 2).min(initial=_MARGIN_S))
    return correction._replace(first_s=first_s, last_s=last_s)


def _does_the_same(made: Correction, asked: Correction) -> bool:
    is_alike = made._replace(reason=asked.reason, id=0, time_s=0, first_s=asked.first_s, last_s=asked.last_s) == asked
    return is_alike and 0 <= asked.first_s - made.first_s <= _MARGIN_S and 0 <= made.last_s - asked.last_s <= _MARGIN_S


def _make(real: Store, correction: Correction, fleet: Fleet | str | Path | None, dry_run: bool) -> Corrected:
    records = real.fleet(fleet)
    with correcting(real, dry_run) as corrector:
        correction = _with_margins(correction, real) if correction.engine else correction
        store, reach = corrector.store, corrector.reach_of([correction])
        engines, count = set(reach.engine), len(store.corrections)
        runs_before, parts_before = store.read_runs_of(engines), remaining_life(store, records, engines=engines).parts
        earlier = next((it for it in in_force(store.corrections)[::-1] if _does_the_same(it, correction)), None)
        if correction.engine or earlier is None:  # A span may have gained samples since.
            corrector.make([correction])
        made = store.corrections[-1] if len(store.corrections) > count else earlier
        if made is None:
            raise no_samples(real, correction.engine, correction.first_s, correction.last_s)
        if made is earlier:
            corrector.finish(reach)
        flights = flights_changed(runs_before, store.read_runs_of(engines))
        # A level must not be held up by one that the wrong data caused.
        parts = parts_changed(parts_before, record_levels(store, records, engines, afresh=True)[0].parts)
        notes = [f"That was done already, by correction {made.id}."] if made is earlier else []
        notes += _cautions(corrector, made, reach, flights) if made is not earlier else []
    if made.to_engine and made is not earlier and made.to_engine not in _known(runs_before["engine"], records):
        notes.append(f'"{made.to_engine}" had no run, and the fleet file does not list it: check the serial.')
    return Corrected(None if dry_run else made.id, flights, parts, notes)


def _known(flown: pa.ChunkedArray, fleet: Fleet) -> set[str]:
    return {*flown.unique().to_pylist(), *(it.serial for it in fleet.engines), *(it.engine for it in fleet.mountings)}


def _cautions(corrector: Corrector, made: Correction, reach: Spans, flights: pd.DataFrame) -> Iterator[str]:
    flags = {flag for flags in flights["flags"][flights["change"] != "removed"] for flag in flags}
    if flights.empty and made.recording:
        yield "No flight changes: its runs were also given otherwise, or taken out already. --engine takes out a span."
    elif flights.empty:
        yield "No flight changes."
    if "conflict" in flags and made.kind != "retract":
        yield (
            "Some runs now have two values for one second, of which the higher counts. If the other engine's data of "
            "that time is wrong too, undo this and correct that first."
        )
    if made.engine and flags & {"cut_start", "cut_end"}:
        yield "Some runs are cut short. If --from or --to lies within a run, undo this and choose a time between runs."
    if made.kind == "retract" and len(flights) and corrector.store.profile.name == SCALED_PROFILE:
        yield (
            f"The profile {SCALED_PROFILE} was scaled to flights of this store, and stays as it is. If those were the "
            "wrong ones, ingest the right data, write a profile with `rotorlife profile new --store DIR --out "
            "ours.toml`, and run `rotorlife recompute --profile ours.toml`."
        )
    later = [it for it in in_force(corrector.store.corrections) if made.undoes < it.id < made.id and made.undoes]
    if numbers := [str(it.id) for it in later if it.engine and it.span.touch(reach).any()]:
        yield f"Correction {', '.join(numbers)} came later and names the same time; it may now take other samples."


def follow_mountings(store: Store, fleet: Fleet, known: Spans, new: Spans) -> Sequence[Correction]:
    """Make the remounts that are due for recordings which were sent again, and return them.

    `known` are the spans of those that the store recognised. A `new` one may repeat runs under a position's name.
    """

    def due() -> list[Correction]:
        return [
            it
            for it in store.due_remounts(fleet)
            if it.span.touch(known).any()
            or (it.engine == it.position and it._replace(engine=it.to_engine).span.touch(new).any())
        ]

    if not due():
        return []
    with correcting(store) as corrector:
        corrector.make(remounts := due())
    return remounts
