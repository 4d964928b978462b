"""Closed tallies as rows of the history."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.compiled.jit import Records
from rotorlife.flags import Flag, flag_names
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.profile import Profile

# At 0.5 Hz half of the seconds lie between samples. Past this share they are the recorder's rate, not faults.
_LOW_RATE_SHARE = 0.4

RUN_SCHEMA = HISTORY_SCHEMA.append(pa.field("closed_s", pa.int64()))
NO_RUNS = RUN_SCHEMA.empty_table()
_TYPES = {field.name: field.type for field in RUN_SCHEMA}
_KIND_BY_FLOWN = pa.array(["ground_run", "flight"])
_MOST_RUNS_KEPT = 256


class RunRows:
    """A call closes few runs, so most of its time goes on making columns at all. What can be is made only once."""

    def __init__(self, profile: Profile, profile_hash: str) -> None:
        accounts = profile.accounts()
        locations = [profile.location_of(account) for account in accounts]
        needs_egt = [place.needs_egt(account.mechanism) for account, place in zip(accounts, locations, strict=True)]
        self._voided_by = Flag.SPEED_UNKNOWN.value | np.where(needs_egt, Flag.CREEP_UNKNOWN.value, 0)
        self._voided_by |= np.where([location.follows == "n1" for location in locations], Flag.N1_UNKNOWN.value, 0)
        self._ignored_flags = 0 if any(needs_egt) else Flag.CREEP_UNKNOWN.value
        self._is_unpriced = np.array([location.follows != "n2" for location in locations])
        on_n2 = (location for location in locations if location.follows == "n2")
        self._highest_tabulated_pct = min((location.highest_tabulated_pct() for location in on_n2), default=np.inf)
        self._accounts = len(accounts)
        self._is_creep = np.array([account.mechanism == "creep" for account in accounts])
        self._labels: dict[str, list[Any]] = {
            **{name: [getattr(account, name) for account in accounts] for name in ("part", "location", "mechanism")},
            "advisory": [profile.is_advisory(account) for account in accounts],
            "profile": [profile.name] * len(accounts),
            "profile_hash": [profile_hash] * len(accounts),
            "calibrated": [profile.calibrated] * len(accounts),
        }
        self._kept_labels: dict[str, pa.Array] = {}
        self._kept_runs = 0

    def of(self, engines: list[str], runs: Records, balances: Records) -> pa.Table:
        """`closed_s` is the second of the sample that showed the run to be over."""
        duration_s = runs["last_s"] + 1 - runs["start_s"]
        low_rate = runs["between_s"] >= _LOW_RATE_SHARE * duration_s[:, None]
        repaired_s = (runs["missing_s"] + runs["between_s"] * ~low_rate).max(axis=1)
        flags = self._flags(runs, balances, low_rate.any(axis=1), repaired_s)
        run_of_row = np.arange(len(runs)).repeat(self._accounts)
        numbers = {
            "start": runs["start_s"] * 1000,
            "end": (runs["last_s"] + 1) * 1000,
            "duration_s": duration_s,
            "partial": runs["partial"] & runs["flown"],
            "repaired_share": repaired_s / duration_s,
        } | {name: runs[name] for name in ("n2_over_limit_s", "egt_over_limit_s", "closed_s")}
        columns = {name: _column(_TYPES[name], values[run_of_row]) for name, values in numbers.items()}
        n2_max_pct, egt_max_c = runs["n2_max_pct"][run_of_row], runs["egt_max_c"][run_of_row]
        columns["n2_max_pct"] = _column(pa.float64(), n2_max_pct, n2_max_pct > 0)
        columns["egt_max_c"] = _column(pa.float64(), egt_max_c, ~np.isnan(egt_max_c))
        columns["engine"] = _spread("engine", engines, run_of_row)
        columns["kind"] = _KIND_BY_FLOWN.take(_column(pa.uint8(), runs["flown"][run_of_row].view(np.uint8)))
        distinct = sorted(set(flags.tolist()))
        columns["flags"] = _spread("flags", [*map(flag_names, distinct)], np.searchsorted(distinct, flags)[run_of_row])
        damage = balances["damage"].copy()
        unknown = (self.is_voided(flags) | self._is_unpriced) & (damage < 1)
        columns["damage"] = _column(pa.float64(), damage.ravel(), ~unknown.ravel())
        columns["damage_at_least"] = _column(pa.float64(), damage.ravel())
        columns |= self._label_columns(len(runs))
        return pa.Table.from_arrays([columns[name] for name in _TYPES], schema=RUN_SCHEMA)

    def is_voided(self, flags: npt.NDArray[np.int64]) -> npt.NDArray[np.bool_]:
        """By run and account: whether a channel that the damage needs is missing."""
        return np.asarray(flags[:, None] & self._voided_by != 0)

    def _flags(
        self, runs: Records, balances: Records, is_low_rate: npt.NDArray[np.bool_], repaired_s: npt.NDArray[np.int64]
    ) -> npt.NDArray[np.int64]:
        is_untested = balances["untested_damage"] > 0.5 * balances["damage"]
        findings = {
            Flag.LOW_RATE: is_low_rate,
            Flag.GAP: repaired_s > 0,
            Flag.N2_EXCEEDANCE: runs["n2_over_limit_s"] > 0,
            Flag.EGT_EXCEEDANCE: runs["egt_over_limit_s"] > 0,
            Flag.OVERLOAD: balances["overloaded"].any(axis=1),
            Flag.DWELL_OUT_OF_RANGE: (is_untested & ~self._is_creep).any(axis=1),
            Flag.CREEP_EXTRAPOLATED: (is_untested & self._is_creep).any(axis=1),
            Flag.LOAD_EXTRAPOLATED: runs["n2_max_pct"] > self._highest_tabulated_pct,
        }
        raised = np.array([*findings], np.int64) @ np.array([*findings.values()])
        return np.asarray(runs["flags"] & ~self._ignored_flags | raised)

    def _label_columns(self, runs: int) -> dict[str, pa.Array]:
        """The columns that are the same for every run."""
        columns = self._kept_labels
        if runs > self._kept_runs:
            account_of_row = np.arange(2 * runs * self._accounts) % self._accounts
            columns = {name: _spread(name, values, account_of_row) for name, values in self._labels.items()}
            if runs <= _MOST_RUNS_KEPT:
                self._kept_labels, self._kept_runs = columns, 2 * runs
        return {name: column.slice(0, runs * self._accounts) for name, column in columns.items()}


def _column(kind: pa.DataType, values: npt.NDArray[Any], is_known: npt.NDArray[np.bool_] | None = None) -> pa.Array:
    """Of contiguous values of that very kind. `pa.array` would take several times as long to find that out."""
    buffers = [
        None if is_known is None else _as_bits(is_known),
        _as_bits(values) if values.dtype == bool else pa.py_buffer(values),
    ]
    return pa.Array.from_buffers(kind, len(values), buffers)


def _as_bits(truths: npt.NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(truths, bitorder="little"))


def _spread(name: str, values: list[Any], value_of_row: npt.NDArray[np.int64]) -> pa.Array:
    return pa.array(values, _TYPES[name]).take(_column(pa.int64(), value_of_row))
