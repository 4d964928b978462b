"""The check that a column's values can be in its unit."""

from collections import defaultdict

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._columns.units import Channel
from rotorlife.formats._source import Mask, Source

# A message may be any slice of a flight, so only this many wrong values in it speak against the unit.
MESSAGE_EVIDENCE_ROWS = 600
# Bands of N2 in %, and of EGT in °C. Rows are counted by pair of bands, for each engine.
_N2_EDGES_PCT = (0.4, 1.3, 5.0, 40.0, 80.0, 150.0)
_STOPPED, _FRACTION, _CREEPING, _STARTING, _IDLE, _POWER, _TOO_FAST = range(1, 8)
_EGT_EDGES_C = (-273.0, -70.0, 1.0, 45.0, 235.0, 320.0, 600.0, 880.0, 950.0, 1100.0)
_ZERO_KELVIN, _TOO_COLD, _ZERO, _COLD, _COOL, _ROOM_IN_KELVIN = range(1, 7)
_WARM, _HOT, _VERY_HOT, _NEAR_LIMIT, _TOO_HOT = range(7, 12)
_SHAPE = (len(_N2_EDGES_PCT) + 2, len(_EGT_EDGES_C) + 2)


def _bands(values: Floats, edges: tuple[float, ...]) -> npt.NDArray[np.uint8]:
    """0 for NaN, else 1 plus the number of edges below the value."""
    compact = np.clip(values, -1e6, 1e6).astype(np.float32)
    bands: npt.NDArray[np.uint8] = (~np.isnan(compact)).view(np.uint8)
    for edge in edges:
        bands += (compact > edge).view(np.uint8)
    return bands


def _is_filler(values: Floats) -> Mask:
    """All ones or all nines, which recorders write for a word that they do not have."""
    return np.isin(np.floor(values), [2**bits - 1 for bits in range(8, 17)] + [999, 9999, 99_999, 999_999])


