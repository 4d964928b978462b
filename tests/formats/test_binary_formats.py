import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io

from formats.binary_exports import crash, hang, write_dashlink, write_hdf5
from formats.exports import START, assert_is_flight, flight, read, refusal
from rotorlife.errors import InputRefusedError
from rotorlife.flags import Flag
from rotorlife.formats import ReadOptions, _limits, read_samples
from rotorlife.formats._isolated import read_isolated
from rotorlife.formats._source import Source
from rotorlife.samples import sample_table

pytestmark = pytest.mark.slow

SERIALS = ("7889", "7805")


@pytest.mark.parametrize("bad_seconds", [slice(0), slice(60), slice(200, 300), slice(400, 600)])
def test_dashlink_is_timed_by_its_sample_count_where_the_clock_is_bad(tmp_path, bad_seconds):
    samples = read(write_dashlink(tmp_path / "T.mat", bad_seconds=bad_seconds))
    assert_is_flight(samples, flight(4), SERIALS)
    assert np.flatnonzero(samples["marks"][:2400:4]).tolist() == list(range(600))[bad_seconds]


def test_dashlink_keeps_a_pause_in_recording_but_not_a_leap_that_comes_back(tmp_path):
    hour = pd.Timedelta(hours=1)
    paused, leaping, expected = flight()["Time"], flight()["Time"], flight(4)
    paused[420:] += hour
    expected.loc[1680:, "Time"] += hour
    leaping[300:419] += hour
    assert_is_flight(read(write_dashlink(tmp_path / "T.mat", paused)), expected, SERIALS)
    assert_is_flight(read(write_dashlink(tmp_path / "T.mat", leaping)), flight(4), SERIALS)


def test_dashlink_without_serials_or_a_clock(tmp_path):
    path = write_dashlink(tmp_path / "T.mat", serials=(0, 0), bad_seconds=slice(None))
    assert "--start" in refusal(path)
    assert_is_flight(read(path, start=START), flight(4), ("666-1", "666-2"))


def test_another_kind_of_mat_file_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "T.mat", {"N2_1": np.arange(9)})
    assert "DASHlink" in refusal(tmp_path / "T.mat")


def test_masked_hdf5_values_become_nan(tmp_path):
    expected = flight()
    expected.iloc[100:108, 1:] = np.nan
    samples = read(write_hdf5(tmp_path / "T.h5", masked=slice(100, 108), tailmark="G-FDSL"))
    assert_is_flight(samples, expected, ("G-FDSL-1", "G-FDSL-2"))


def test_hdf5_without_a_start_needs_one(tmp_path):
    path = write_hdf5(tmp_path / "T.h5", start=None)
    assert "--start" in refusal(path)
    assert_is_flight(samples := read(path, start=START))
    assert set(samples["marks"]) == {Flag.CLOCK_ASSUMED}


def test_hdf5_does_not_reach_into_other_files(tmp_path):
    other = write_hdf5(tmp_path / "other.h5")
    with h5py.File(path := write_hdf5(tmp_path / "T.h5"), "a") as file:
        del file["series/Eng (1) N2/data"]
        file["series/Eng (1) N2/data"] = h5py.ExternalLink(other, "series/Eng (1) N2/data")
    assert "kept elsewhere" in refusal(path)


def test_the_archive_reads_back_unchanged(tmp_path):
    times_ms = [1_700_000_000_000] * 3 + [7_000_000_000_000]
    table = sample_table(pa.array(["007", "B", "007", "B"]), times_ms, [0.9, np.nan, 900, 0], None, 15, [0, 4, 9, 0])
    pyarrow.parquet.write_table(table, tmp_path / "T.parquet")
    [back] = read_samples(tmp_path / "T.parquet")
    assert back.schema == table.schema
    pd.testing.assert_frame_equal(back.to_pandas(), table.to_pandas())


@pytest.mark.parametrize("reader", [crash, hang])
def test_a_parser_that_crashes_or_hangs_costs_only_its_own_file(tmp_path, monkeypatch, reader):
    path = write_hdf5(tmp_path / "T.h5")
    with monkeypatch.context() as patch:
        patch.setattr(_limits, "PARSER_BASE_TIME_S", 0.1)
        with pytest.raises(InputRefusedError, match="the parser crashed, or needed over"):
            list(read_isolated(reader, Source.of("T.h5", path, ReadOptions())))
    assert_is_flight(read(path))
