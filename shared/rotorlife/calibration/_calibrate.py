"""From a store and a list of failures to a new profile."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from rotorlife.arrays import Floats
from rotorlife.calibration import _engine_types, _findings
from rotorlife.calibration._failures import Failure, read_failures
from rotorlife.calibration._fit import NoSolutionError, fit
from rotorlife.calibration._inference import SCATTER_RANGE
from rotorlife.calibration._reading import Progress, read_exposures
from rotorlife.calibration._sets import BladeSet, blade_sets
from rotorlife.calibration._target import Target
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.fleet import Fleet
from rotorlife.profile import Profile
from rotorlife.store import Store

Interval = tuple[float, float]


@dataclass(frozen=True)
class Calibration:
    """Intervals are 90% ones."""

    location: str
    reference_mpa: float
    beta: float
    life_scatter: float
    """The standard deviation of ln life from part to part."""
    fitted: list[str]
    """Which of those three come from the failures. The others are held or assumed."""
    reference_mpa_interval: Interval
    beta_interval: Interval
    life_scatter_interval: Interval | None
    sets: pd.DataFrame
    """One row per blade set, the failed ones first. `residual` is a failed set's ln damage, which is 0 if it fits."""
    warnings: list[str]
    notes: list[str]
    profile: Profile
    """The failed engines' profile, with the constants and their uncertainty."""

    def to_toml(self) -> str:
        """The profile, under comments that say where it came from."""
        failed = self.sets[self.sets["failed"].notna()]
        lines = [f"{self.location} is fitted to these failures:"]
        lines += [
            f"  engine {row['engine']}, {row['failed']:%Y-%m-%dT%H:%M:%SZ}: damage {row['damage']:.3f}"
            for row in failed.to_dict("records")
        ]
        lines += [f"WARNING: {warning}" for warning in self.warnings] + self.notes
        # A serial must not be able to end its comment.
        comments = ("".join(letter if letter.isprintable() else " " for letter in line) for line in lines)
        return "".join(f"# {comment}\n" for comment in comments) + "\n" + self.profile.to_toml()


def calibrate(
    store: str | Path,
    location: str,
    failures: str | Path | Iterable[tuple[str, datetime]],
    *,
    fleet: Fleet | str | Path | None = None,
    life_scatter: float | None = None,
    reference_mpa: float | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fit `reference_mpa` and `beta` of a "part.location" so that its failed sets reach damage 1. Nothing is written.

    Args:
        store: The store's folder.
        location: Such as "hpt_blade.airfoil".
        failures: A CSV file with the columns `engine` and `time`, or such pairs (UTC unless the time has a zone).
        fleet: By default, the fleet file that the store was written with.
        life_scatter: Assume this, rather than fit it from three or more failures or assume 0.3.
        reference_mpa: A stress in MPa that is known, which leaves only `beta` to fit.
        progress: Called with the steps done and the steps in all, while the archive is read.

    Returns the constants with their intervals, and the new `profile`. Raises InputRefusedError for failures that cannot
    be placed or explained, and ConfigError for a wrong option.
    """
    _require_within("the life scatter", life_scatter, *SCATTER_RANGE)
    _require_within("the reference stress in MPa", reference_mpa, 1, 10_000)
    opened, listed = Store(store), read_failures(failures)
    target = Target.named(_common_profile(opened, listed), location)
    records = opened.fleet(fleet)
    failed, survivors = blade_sets(opened, records, target, listed)
    engines = {engine for one in (*failed, *survivors) for engine in one.runs["engine"].unique()}
    exposures = read_exposures(opened, [*failed, *survivors], progress)
    for blade_set, exposure in zip(failed, exposures, strict=False):
        if not exposure.has_egt:
            raise InputRefusedError(f"{blade_set.label} has no EGT in any run, so its creep is unknown; leave it out")
    try:
        found = fit(target, exposures[: len(failed)], exposures[len(failed) :], life_scatter, reference_mpa)
    except NoSolutionError as error:
        raise InputRefusedError(
            f"no solution for {location} from {', '.join(one.label for one in failed)}: {error}. "
            "Check the times, that each set failed by creep, and that its whole history is in the store"
        ) from None
    is_fitted = {
        "reference_mpa": found.basis == "fitted",
        "beta": True,
        "life_scatter": found.scatter_interval is not None,
    }
    return Calibration(
        location,
        found.reference_mpa,
        found.beta,
        found.scatter,
        [name for name in is_fitted if is_fitted[name]],
        tuple(found.reference_interval_mpa.tolist()),
        tuple(found.beta_interval.tolist()),
        None if found.scatter_interval is None else tuple(found.scatter_interval.tolist()),
        _table([*failed, *survivors], found.damage, [exposure.has_egt for exposure in exposures]),
        [
            *_findings.warnings(found, failed, survivors),
            *_findings.of_pending(opened.pending(), failed),
            *_engine_types.warnings(engines, records, opened.profiles),
        ],
        [
            *_findings.notes(found, target, failed, len(survivors)),
            *_engine_types.notes(engines, records, opened.profiles),
        ],
        target.fitted(found.reference_mpa, found.beta, found.uncertainty),
    )


def _require_within(name: str, value: float | None, lowest: float, highest: float) -> None:
    if value is not None and not lowest <= value <= highest:
        raise ConfigError(f"{name} is {value:g}; give a value from {lowest:g} to {highest:g}")


def _common_profile(store: Store, failures: list[Failure]) -> Profile:
    engines, first = set(store.engines()), failures[0]
    for failure in failures:
        if failure.engine not in engines:
            raise InputRefusedError(
                f'{failure.where}: {store.path} has no run of engine "{failure.engine}"; '
                "`rotorlife status` lists its engines"
            )
        if store.profile_of(failure.engine) != store.profile_of(first.engine):
            raise InputRefusedError(
                f'{failure.where}: engines "{failure.engine}" and "{first.engine}" have different profiles; '
                "calibrate one engine type at a time"
            )
    return store.profile_of(first.engine)


def _table(sets: list[BladeSet], damage: Floats, is_known: list[bool]) -> pd.DataFrame:
    whole, holed, missing = np.array([one.flight_counts() for one in sets]).T
    failed_s = pd.Series([math.nan if one.failure is None else one.failure.time_s for one in sets])
    return pd.DataFrame(
        {
            "engine": [one.life.last_engine for one in sets],
            "serial": [one.life.serial for one in sets],
            "failed": pd.to_datetime(failed_s, unit="s", utc=True),
            "flights": np.rint(whole + holed + missing).astype(int),
            "estimated_flights": np.rint(holed + missing).astype(int),
            "entry_flights": np.rint([one.entry_flights for one in sets]).astype(int),
            "damage": np.where(is_known, damage, np.nan),
            "residual": pd.Series(np.log(damage)).where(failed_s.notna()),
        }
    )
