"""The selected runs as they were cleaned and charged, one at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rotorlife.accumulator import SLOWEST_STEP_S, ReplayedRun, RunDamage
from rotorlife.analysis.replay import replay_with_damage
from rotorlife.spans import Mask, Spans
from rotorlife.spectrum._cycles import TimedCycles, timed_cycles
from rotorlife.spectrum._selection import Selection

Progress = Callable[[], None]


@dataclass(frozen=True)
class CountedRun(ReplayedRun):
    engine: str
    damage: RunDamage
    timed_cycles: TimedCycles
    known: Mask  # [account]: whether the history knows the run's damage.

    def has_n2(self) -> Mask:
        """For each second, False within a gap that is longer than a slow recorder's step."""
        return np.asarray(np.convolve(self.recorded["n2_pct"] > 0, np.ones(SLOWEST_STEP_S))[: self.duration_s] > 0)


def counted_runs(selection: Selection, progress: Progress | None = None) -> Iterator[CountedRun]:
    """Raises InputRefusedError if the archive no longer gives the stored damage."""
    spans, known = Spans.of_runs(pa.Table.from_pandas(selection.runs)), selection.damage.notna().to_numpy()
    replayed = replay_with_damage(selection.store, spans, selection.damage_at_least.to_numpy(), selection.profile)
    for engine, is_known, (run, damage) in zip(spans.engine, known, replayed, strict=True):
        cycles = timed_cycles(run, damage)
        yield CountedRun(**vars(run), engine=engine, damage=damage, timed_cycles=cycles, known=is_known)
        if progress is not None:
            progress()
