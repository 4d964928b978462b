"""The main operating states, from the small cycles (Teng et al. 2020, section 1.2)."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from rotorlife.arrays import Floats
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.profile import Profile
from rotorlife.spectrum._clustering import Clusterings, elbow
from rotorlife.spectrum._runs import CountedRun, Progress, counted_runs
from rotorlife.spectrum._selection import Selection
from rotorlife.spectrum._steady import standard_day_factor, steady_seconds

SMALL_CYCLE_PCT = 2.0
MOST_STATES = 20

_MOST_BY_THE_ELBOW = 10
# No engine is held closer than this, so a finer spread is no reason for another state.
_FINEST_PCT = 0.1
# A wider spread is no longer one state, elbow or not.
_COARSEST_PCT = 2.0
BINS_PER_PCT = 10
BINS = 300 * BINS_PER_PCT


@dataclass(frozen=True)
class OperatingStates:
    states: pd.DataFrame
    """Slowest first: `n2_pct`, `seconds`, their `share`, the mean `egt_c`, and `seconds_with_transients`."""
    small_cycles: pd.DataFrame
    """The `seconds` at each `valley_pct` and `peak_pct`, to 0.1%, and the row of their `state`."""
    distortion: pd.DataFrame
    """The elbow curve: for each number of `states`, the `rms_pct` distance of a small cycle from its state."""
    cycles: pd.DataFrame
    """The `count` of the larger cycles at each `valley_pct` and `peak_pct`, to 1%."""
    standard_day: bool
    notes: list[str]


def operating_states(
    selection: Selection,
    states: int | None = None,
    *,
    standard_day: bool = False,
    small_pct: float = SMALL_CYCLE_PCT,
    progress: Progress | None = None,
) -> OperatingStates:
    """Cluster the cycles whose range is at most `small_pct`, weighted by time, into `states` or as the elbow shows.

    `progress` is called after each run. Raises InputRefusedError if the speed is never steady.
    """
    if states is not None and not 1 <= states <= MOST_STATES:
        raise ConfigError(f"--states must be between 1 and {MOST_STATES}")
    if not 0 <= small_pct <= 20:
        raise ConfigError("--small-cycle must be between 0 and 20, in percent of rated speed")
    tally, without_tat = _Tally(selection.profile, small_pct), 0
    for run in counted_runs(selection, progress):
        factor = standard_day_factor(run.recorded["tat_c"]) if standard_day else np.ones(len(run.n2_pct))
        if factor is None:
            without_tat += 1
        else:
            tally.add(run, factor)
    if without_tat == len(selection.runs):
        raise InputRefusedError("the correction to standard day needs the inlet temperature, and no run has tat_c")
    notes = [f"{without_tat} run(s) without tat_c cannot be corrected, and are LEFT OUT."] if without_tat else []
    return _clustered(tally, states, standard_day, notes)


def nearest(levels_pct: Floats, n2_pct: Floats) -> npt.NDArray[np.intp]:
    """For each speed, the index of the nearest of some rising levels."""
    return np.searchsorted((levels_pct[1:] + levels_pct[:-1]) / 2, n2_pct)


def speed_bins(n2_pct: Floats) -> npt.NDArray[np.intp]:
    return np.rint(n2_pct * BINS_PER_PCT).astype(np.intp)


class _Tally:
    """Sums by speed, which take the same room for any number of runs."""

    def __init__(self, profile: Profile, small_pct: float) -> None:
        self.profile, self.small_pct = profile, small_pct
        self.running_s, self.steady_s, self.speed_sum, self.egt_s, self.egt_sum = np.zeros((5, BINS))
        self.small: Counter[int] = Counter()  # By valley bin × BINS + peak bin.
        self.large: Counter[tuple[int, int]] = Counter()

    def add(self, run: CountedRun, factor: Floats) -> None:
        is_steady, valley_pct, peak_pct = steady_seconds(run, self.profile, self.small_pct)
        valley_pct, peak_pct = (valley_pct * factor)[is_steady], (peak_pct * factor)[is_steady]
        mean_pct, egt_c = (valley_pct + peak_pct) / 2, run.egt_c[is_steady]
        bins = speed_bins(mean_pct)
        self.steady_s += np.bincount(bins, minlength=BINS)
        self.speed_sum += np.bincount(bins, mean_pct, BINS)
        self.egt_s += np.bincount(bins, np.isfinite(egt_c), BINS)
        self.egt_sum += np.bincount(bins, np.nan_to_num(egt_c), BINS)
        is_running = run.n2_pct >= self.profile.runs.idle_min_pct
        self.running_s += np.bincount(speed_bins((run.n2_pct * factor)[is_running]), minlength=BINS)
        cells, seconds = np.unique(speed_bins(valley_pct) * BINS + speed_bins(peak_pct), return_counts=True)
        self.small.update(dict(zip(cells.tolist(), seconds.tolist(), strict=True)))
        cycles = run.timed_cycles
        ends_pct = np.column_stack([cycles.valley_pct, cycles.peak_pct]) * factor[cycles.turn_s, None]
        is_large = cycles.peak_pct - cycles.valley_pct > self.small_pct
        self.large.update((round(valley), round(peak)) for valley, peak in ends_pct[is_large].tolist())


def _clustered(tally: _Tally, states: int | None, standard_day: bool, notes: list[str]) -> OperatingStates:
    used, rules = tally.steady_s > 0, tally.profile.runs
    if not used.any():
        raise InputRefusedError(
            f"N2 is never steady at or above idle ({rules.idle_min_pct:g}%), so there is no state to find; "
            f"if it is noisier than {tally.small_pct:g}%, raise --small-cycle"
        )
    speeds_pct, seconds = tally.speed_sum[used] / tally.steady_s[used], tally.steady_s[used]
    if states is not None and states > len(seconds):
        raise InputRefusedError(f"--states is {states}, but N2 is steady at only {len(seconds)} different speed(s)")
    if seconds.sum() < tally.running_s.sum() / 2:
        notes.append(
            f"Only {seconds.sum() / tally.running_s.sum():.0%} of the running time is steady, so the states say little "
            f"of the rest. If N2 is noisier than {tally.small_pct:g}%, raise --small-cycle."
        )
    clusterings = Clusterings(speeds_pct, seconds, max(states or 0, _MOST_BY_THE_ELBOW))
    centres_pct = clusterings.centres(states or elbow(clusterings.distortions, _FINEST_PCT, _COARSEST_PCT))
    state_of_bin = nearest(centres_pct, np.arange(BINS) / BINS_PER_PCT)
    state_of_bin[used] = nearest(centres_pct, speeds_pct)
    steady_s, running_s, egt_s, egt_sum = (
        np.bincount(state_of_bin, sums) for sums in (tally.steady_s, tally.running_s, tally.egt_s, tally.egt_sum)
    )
    table = {
        "n2_pct": centres_pct.round(2),
        "seconds": steady_s.astype(np.int64),
        "share": steady_s / steady_s.sum(),
        "egt_c": (egt_sum / np.where(egt_s > 0, egt_s, np.nan)).round(1),
        "seconds_with_transients": running_s.astype(np.int64),
    }
    cells, cell_s = np.array(sorted(tally.small.items())).T
    valley_pct, peak_pct = np.array(np.divmod(cells, BINS)) / BINS_PER_PCT
    small = {"valley_pct": valley_pct, "peak_pct": peak_pct, "seconds": cell_s}
    rms_pct = np.sqrt(clusterings.distortions)
    large = [(*ends, count) for ends, count in sorted(tally.large.items())]
    return OperatingStates(
        pd.DataFrame(table),
        pd.DataFrame(small).assign(state=nearest(centres_pct, (valley_pct + peak_pct) / 2)),
        pd.DataFrame({"states": np.arange(len(rms_pct)) + 1, "rms_pct": rms_pct}),
        pd.DataFrame(large, columns=["valley_pct", "peak_pct", "count"]),
        standard_day,
        notes,
    )
