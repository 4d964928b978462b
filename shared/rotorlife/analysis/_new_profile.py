"""A profile for an engine type, from what its operator knows."""

import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rotorlife.accumulator import Prices, ReplayedRun, replay_samples
from rotorlife.analysis._typical_flights import StoredFlights, reference_flights, stored_flights
from rotorlife.errors import ConfigError, InputRefusedError, unknown_engine
from rotorlife.life.loads import ZERO_CELSIUS_K
from rotorlife.profile import (
    DEFAULT_PROFILE,
    SCALED_PROFILE,
    Limits,
    Peaks,
    Profile,
    ScaledProfile,
    builtin_profiles,
    load_profile,
    parse_profile,
    profile_text,
)
from rotorlife.store import Store
from rotorlife.store.files import write_output

_ASSUMED_LIFE_FLIGHTS = 10_000
_BELIEVABLE_LIFE_FLIGHTS = (1_000, 100_000)
# A take-off's peak over the redline, in N2 and in kelvin. Derate and unused margin keep it below 1.
_PEAK_SHARE_OF_REDLINE = 0.92
_PEAKS_OF_DEFAULT = Peaks(n2_pct=95, egt_c=600)
# Cleaning must believe a reading that is this far over the redline.
_BEYOND_REDLINE_PCT, _BEYOND_REDLINE_C = 15, 200
# Engines of one type take off closer together than this, worn or new.
_ONE_TYPE_SPREAD_C = 150
_BETA_RANGE = (0.3, 3.0)
_FIRST_LINE = "# UNCALIBRATED. Written by `rotorlife profile new`, with the hash {}.\n"


class NewProfile(NamedTuple):
    profile: Profile
    toml: str
    """The profile with its comments."""
    notes: list[str]
    """What was given and what was assumed."""


class _Known(NamedTuple):
    egt_redline_c: float | None = None
    n2_redline_pct: float | None = None
    life_flights: float | None = None


def new_profile(
    out: str | Path | None = None,
    store: str | Path | None = None,
    egt_redline_c: float | None = None,
    n2_redline_pct: float | None = None,
    time_on_wing_flights: float | None = None,
    engines: Collection[str] = (),
) -> NewProfile:
    """Scale `generic-turbofan` to an engine type, so that its typical flight gives a blade life of the time on wing.

    `time_on_wing_flights` is that life. `egt_redline_c` in °C and `n2_redline_pct` in % are the limits above which a
    reading is an exceedance. Returns the new `profile`, with notes on what was assumed.

    The typical flight is the median one in the `store`, of these `engines` if any are named. Without a store it is a
    simulated one that peaks a little below the redlines. The profile is written to `out` if that is given, and stays
    uncalibrated. No store is changed. Raises ConfigError for a value out of range, and InputRefusedError for a store
    without a flight that has EGT.

    >>> new_profile(egt_redline_c=950, time_on_wing_flights=12_000).profile.limits.egt_c
    950.0
    """
    _require_within("the EGT redline", egt_redline_c, 450, 1250, "°C")
    _require_within("the N2 redline", n2_redline_pct, 95, 135, "% of rated speed")
    _require_within("the time on wing", time_on_wing_flights, 10, 1_000_000, "flights")
    opened, path = None if store is None else Store(store), None if out is None else Path(out)
    if path is not None:
        _require_replaceable(path, opened)
    if opened is None and engines:
        raise ConfigError("engines are chosen from a store; name the store too")
    flown = None if opened is None else _flights_of_one_type(opened, engines)
    name = "" if path is None else re.sub(r"[^\w .+-]", "-", path.stem)
    new = _scaled(name, opened, flown, _Known(egt_redline_c, n2_redline_pct, time_on_wing_flights))
    if path is not None:
        write_output(path, new.toml.encode())
    return new


