"""The zone of each row: its own, from its time or a column beside it, or else the one that holds for the table."""

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._cells import as_text, filled_down
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.columns import TimeColumns
from rotorlife.formats._time.zones import UTC_ZONE, UnclearZoneError, Zone, parse_zone


class ZoneReader:
    def __init__(self, source: Source, columns: TimeColumns) -> None:
        self._source, self._columns = source, columns
        self.is_assumed = False

    def apply(
        self,
        wall_ms: Floats,
        is_dated: bool,
        in_stamps: pa.ChunkedArray | None,
        in_column: pa.ChunkedArray | None,
        lines: Integers,
        recorders: npt.NDArray[np.int32],
    ) -> tuple[Floats, Zone | None]:
        """The times in UTC, and the zone if all rows share one that may be local.

        Times without dates stay in that zone, since its offset may depend on the date.
        """
        zones, codes = self._zones(in_stamps, in_column, ~np.isnan(wall_ms), lines)
        if len(set(zones)) == 1:
            zone, is_stated = zones[0], codes is not None or self._columns.zone is not None
            ms = zone.to_utc(wall_ms, recorders) if is_dated and zone != UTC_ZONE else wall_ms
            return ms, None if zone == UTC_ZONE and is_stated else zone
        assert codes is not None
        if not is_dated and any(zone.rules for zone in zones):
            raise self._source.refusal("has times of day in several zones, but no dates; export the dates too")
        ms = wall_ms.copy()
        for code, zone in enumerate(zones):
            ms[codes == code] = zone.to_utc(wall_ms[codes == code], recorders[codes == code])
        return ms, None

    def _zones(
        self, in_stamps: pa.ChunkedArray | None, in_column: pa.ChunkedArray | None, has_time: Mask, lines: Integers
    ) -> tuple[list[Zone], Integers | None]:
        """The zones, and each row's index into them if the rows state any."""
        text, number_unit_h, origin = in_stamps, 1.0, "the times themselves"
        if in_column is not None and (text is None or not pc.any(pc.not_equal(text, "")).as_py()):
            text, number_unit_h, origin = as_text(in_column), self._columns.zone_unit_h, "the column of zones"
            if not self._source.is_message:
                text = text.take(filled_down(pc.not_equal(text, "").to_numpy()))
        if text is None or not pc.any(pc.not_equal(text, "")).as_py():
            return [self._table_zone()], None
        encoded = text.take(filled_down(has_time)).combine_chunks().dictionary_encode()
        names, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        zones = []
        for code, name in enumerate(names):
            try:
                zones.append(self._row_zone(name, number_unit_h, among_bare_times="" in names))
            except UnclearZoneError as error:
                raise self._source.refusal(str(error), lines[np.argmax((codes == code) & has_time)]) from None
        self._source.note(f"times are in {' and '.join(dict.fromkeys(map(str, zones)))}, from {origin}")
        return zones, codes

    def _row_zone(self, name: str, number_unit_h: float, among_bare_times: bool) -> Zone:
        if not name:
            return self._table_zone()
        try:
            zone = parse_zone(name, number_unit_h)
        except UnclearZoneError:
            if self._columns.zone and self._columns.zone_from == "the mapping":
                return self._table_zone()
            raise
        if among_bare_times and name.isalpha() and zone != UTC_ZONE and not self._source.is_message:
            raise UnclearZoneError(
                f"{quoted(name)} is not a time zone that the other rows have; state it in all or none"
            )
        return zone

    def _table_zone(self) -> Zone:
        columns = self._columns
        if columns.unclear_zone:
            raise self._source.refusal(columns.unclear_zone)
        if columns.zone:
            is_news = columns.zone != UTC_ZONE and columns.zone_from != "the mapping"
            tell = self._source.remark if is_news else self._source.note
            tell(f"times are in {columns.zone}, from {columns.zone_from}")
        elif columns.is_local:
            self.is_assumed = True
            self._source.remark("local time was taken as UTC; set time.utc_offset_h or time.zone in a mapping")
        else:
            self._source.note("the times state no zone, and were taken as UTC")
        return columns.zone or UTC_ZONE
