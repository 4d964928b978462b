"""Several rows in one second."""

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.flags import Flag
from rotorlife.samples import SortedSamples, sample_table
from support.flights import accumulated, assert_same_history, short_flight

FLIGHT = short_flight()


@pytest.mark.parametrize("repeated_row", [100, 400], ids=["another row", "that row"])
def test_a_duplicate_leaves_the_marks_of_a_row_without_values(repeated_row):
    trace, marks = FLIGHT[:], np.zeros(len(FLIGHT))
    trace.n2[400], trace.egt[400], marks[400] = np.nan, np.nan, Flag.CLOCK_REPAIRED
    table = sample_table("E1", trace.time_s * 1000, trace.n2, trace.egt, marks=marks)
    repeated = pa.concat_tables([table, table.slice(repeated_row, 1)])
    assert "clock_repaired" in accumulated(table)["flags"][0].as_py()
    assert_same_history(accumulated(repeated), accumulated(table))
    assert_same_history(accumulated(SortedSamples.of(repeated).thinned().to_table()), accumulated(table))
