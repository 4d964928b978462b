"""Stored runs beside those that the archive gives now."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.history import HISTORY_ORDER
from rotorlife.spans import Spans

# Another processor may round otherwise.
_TOLERANCE = 1e-9


def differing_runs(one: pa.Table, other: pa.Table) -> Spans:
    """Those of either history whose rows the other lacks, repeats, or has with other values."""
    both = pa.concat_tables([one, other])
    sides = np.repeat([0, 1], [len(one), len(other)])
    both = both.append_column("side", pa.array(sides)).sort_by([*HISTORY_ORDER, ("side", "ascending")])
    if len(both) < 2:
        return Spans.of_runs(both)
    pairs_with_next = np.diff(both["side"].to_numpy()) == 1
    for name in one.column_names:
        column = both[name]
        if pa.types.is_floating(column.type):
            values = column.to_numpy()
            pairs_with_next &= np.isclose(values[:-1], values[1:], _TOLERANCE, 0, equal_nan=True)
        else:
            values = (pc.binary_join(column, " ") if pa.types.is_list(column.type) else column).to_numpy()
            pairs_with_next &= values[:-1] == values[1:]
    is_paired = np.append(pairs_with_next, False) | np.append(False, pairs_with_next)
    return Spans.of_runs(both.filter(~is_paired)).merged(0)


def unrecovered(stored: pa.Table, recomputed: pa.Table) -> Spans:
    """The stored runs of which less is known now: they are gone, shorter, or have more to be filled in."""
    old, new = Spans.of_runs(stored), Spans.of_runs(recomputed)
    shares = dict(zip(new.rows(), recomputed["repaired_share"].to_pylist(), strict=True))
    before = zip(old.rows(), stored["repaired_share"].to_pylist(), strict=True)
    has_new_gaps = np.array([shares.get(run, share) > share + _TOLERANCE for run, share in before], bool)
    return old[~old.lie_within(new) | has_new_gaps].merged(0)