def rescaled_if_unbelievable(store: Store) -> NewProfile | None:
    """The default profile scaled to the flights that a store keeps under it, unless it gives them a believable life."""
    flown = stored_flights(store, [engine for engine in store.engines() if engine not in store.profiles.assigned])
    if flown is None or not (creep := float(flown.rows["creep"].median())):
        return None
    shortest, longest = _BELIEVABLE_LIFE_FLIGHTS
    # A part of a flight can show that the life is too short, but not that it is too long.
    if shortest <= 1 / creep and (1 / creep <= longest or not flown.are_whole):
        return None
    new = _scaled("", store, flown, _Known())
    life = "under 2" if creep > 0.5 else f"{1 / creep:,.0f}" if creep > 1e-9 else "over 1,000,000,000"
    notes = [
        f"{DEFAULT_PROFILE} does not suit these engines: it gives their blades a life of {life} flights. It was scaled "
        f"to their take-off EGT of {flown.peaks().egt_c:.0f} °C, and is kept in the store as {new.profile.name}. "
        f"{new.profile.assumption} `rotorlife profile new` takes your own redlines and time on wing.",
        *_unlike_engines(flown),
        *_limits_passed(flown.peaks(), new.profile.limits),
    ]
    return new._replace(notes=notes)


def _scaled(name: str, store: Store | None, flown: StoredFlights | None, known: _Known) -> NewProfile:
    # The thresholds by which a store's runs were found stay, or the same flights would not come out again.
    base = load_profile() if store is None or flown is None else store.profile_of(flown.rows["engine"].iloc[0])
    limits = Limits(n2_pct=known.n2_redline_pct or base.limits.n2_pct, egt_c=known.egt_redline_c or base.limits.egt_c)
    highest = {
        "n2_max_pct": max(base.cleaning.n2_max_pct, limits.n2_pct + _BEYOND_REDLINE_PCT),
        "egt_max_c": max(base.cleaning.egt_max_c, limits.egt_c + _BEYOND_REDLINE_C),
    }
    peaks = _peaks_below(known) if flown is None else flown.peaks()
    notes = [*_basis(peaks, flown, known, limits), *_limits_passed(peaks, limits)]
    scaled = ScaledProfile(
        name if name not in ("", *builtin_profiles()) else SCALED_PROFILE,
        peaks,
        known.life_flights or _ASSUMED_LIFE_FLIGHTS,
        limits,
        base.runs,
        base.cleaning.model_copy(update=highest),
        notes,
    )
    if store is None or flown is None:
        runs = replay_samples(reference_flights("airline", peaks), scaled.with_beta(1))
    else:
        runs = flown.replayed(store)
    profile = parse_profile(text := scaled.to_toml(_beta_for(scaled, runs)))
    return NewProfile(profile, _FIRST_LINE.format(profile.digest()) + text, notes)


def _beta_for(scaled: ScaledProfile, runs: list[ReplayedRun]) -> float:
    """The ratio of metal temperature to EGT at which the median run gives the blade its life."""
    from scipy.optimize import brentq  # Loading it would slow every `ingest`, and few need it.

    def ln_lives_used(beta: float) -> float:
        prices = Prices(scaled.with_beta(beta))
        creep = np.median([prices.of_run(run).seconds.sum() for run in runs])
        return math.log(max(creep * scaled.blade_life_flights, 1e-300))

    coolest, hottest = _BETA_RANGE
    if ln_lives_used(coolest) > 0 or ln_lives_used(hottest) < 0:
        raise InputRefusedError(
            f"no metal temperature gives these flights a blade life of {scaled.blade_life_flights:,.0f}; "
            "check their N2 and EGT with `rotorlife flights`"
        )
    return float(brentq(ln_lives_used, coolest, hottest, xtol=1e-5))


def _peaks_below(known: _Known) -> Peaks:
    n2_pct, egt_c = _PEAKS_OF_DEFAULT.n2_pct, _PEAKS_OF_DEFAULT.egt_c
    if known.n2_redline_pct is not None:
        n2_pct = _PEAK_SHARE_OF_REDLINE * known.n2_redline_pct
    if known.egt_redline_c is not None:
        egt_c = _PEAK_SHARE_OF_REDLINE * (known.egt_redline_c + ZERO_CELSIUS_K) - ZERO_CELSIUS_K
    return Peaks(n2_pct=n2_pct, egt_c=egt_c)


