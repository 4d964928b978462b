"""Rainflow matrices, with and without holds (Wang et al. 2022, doi:10.13675/j.cnki.tjjs.210399, table 8)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorlife.accumulator import Prices
from rotorlife.arrays import Floats
from rotorlife.errors import ConfigError
from rotorlife.profile import Profile
from rotorlife.spectrum._histogram import Histogram
from rotorlife.spectrum._runs import CountedRun, Progress, counted_runs
from rotorlife.spectrum._scale import scale_of
from rotorlife.spectrum._selection import Selection

_COUNTS = ["cycles", "cycles_with_holds"]
_FINEST_SHARE_OF_USUAL_BIN = 0.02
_ROUNDING_PCT = 1e-9


@dataclass(frozen=True)
class LoadMatrix:
    """Each table has a row for each bin that is not empty: from `NAME_from` up to, but not including, `NAME_to`."""

    quantity: str
    unit: str
    """`pct` of rated speed or `mpa`."""
    bin_width: float
    valley_peak: pd.DataFrame
    """`cycles`, and `cycles_with_holds`, which is NaN without a dwell model. So in the next two."""
    range_mean: pd.DataFrame
    zero_based: pd.DataFrame
    time_at_level: pd.DataFrame
    """`seconds`."""
    counting: pd.DataFrame
    """For plain counting and counting with holds at each location: `cycles`, `damage`, `hours` and `life_h`."""
    holds_at: str | None
    """The location whose dwell model turned holds into cycles."""
    notes: list[str]

    @property
    def unit_symbol(self) -> str:
        return "%" if self.unit == "pct" else "MPa"


def load_matrix(
    selection: Selection,
    location: str | None = None,
    *,
    bin_width: float | None = None,
    progress: Progress | None = None,
) -> LoadMatrix:
    """In speed, or in the stress at a `location` such as "hpt_disc.bore". `progress` is called after each run."""
    profile = selection.profile
    scale, prices, dwells = scale_of(profile, location), Prices(profile), _dwell_accounts(profile)
    width, finest = scale.usual_bin if bin_width is None else bin_width, scale.usual_bin * _FINEST_SHARE_OF_USUAL_BIN
    if not finest <= width <= 10_000:
        raise ConfigError(f"--bin must be between {finest:g} and 10000")
    holds_at = next((name for name in dwells if location in (None, name)), None)
    valley_peak, range_mean = (
        Histogram(["valley", "peak"], _COUNTS, width),
        Histogram(["range", "mean"], _COUNTS, width),
    )
    zero_based, time_at_level = Histogram(["peak"], _COUNTS, width), Histogram(["level"], ["seconds"], width)
    for run in counted_runs(selection, progress):
        valley_pct, peak_pct, counts = _counted(run, profile, prices, None if holds_at is None else dwells[holds_at])
        valley, peak = scale.of(valley_pct), scale.of(peak_pct)
        valley_peak.add([valley, peak], counts)
        range_mean.add([peak - valley, (peak + valley) / 2], counts)
        if scale.has_zero_based:
            zero_based.add([scale.zero_based(valley, peak)], counts)
        time_at_level.add([scale.of(run.n2_pct)], [np.ones(len(run.n2_pct))])

    notes = []
    if holds_at is None:
        notes.append(f"No counting with holds: {location or f'profile {profile.name}'} has no dwell model.")
    else:
        advisory = "advisory, and " * profile.is_advisory(profile.accounts()[dwells[holds_at][0]])
        notes.append(
            f"Counting with holds is {advisory}only as good as the tests behind the dwell model of {holds_at}."
        )
    if not scale.has_zero_based:
        notes.append(f"No zero-based spectrum: {location} has no safe_life or stress_life model, so no Goodman line.")
    tables = [histogram.table().astype({"cycles": int}) for histogram in (valley_peak, range_mean, zero_based)]
    if holds_at is None:
        tables = [table.assign(cycles_with_holds=np.nan) for table in tables]
    return LoadMatrix(
        scale.quantity,
        scale.unit,
        width,
        tables[0],
        tables[1],
        tables[2],
        time_at_level.table().astype({"seconds": int}),
        _counting(selection, location, holds_at, tables[0]),
        holds_at,
        notes,
    )


def every_cycle(
    selection: Selection, location: str | None = None, *, progress: Progress | None = None
) -> Iterator[pd.DataFrame]:
    """A table for each run, by start. `duration_s` lasts until the speed is back where the cycle started."""
    scale = scale_of(selection.profile, location)
    for run in counted_runs(selection, progress):
        cycles = run.timed_cycles
        valley, peak = scale.of(cycles.valley_pct), scale.of(cycles.peak_pct)
        loads = {"valley_pct": cycles.valley_pct, "peak_pct": cycles.peak_pct} | {
            f"{name}_{scale.unit}": values
            for name, values in (
                ("valley", valley),
                ("peak", peak),
                ("range", peak - valley),
                ("mean", (peak + valley) / 2),
                ("zero_based", scale.zero_based(valley, peak)),
            )
        }
        start = pd.to_datetime(run.start_s + cycles.first_s, unit="s", utc=True)
        when = {"engine": run.engine, "start": start, "duration_s": cycles.end_s - cycles.first_s}
        yield pd.DataFrame(when | {name: values.round(6) for name, values in loads.items()})


def _dwell_accounts(profile: Profile) -> dict[str, tuple[int, int]]:
    """By location, the numbers of its dwell and fatigue accounts."""
    accounts = profile.accounts()
    return {
        f"{account.part}.{account.location}": (number, accounts.index(account._replace(mechanism="fatigue")))
        for number, account in enumerate(accounts)
        if account.mechanism == "dwell"
    }


def _counted(
    run: CountedRun, profile: Profile, prices: Prices, accounts: tuple[int, int] | None
) -> tuple[Floats, Floats, list[Floats]]:
    """Valleys, peaks and both counts. With holds, a cycle within a hold goes, and the hold adds K − 1 of 0–S–0."""
    valley_pct, peak_pct = run.timed_cycles.valley_pct, run.timed_cycles.peak_pct
    plain = np.ones(len(peak_pct))
    if accounts is None:
        return valley_pct, peak_pct, [plain, plain]
    dwell, fatigue = accounts
    hold_pct = run.holds.high_pct
    added = run.damage.holds[:, dwell] / prices.cycles(0.0, hold_pct)[:, fatigue]
    is_held = (valley_pct > profile.runs.idle_max_pct) & (
        peak_pct - valley_pct <= profile.holds.range_pct + _ROUNDING_PCT
    )
    none = np.zeros(len(hold_pct))
    return (
        np.append(valley_pct, none),
        np.append(peak_pct, hold_pct),
        [np.append(plain, none), np.append(~is_held, added)],
    )


def _counting(selection: Selection, location: str | None, holds_at: str | None, counts: pd.DataFrame) -> pd.DataFrame:
    hours = (selection.runs["end"] - selection.runs["start"]).dt.total_seconds().sum() / 3600
    totals = dict(zip(selection.profile.accounts(), selection.damage.sum(skipna=False), strict=True))
    rows = []
    for account, damage in totals.items():
        name = f"{account.part}.{account.location}"
        if account.mechanism == "fatigue" and location in (None, name):
            rows.append((name, "plain", counts["cycles"].sum(), damage))
            if name == holds_at:
                dwell = totals[account._replace(mechanism="dwell")]
                rows.append((name, "with_holds", counts["cycles_with_holds"].sum(), damage + dwell))
    table = pd.DataFrame(rows, columns=["location", "counting", "cycles", "damage"]).assign(hours=hours)
    return table.assign(life_h=hours / table["damage"].where(table["damage"] > 0))
