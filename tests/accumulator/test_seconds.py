"""Several rows in one second."""

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.accumulator import Accumulator
from rotorlife.flags import Flag
from rotorlife.profile import EngineProfiles
from rotorlife.samples import SortedSamples, sample_table
from rotorlife_services.accumulator.feeds import Feeds, Silence
from support.faults import mangled_days
from support.flights import CHECK, accumulated, assert_same_history, expected_creep, short_flight

pytestmark = pytest.mark.slow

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


def in_two_rows(trace, n2_ms, egt_ms, absent=np.nan):
    """Each channel in a row of its own, so far into the second."""
    n2_rows = sample_table("E1", trace.time_s * 1000 + n2_ms, trace.n2, absent)
    egt_rows = sample_table("E1", trace.time_s * 1000 + egt_ms, absent, trace.egt)
    return pa.concat_tables([n2_rows, egt_rows]).combine_chunks().sort_by("time")


@pytest.mark.parametrize("times", [(0, 500), (500, 0), (0, 0), (0, 500, 0)], ids=["n2", "egt", "together", "zeros"])
def test_channels_in_rows_of_their_own_give_row_by_row_what_one_batch_gives(times):
    table = in_two_rows(FLIGHT, *times)
    rows = accumulated(*(table.slice(row, 1) for row in range(len(table))))
    assert_same_history(rows, accumulated(table))
    assert rows["damage"][0].as_py() == pytest.approx(expected_creep(FLIGHT.n2, FLIGHT.egt), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_faulty_seconds_may_be_cut_saved_and_looked_at_between_their_rows(seed):
    rng = np.random.default_rng(seed)
    table = in_two_rows(mangled_days(rng), *rng.permutation([0, 500]))
    accumulator, runs = Accumulator(CHECK), []
    for first in range(0, len(table), 151):
        runs.append(accumulator.feed(table.slice(first, 151)).runs)
        assert_same_history(pa.concat_tables([*runs, accumulator.open_runs()]), accumulated(table[: first + 151]))
        accumulator = Accumulator.from_bytes(accumulator.to_bytes(), CHECK)


def test_only_a_row_that_adds_nothing_to_its_second_is_late():
    table, accumulator = in_two_rows(FLIGHT[400:402], 0, 500), Accumulator(CHECK)
    assert [len(accumulator.feed(table.slice(row, 1)).late) for row in (0, 0, 1, 1, 2, 1, 3)] == [0, 1, 0, 1, 0, 1, 0]


@pytest.mark.parametrize("rows_at_once", [1, 2])
@pytest.mark.parametrize("times", [(0, 500), (500, 0)], ids=["n2 first", "egt first"])
def test_a_live_feed_of_such_rows_shows_a_running_engine_and_its_creep(times, rows_at_once):
    flown, feeds = FLIGHT[:300], Feeds(lambda: EngineProfiles.only(CHECK), Silence(300, 10))
    table = in_two_rows(flown, *times)
    for first in range(0, len(table), rows_at_once):
        assert len(feeds.feed(table.slice(first, rows_at_once)).notices.growing) == 0
    assert feeds.live_engines() == {"E1": True}
    creep = feeds.live_runs()["damage"][0].as_py()
    assert creep == pytest.approx(expected_creep(flown.n2, flown.egt), rel=1e-9, abs=0)
