"""Logs that a recorder writes when only the avionics are switched on."""

import numpy as np

from rotorlife.formats._columns.channels import Preview
from rotorlife.formats._columns.layout import Layout
from rotorlife.formats._columns.lookup import Columns
from rotorlife.formats._source import EngineNeverRanError
from rotorlife.formats._time.columns import TimeColumns
from rotorlife.formats._titles import stated_system

# Below idle even if the speed is a fraction.
_MAX_SPEED_AT_REST = 0.4
# Below a lit engine's in any unit, and above a cold one's.
_MAX_EGT_AT_REST = 320
# A longer log with a clock but no engine data may be a flight whose engine data was lost.
_MAX_ROWS_WITHOUT_ENGINE_DATA = 1800


def skip_if_power_on_log(columns: Columns, layout: Layout, time_columns: TimeColumns, preview: Preview) -> None:
    """Raise EngineNeverRanError if the whole table shows no running engine, and has nothing else to give.

    Rows at rest that have a time and a speed are kept, unless they are a memory card's log: they may end a flight.
    """
    # A fan turns in the wind, so N1 counts only where it may be the core.
    speed_columns = [column for engine in layout.engines for column in engine.speeds]
    if all(np.isnan(preview.values(column)).all() for column in speed_columns):
        speed_columns += [column for engine in layout.engines for column in engine.n1_speeds]
    speeds = [preview.values(column) for column in speed_columns]
    if any(np.any(values > _MAX_SPEED_AT_REST) for values in speeds):
        return
    temperatures = [preview.values(column) for engine in layout.engines for column in engine.temperatures]
    if any(np.any(values > _MAX_EGT_AT_REST) for values in temperatures):
        return
    has_speed, has_egt = (any(not np.isnan(values).all() for values in found) for found in (speeds, temperatures))
    rows = len(speeds[0])
    clock_cells = [columns.header.first_cell(column) for column in time_columns.by_role.values()]
    lacks_clock = rows > 0 and not all(clock_cells)
    is_card_log = bool(stated_system(columns.header))
    shows_rest = has_speed or has_egt or rows <= _MAX_ROWS_WITHOUT_ENGINE_DATA
    if (shows_rest and (is_card_log or lacks_clock)) or (has_egt and not has_speed):
        raise EngineNeverRanError(f"{columns.source.name}: no engine ran in it, so there is nothing to keep")
