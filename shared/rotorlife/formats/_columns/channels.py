"""Choosing each engine's core speed and EGT among the candidates, by their names and their first values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.formats._cells import paired
from rotorlife.formats._columns.layout import EngineColumns, Layout
from rotorlife.formats._columns.lookup import USE_A_MAPPING, Columns
from rotorlife.formats._columns.names import Fit, plain
from rotorlife.formats._columns.spools import is_fan, is_governed, moves_with, turns_with_rotor
from rotorlife.formats._columns.units import Channel, channel_of

_TITLES = {"n2": "core speed", "egt": "EGT"}
# Two lanes of one engine's control differ by less than this share of the reading.
_LANE_TOLERANCE = {"n2": 0.005, "egt": 0.02}
# Where a lit engine's EGT lies.
_LIT_C = (320, 1100)


@dataclass(frozen=True)
class Preview:
    """The start of a recording. `values` gives a column as recorded, with NaN for whatever is not a number."""

    values: Callable[[int], Floats]
    is_whole: bool

    def is_empty(self, column: int) -> bool:
        """Recorders fill a channel that the aircraft lacks with blanks or zeros."""
        values = self.values(column)
        return not np.any((values != 0) & ~np.isnan(values))


# Leaves every choice to the names.
NO_PREVIEW = Preview(lambda column: np.ones(1), is_whole=False)


@dataclass(frozen=True)
class Engine:
    columns: EngineColumns
    n2: Channel
    egt: Channel | None


def choose_channels(columns: Columns, layout: Layout, preview: Preview) -> list[Engine]:
    """The engines of a layout, each with its channels. Refuses where the choice is not clear."""
    fitted = layout.engines
    if preview.is_whole and len(fitted) > 1:
        fitted = [e for e in fitted if not all(np.isnan(preview.values(c)).all() for c in e.candidates)] or fitted[:1]
    for engine in layout.engines:
        if engine not in fitted:
            columns.source.note(f"the columns of engine {engine.position} are empty, so it is left out")
    chooser = _Chooser(columns, layout, preview)
    return [chosen for engine in fitted if (chosen := chooser.engine(engine, is_alone=len(fitted) == 1))]


@dataclass(frozen=True)
class _Chooser:
    columns: Columns
    layout: Layout
    preview: Preview

    def engine(self, engine: EngineColumns, is_alone: bool) -> Engine | None:
        columns, position = self.columns, engine.position
        if columns.source.mapping.engines:
            n2, egt = engine.speeds[0], next(iter(engine.temperatures), None)
        elif speeds := self._core_speeds(engine):
            n2, egt = self._best(speeds, "n2", position), self._egt(engine)
        elif self._filled(engine.temperatures) or is_alone or engine.n1_speeds:
            raise columns.refusal(
                f"no core speed column goes with {columns.quoted(engine.candidates[0])}; {USE_A_MAPPING}"
            )
        else:
            return None
        if egt is None:
            columns.source.remark(f"{columns.quoted(n2)} has no EGT column beside it, so its creep is unknown")
            return Engine(engine, channel_of(columns, n2, "n2", position), None)
        speed = channel_of(columns, n2, "n2", position, is_fraction=lambda: self._is_fraction(n2, egt))
        return Engine(engine, speed, channel_of(columns, egt, "egt", position))

    def _filled(self, candidates: list[int]) -> list[int]:
        return [column for column in candidates if not self.preview.is_empty(column)]

    def _core_speeds(self, engine: EngineColumns) -> list[int]:
        """The candidates without the power turbines; or N1, if that is the gas generator."""
        columns = self.columns
        if len(engine.speeds) == 1 and not engine.n1_speeds and not self.layout.shaft_columns:
            return engine.speeds
        speeds, n1_speeds = self._filled(engine.speeds), self._filled(engine.n1_speeds)
        turbines = [column for column in speeds if self._is_power_turbine(column, speeds + n1_speeds)]
        cores = [column for column in speeds if column not in turbines]
        if turbines and not (cores or n1_speeds):
            raise columns.refusal(
                f"{columns.quoted(turbines[0])} turns with the rotor or propeller, so it is the power turbine; "
                f"export the gas generator's speed (N1 or NG), or if it is there {USE_A_MAPPING}"
            )
        if turbines:
            columns.source.remark(
                f"{columns.quoted(turbines[0])} is a governed power turbine, so "
                f"{columns.quoted((cores or n1_speeds)[0])} is read as the core speed"
            )
            return cores or n1_speeds
        if not speeds and n1_speeds and (shaft := self._shaft_beside(n1_speeds[0])) is not None:
            columns.source.remark(
                f"{columns.quoted(shaft)} shows that the engine drives a shaft, so "
                f"{columns.quoted(n1_speeds[0])} is read as the core speed"
            )
            return n1_speeds
        return engine.speeds

    def _is_power_turbine(self, column: int, spools: list[int]) -> bool:
        values = self.preview.values
        others = [other for other in spools if other in self.columns.of("n1") or not self._is_called_n2(other)]
        if not self._is_called_n2(column):
            return False
        if any(is_governed(values(column), values(other)) for other in others):
            return True
        if any(turns_with_rotor(values(column), values(driven)) for driven in self._shafts("rotor", "shaft")):
            return True
        # An engine with a torque has a power turbine. If no other column is its speed, N2 may be.
        if (
            not (others and self._shafts("torque"))
            or self._shafts("shaft")
            or is_fan(values(others[0]), values(column))
        ):
            return False
        if others[0] in self.columns.of("n1") and moves_with(values(column), values(others[0])):
            raise self.columns.refusal(
                f"{self.columns.quoted(self._shafts('torque')[0])} shows that the engine drives a shaft, so either "
                f"{self.columns.quoted(others[0])} or {self.columns.quoted(column)} may be its gas generator; "
                f"{USE_A_MAPPING}"
            )
        return True

    def _shafts(self, *quantities: str) -> list[int]:
        return self._filled([c for c in self.layout.shaft_columns if self.columns.meanings[c].quantity in quantities])

    def _is_called_n2(self, column: int) -> bool:
        return "n2" in plain(self.columns.header.names[column])

    def _shaft_beside(self, n1: int) -> int | None:
        values = self.preview.values
        for column in self._filled(self.layout.shaft_columns):
            # "Nr" may also head a row number.
            if column not in self.columns.of("rotor") or is_governed(values(column), values(n1)):
                return column
        return None

    def _egt(self, engine: EngineColumns) -> int | None:
        candidates = engine.temperatures
        if self.preview.is_whole and not set(candidates) & self.columns.of("egt").keys():
            candidates = self._filled(candidates)
        return self._best(candidates, "egt", engine.position) if candidates else self._station(engine)

    def _station(self, engine: EngineColumns) -> int | None:
        """The engine's one gas path temperature that is as hot as an EGT, if it has just one."""

        def is_like_an_egt(column: int) -> bool:
            values = self.preview.values(column)
            lit = values[values > _LIT_C[0]]
            return bool(len(lit) > np.count_nonzero(values > 0) / 10 and np.quantile(lit, 0.95) < _LIT_C[1])

        if len(hot := list(filter(is_like_an_egt, engine.stations))) != 1:
            return None
        self.columns.source.remark(f"{self.columns.quoted(hot[0])} is read as the EGT, as no column is named like one")
        return hot[0]

    def _best(self, candidates: list[int], quantity: str, position: int | None) -> int:
        """The one column that is clearly right."""
        columns, meanings = self.columns, self.columns.meanings
        what = _TITLES[quantity] + (f" of engine {position}" if position else "")
        rivals = candidates
        if len(candidates) > 1 and not columns.source.is_message:
            sure = [column for column in candidates if meanings[column].fit > Fit.DOUBTFUL]
            filled = self._filled(candidates)
            if set(filled) & set(sure) or (filled and not sure):
                rivals = filled
            elif self.preview.is_whole:
                rivals = (sure or candidates)[:1]
        # A column without a position may be another engine's, or the mean of all.
        by_numbering = {bool(meanings[c].position): c for c in reversed(rivals) if meanings[c].fit > Fit.DOUBTFUL}
        columns.only([column for _, column in sorted(by_numbering.items())], _TITLES[quantity])

        ranks = {column: (meanings[column].fit, meanings[column].unit != "rpm") for column in rivals}
        best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
        if len(best) == 1 and meanings[best[0]].fit == Fit.DOUBTFUL:
            raise columns.refusal(f"{columns.quoted(best[0])} may or may not be {what}; {USE_A_MAPPING}")
        if len(best) > 1 and position and self._are_lanes_of_one_sensor(best, _LANE_TOLERANCE[quantity]):
            best = [max(best, key=lambda column: float(np.nansum(self.preview.values(column))))]
        columns.only(best, what)
        for other in candidates:
            if other != best[0]:
                cause = "was passed over" if other in rivals else "is empty, and was passed over"
                columns.source.note(f"{columns.quoted(other)} {cause} as {what}")
        return best[0]

    def _are_lanes_of_one_sensor(self, rivals: list[int], tolerance: float) -> bool:
        names = {self.columns.header.names[column] for column in rivals}
        if len(names) < len(rivals) or self.columns.meanings[rivals[0]].fit == Fit.DOUBTFUL:
            return False
        for rival in rivals[1:]:
            first, other = paired(self.preview.values(rivals[0]), self.preview.values(rival))
            if len(first) < 20 or np.quantile(np.abs(first - other), 0.9) > tolerance * np.quantile(first, 0.9):
                return False
        return True

    def _is_fraction(self, n2: int, egt: int) -> bool:
        """Whether the speed stays near 1 although the engine is lit, and rises with its temperature."""
        speed, temperature = paired(self.preview.values(n2), self.preview.values(egt))
        lit = (speed > 0.4) & (speed <= 1.3) & (temperature > _LIT_C[0])
        if np.count_nonzero(lit) < max(10, 20 * int(np.count_nonzero(speed > 1.3))):
            return False
        in_range = speed <= 1.3
        speed, temperature = speed[in_range], temperature[in_range]
        return bool(np.ptp(speed) and np.ptp(temperature) and np.corrcoef(speed, temperature)[0, 1] > 0.5)