class UnitCheck:
    """Gathers the values of one pair of columns, engine by engine, and refuses those in another unit.

    Single wrong words are left for cleaning: only the bulk of an engine's values can speak against the unit.
    """

    def __init__(self, source: Source, n2: Channel, egt: Channel | None, tat: Channel | None) -> None:
        self._source, self._n2, self._egt, self._tat = source, n2, egt, tat
        self._counts: dict[str, Integers] = defaultdict(lambda: np.zeros(_SHAPE, np.int64))
        self._tat_rows = self._tat_rows_in_kelvin = 0

    def add(
        self,
        serials: list[str],
        codes: npt.NDArray[np.int32],
        n2_pct: Floats,
        egt_c: Floats | None,
        tat_c: Floats | None,
    ) -> None:
        if self._source.is_message and np.bincount(codes).max(initial=0) < MESSAGE_EVIDENCE_ROWS:
            return
        cells = _bands(n2_pct, _N2_EDGES_PCT)
        if len(too_fast := np.flatnonzero(cells == _TOO_FAST)):
            cells[too_fast[_is_filler(n2_pct[too_fast])]] = 0
        cells *= np.uint8(_SHAPE[1])
        if egt_c is not None:
            egt_bands = _bands(egt_c, _EGT_EDGES_C)
            if len(hot := np.flatnonzero(egt_bands >= _NEAR_LIMIT)):
                # A failed probe reads one value for ever, whereas a flight in another unit varies.
                is_stuck = egt_c[hot] == np.median(egt_c[hot])
                egt_bands[hot[_is_filler(egt_c[hot]) | (is_stuck & (is_stuck.mean() > 0.9) & (egt_c[hot] > 1200))]] = 0
            if not ((cells > 0) & (egt_bands > 0)).any():
                # Sparse rows hold one channel each, so EGT is paired with the N2 before it.
                cells = np.where(
                    egt_bands > 0, cells[np.maximum.accumulate((cells > 0) * np.arange(len(cells)))], cells
                )
            cells += egt_bands
        size = _SHAPE[0] * _SHAPE[1]
        counts = np.bincount(codes * size + cells, minlength=len(serials) * size).reshape(-1, *_SHAPE)
        fewest_rows = MESSAGE_EVIDENCE_ROWS if self._source.is_message else 0
        for code in np.flatnonzero(counts.sum(axis=(1, 2)) >= fewest_rows).tolist():
            self._counts[serials[code]] += counts[code]
        if tat_c is not None:
            self._tat_rows += int(np.count_nonzero(~np.isnan(tat_c)))
            self._tat_rows_in_kelvin += int(np.count_nonzero((tat_c > 180) & (tat_c < 340)))

    def finish(self) -> None:
        min_rows = MESSAGE_EVIDENCE_ROWS if self._source.is_message else 1
        for serial, counts in self._counts.items():
            for channel, cause in ((self._n2, self._speed_fault), (self._egt, self._temperature_fault)):
                if channel and (fault := cause(counts, min_rows)):
                    raise self._source.refusal(f"{channel.describe()}: for engine {serial} {fault}")
        if self._tat and self._tat_rows_in_kelvin >= max(min_rows, 0.9 * self._tat_rows):
            raise self._source.refusal(f'{self._tat.describe()}: it is above 180; set tat.unit = "K" in a mapping')

    def _speed_fault(self, counts: Integers, min_rows: int) -> str:
        by_speed = counts.sum(axis=1)
        running = by_speed[_IDLE] + by_speed[_POWER]
        if by_speed[_TOO_FAST] >= max(min_rows, 2 * running):
            return "it is mostly above 150 %; set n2.unit, n2.rpm_at_100_pct or n2.scale in a mapping"
        lit = counts[:, _WARM:].sum(axis=1)
        # An engine at rest may show a little speed, but then it is not hot.
        fractions = lit[_FRACTION] if counts[:, _COLD:].any() else by_speed[_FRACTION]
        if fractions >= max(min_rows, 10 * by_speed[_CREEPING:].sum()):
            return 'it stays below 1.3 %; set n2.unit = "fraction" in a mapping'
        is_converted = self._n2.unit == "rpm" or self._n2.scale != 1
        too_slow = by_speed[_STOPPED:_IDLE].sum() if is_converted else lit[_CREEPING:_IDLE].sum()
        is_vouched_for = self._n2.unit_from == "mapping" and not is_converted
        if not is_vouched_for and too_slow >= max(min_rows, 300, 20 * running) and (lit.sum() >= 300 or not self._egt):
            return "it never reaches idle; check n2.unit, n2.rpm_at_100_pct and n2.scale in a mapping"
        return ""

    def _temperature_fault(self, counts: Integers, min_rows: int) -> str:
        assert self._egt
        running, at_power = counts[_IDLE] + counts[_POWER], counts[_POWER]
        at_rest = counts[_STOPPED : _CREEPING + 1].sum(axis=0)
        running_rows = running[_COLD:].sum()
        too_hot_from = _TOO_HOT
        if self._egt.unit_from == "assumed":
            too_hot_from = _VERY_HOT
        elif self._egt.unit_from != "mapping" and at_rest[_COOL] and not at_rest[_COLD]:
            # A cold engine reads 50 to 100 in °F.
            too_hot_from = _NEAR_LIMIT
        if running[too_hot_from:].sum() >= max(min_rows, running_rows / 2):
            limit_c = _EGT_EDGES_C[too_hot_from - 2]
            return f"it is mostly above {limit_c:.0f} °C; set egt.unit or egt.scale in a mapping"
        is_never_cool = not at_rest[_COLD : _COOL + 1].any() and running[_HOT:].sum() >= max(
            min_rows, 0.9 * running_rows
        )
        if (
            self._egt.unit == "C"
            and self._egt.unit_from != "mapping"
            and is_never_cool
            and at_rest[_ROOM_IN_KELVIN] >= 5
        ):
            return "it is about 290 at rest and above 600 throughout, like kelvin; set egt.unit in a mapping"
        is_converted = self._egt.unit != "C" or self._egt.scale != 1
        if is_converted and at_rest[_TOO_COLD] >= max(min_rows, 5, at_rest[_COLD:].sum() / 10):
            return "it would be below -70 °C at rest; set egt.unit or egt.offset in a mapping"
        if is_converted and at_power[_COLD:_WARM].sum() >= max(min_rows, 30, at_power[_WARM:].sum()):
            return "it would be mostly below 320 °C at power; set egt.unit or egt.scale in a mapping"
        return ""
