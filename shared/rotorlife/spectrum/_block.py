"""One run of the rig, from rest to rest: its steps and its samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from rotorlife.accumulator import Accumulator
from rotorlife.arrays import Floats, Integers
from rotorlife.profile import Profile
from rotorlife.samples import sample_table

REST_S = 30
REST_EGT_C = 15.0
# 2000-01-01. Fixed, so that the same flights give the same file.
START_S = 946_684_800


def least_egt_move_c(profile: Profile) -> float:
    """An EGT that moves by less while N2 changes may be taken for a stuck sensor."""
    return 2 * profile.cleaning.egt_jitter_c + 0.5


@dataclass(frozen=True)
class Block:
    """Each step is a ramp to a speed and a hold there. The first and the last are at rest."""

    n2_pct: Floats
    egt_c: Floats
    ramp_s: Integers
    hold_s: Integers
    least_egt_move_c: float

    @classmethod
    def through(cls, n2_pct: Floats, egt_c: Floats, hold_s: Integers, ramp_pct_per_s: float, profile: Profile) -> Self:
        """Ramps are slowed where EGT would move fast enough to look like a spike."""
        rest_c = np.nan if np.isnan(egt_c).all() else REST_EGT_C
        n2_pct, egt_c = np.pad(n2_pct, 1), np.pad(egt_c, 1, constant_values=rest_c)
        ramp_s = np.fmax(
            np.abs(np.diff(n2_pct)) / ramp_pct_per_s, np.abs(np.diff(egt_c)) / (0.75 * profile.cleaning.egt_spike_c)
        )
        ramp_s = np.append(0, np.ceil(ramp_s)).astype(np.int64)
        return cls(n2_pct, egt_c, ramp_s, np.pad(hold_s, 1, constant_values=REST_S), least_egt_move_c(profile))

    @property
    def duration_s(self) -> int:
        return int(self.ramp_s.sum() + self.hold_s.sum())

    def steps(self) -> pd.DataFrame:
        lengths_s = self.ramp_s + self.hold_s
        start_s = np.cumsum(lengths_s) - lengths_s
        columns = {"n2_pct": self.n2_pct, "egt_c": self.egt_c, "ramp_s": self.ramp_s, "hold_s": self.hold_s}
        return pd.DataFrame({"step": np.arange(len(start_s)) + 1, "start_s": start_s} | columns)

    def trace(self) -> tuple[Floats, Floats]:
        """N2 and EGT at each second."""
        knots_s = np.cumsum(np.column_stack([self.ramp_s, self.hold_s]))
        seconds = np.arange(self.duration_s)
        n2_pct, egt_c = (np.interp(seconds, knots_s, values.repeat(2)).round(2) for values in (self.n2_pct, self.egt_c))
        # A creeping EGT ends its ramp with a move that the cleaner notices.
        ramp_s, change_c, least_c = self.ramp_s[1:], np.diff(self.egt_c), self.least_egt_move_c
        creeps = (np.abs(change_c) < least_c * ramp_s) & (ramp_s > 1)
        egt_c[knots_s[2::2][creeps] - 1] = (self.egt_c[1:] - change_c.clip(-least_c, least_c))[creeps].round(2)
        return n2_pct, egt_c

    def samples(self, engine: str, start_s: int = START_S) -> pa.Table:
        return sample_table(engine, (start_s + np.arange(self.duration_s)) * 1000, *self.trace())

    def history(self, profile: Profile) -> pd.DataFrame:
        """The rows that `ingest` would store for the samples."""
        accumulator = Accumulator(profile)
        rows: pd.DataFrame = pa.concat_tables(
            [accumulator.feed(self.samples("rig")).runs, accumulator.finish()]
        ).to_pandas()
        return rows

    def damage(self, profile: Profile) -> Floats:
        """By account, and NaN where unknown."""
        by_run = self.history(profile)["damage"].to_numpy().reshape(-1, len(profile.accounts()))
        return np.asarray(by_run.sum(axis=0))
