"""Stored runs, read from the archive and cleaned again."""

from collections.abc import Iterator

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator import Prices, ReplayedRun, RunDamage, replay_samples
from rotorlife.errors import InputRefusedError
from rotorlife.profile import Profile
from rotorlife.spans import Spans
from rotorlife.store import Store

# A replayed second takes about 200 bytes.
_SECONDS_AT_ONCE = 500_000
# What a recorder wrote between the runs is read too.
_LONGEST_SPAN_S = 2_500_000


class ArchiveMismatchError(InputRefusedError):
    """The archive does not give a run as the history has it."""

    def __init__(self, store: Store, engine: str, start_s: int) -> None:
        cause = (
            "it has samples that are not counted yet; try again once the ingest has finished"
            if engine in store.pending().engine
            else "samples are missing from the archive, or another version of rotorlife computed the history. "
            "`rotorlife verify` tells which"
        )
        when = np.datetime64(int(start_s), "s")
        super().__init__(f'the archive does not give the run of engine "{engine}" at {when}Z: {cause}')


def replay_runs(store: Store, runs: Spans) -> Iterator[ReplayedRun | None]:
    """For each of the runs, its cleaned seconds and cycles, or None if the archive gives no run with those ends.

    `runs` has one span for each run, by engine and time, as `Spans.of_runs(history).merged(join_s=0)` gives them.
    A few are read at once.
    """
    for batch in map(runs.__getitem__, _batches(runs)):
        replayed = replay_samples(store.read_stretches(batch, all_channels=True), store.profile_of(batch.engine[0]))
        by_ends = {(run.start_s, run.start_s + run.duration_s - 1): run for run in replayed}
        yield from map(by_ends.get, zip(batch.first_s.tolist(), batch.last_s.tolist(), strict=True))


def replay_with_damage(
    store: Store, runs: Spans, stored: npt.ArrayLike, profile: Profile | None = None
) -> Iterator[tuple[ReplayedRun, RunDamage]]:
    """Like `replay_runs` for runs of one profile, with what each second, cycle and hold cost.

    `stored` is the history's `damage_at_least`, by run and by the profile's accounts. Raises ArchiveMismatchError at a
    run whose items do not add up to that. `profile` may be the store's with fewer locations.
    """
    prices = None
    for row, run in enumerate(replay_runs(store, runs)):
        prices = prices or Prices(profile or store.profile_of(runs.engine[row]))
        if run is None or not (damage := prices.of_run(run)).adds_up_to(np.asarray(stored)[row]):
            raise ArchiveMismatchError(store, runs.engine[row], runs.first_s[row])
        yield run, damage


def _batches(runs: Spans) -> Iterator[slice]:
    first, run_s = 0, np.cumsum(runs.seconds())
    for row in range(1, len(runs) + 1):
        if (
            row == len(runs)
            or runs.engine[row] != runs.engine[first]
            or run_s[row] - run_s[first] > _SECONDS_AT_ONCE
            or runs.last_s[row] - runs.first_s[first] > _LONGEST_SPAN_S
        ):
            yield slice(first, row)
            first = row