def _basis(peaks: Peaks, flown: StoredFlights | None, known: _Known, limits: Limits) -> Iterator[str]:
    peaking = f"peaks at {peaks.n2_pct:.1f}% N2 and {peaks.egt_c:.0f} °C"
    if flown is None:
        yield f"ASSUMED: a typical flight is a simulated one that {peaking}. A store's flights would do better."
    else:
        yield f"The typical flight is the median of {len(flown.rows):,} in the store, and {peaking}."
        yield from _unlike_engines(flown)
    if flown is not None and not flown.are_whole:
        yield "None of them was recorded whole, so whole flights will give a shorter life."
    if known.life_flights is None:
        yield f"ASSUMED: such flights use up the blades in {_ASSUMED_LIFE_FLIGHTS:,}, as no time on wing was given."
    else:
        yield f"ASSUMED: such flights use up the blades in the time on wing, {known.life_flights:,.0f} flights."
    if known.egt_redline_c is None:
        yield f"ASSUMED: an EGT redline of {limits.egt_c:g} °C."
    if known.n2_redline_pct is None:
        yield f"ASSUMED: an N2 redline of {limits.n2_pct:g}%."
    yield f"ASSUMED: the alloy, the stresses and the disc's lives, which are those of {DEFAULT_PROFILE}."


def _unlike_engines(flown: StoredFlights) -> Iterator[str]:
    peaks_c = flown.rows.groupby("engine")["egt_max_c"].median()
    if peaks_c.max() - peaks_c.min() > _ONE_TYPE_SPREAD_C:
        yield (
            f"{peaks_c.idxmin()} takes off at {peaks_c.min():.0f} °C and {peaks_c.idxmax()} at {peaks_c.max():.0f} °C. "
            "If they are of different types, no one profile suits both: keep a store for each type, or write each a "
            "profile with `rotorlife profile new --engine` and assign it in the fleet file."
        )


def _limits_passed(peaks: Peaks, limits: Limits) -> Iterator[str]:
    for channel, peak, limit, unit in (
        ("EGT", peaks.egt_c, limits.egt_c, " °C"),
        ("N2", peaks.n2_pct, limits.n2_pct, "%"),
    ):
        if peak > limit:
            yield (
                f"The typical flight passes the {channel} limit of {limit:g}{unit}, and so counts as an exceedance. "
                f"If the redline is another, give it to `rotorlife profile new --{channel.lower()}-redline`."
            )


def _flights_of_one_type(store: Store, chosen: Collection[str]) -> StoredFlights:
    flown_engines = store.engines()
    for engine in sorted(set(chosen) - set(flown_engines)):
        raise unknown_engine(store.path, engine)
    engines = list(chosen) or flown_engines
    if len(names := {store.profiles.hash_of(engine): store.profile_of(engine).name for engine in engines}) > 1:
        raise InputRefusedError(
            f"{store.path} holds engines of several types ({', '.join(sorted(names.values()))}); "
            "choose those of one type with --engine"
        )
    if (flown := stored_flights(store, engines)) is None:
        raise InputRefusedError(
            f"{store.path} has no flight with both N2 and EGT to scale a profile to; ingest one, or leave out --store"
        )
    return flown


def _require_within(name: str, value: float | None, lowest: float, highest: float, unit: str) -> None:
    if value is not None and not lowest <= value <= highest:
        raise ConfigError(f"{name} is {value:g}; give it in {unit}, from {lowest:,} to {highest:,}")


def _require_replaceable(path: Path, store: Store | None) -> None:
    """Only a profile that was written here, and whose values nobody has changed since, is replaced."""
    if store is not None and path.resolve().parent == (store.path / "profiles").resolve():
        raise ConfigError(f"{path} lies among the store's own copies of profiles; write it elsewhere")
    if not path.exists():
        return
    try:
        is_unchanged = profile_text(path).startswith(_FIRST_LINE.format(load_profile(path).digest()))
    except ConfigError:
        is_unchanged = False
    if not is_unchanged:
        raise ConfigError(f"{path} exists, and may hold your own work; name another file, or delete it first")
