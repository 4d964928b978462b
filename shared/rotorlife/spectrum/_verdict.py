"""Whether a test spectrum does the damage of the flights, and what to tell the user where it does not."""

import numpy as np
import pandas as pd

from rotorlife.spectrum._block import Block
from rotorlife.spectrum._mean_flight import MeanFlight
from rotorlife.spectrum._selection import Selection

TOLERANCE = 0.05

# These describe the load. Any other flag means that the cleaner did not believe the samples.
_FLAGS_OF_A_LOAD = {"n2_exceedance", "egt_exceedance", "overload", "dwell_out_of_range", "load_extrapolated", "egt_gap"}


def compare_damage(selection: Selection, flown: MeanFlight, block: Block) -> pd.DataFrame:
    """The block's damage is the kernel's, from the very samples that are written."""
    profile, is_overloaded = selection.profile, (selection.damage >= 1).any().to_numpy()
    per_block = block.damage(profile)
    is_close = (np.abs(per_block - flown.damage) <= TOLERANCE * flown.damage) & ~is_overloaded
    return pd.DataFrame(profile.accounts()).assign(
        advisory=[profile.is_advisory(account) for account in profile.accounts()],
        per_flight=flown.damage,
        per_block=per_block,
        ratio=per_block / np.where(flown.damage > 0, flown.damage, np.nan),
        matched=pd.Series(is_close, dtype=object).where(np.isfinite(flown.damage) | is_overloaded, None),
        all_flights=flown.damage * flown.flights,
        all_blocks=per_block * flown.flights,
    )


def verdict_of(matched: bool | None, ratio: float | None) -> str:
    """A row of a spectrum's `damage` in words, with the reason if it is not matched."""
    if matched is None:
        return "UNKNOWN: no EGT"
    if matched or ratio is None or not abs(ratio - 1) <= TOLERANCE:
        return "matched" if matched else f"NOT MATCHED: off by over {TOLERANCE:.0%}"
    return "NOT MATCHED: one run uses up the whole life"


def doubts(selection: Selection, block: Block, damage: pd.DataFrame, plain: bool) -> list[str]:
    notes = [] if selection.flights else ["No run reached take-off power, so the block stands for the mean ground run."]
    unknown_runs, overloads = selection.damage.isna().sum().to_numpy(), (selection.damage >= 1).sum().to_numpy()
    for row, unknown, overloaded in zip(damage.to_dict("records"), unknown_runs, overloads, strict=True):
        name = f"{row['part']}.{row['location']}.{row['mechanism']}{' (advisory)' if row['advisory'] else ''}"
        if unknown and np.isnan(row["per_flight"]):
            notes.append(f"NOT MATCHED: {name} is unknown for want of EGT, so the test proves nothing about it.")
        elif unknown:
            notes.append(f"{name} is unknown in {unknown:,} run(s) for want of EGT; they count as mean flights.")
        if overloaded:
            notes.append(
                f"NOT MATCHED: {overloaded:,} run(s) use up {name} at once, and are left out of its figures. "
                "Check their flags, and that the profile suits the engine."
            )
        elif row["matched"] is False:
            does = "an unknown share" if np.isnan(row["ratio"]) else f"{row['ratio']:.1%}"
            why = "The plain form is not adjusted." if plain else _advice(row["mechanism"], row["ratio"])
            notes.append(f"NOT MATCHED: the spectrum does {does} of the flights' {name}. {why}")
    history = block.history(selection.profile)
    if flags := {flag for flags in history["flags"] for flag in flags} - _FLAGS_OF_A_LOAD - {"creep_unknown"}:
        notes.append(f"The profile's cleaning doubts the spectrum's own samples: {' '.join(sorted(flags))}.")
    return notes


def _advice(mechanism: str, ratio: float) -> str:
    if mechanism != "fatigue" and ratio > 1:
        return "Try more --states, a faster --ramp, a shorter --shortest-hold, or runs that are more alike."
    return "Try more --states, or runs that are more alike."
