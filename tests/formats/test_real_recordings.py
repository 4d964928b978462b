import numpy as np
import pandas as pd
import scipy.io

from formats.exports import read, refusal
from rotorlife.flags import Flag


def peaks(samples, channel):
    return samples.groupby("engine")[channel].max().round(1).to_dict()


def test_dashlink_flight(recordings):
    samples = read(path := recordings / "666200402020631.mat")
    assert peaks(samples, "n2_pct") == {"7889": 94.9, "7805": 93.5, "7993": 95.2, "7887": 94.2}
    first = samples[samples["engine"] == "7889"][::4]
    assert first["time"].tolist() == pd.date_range("2004-02-02 06:30:24", periods=6560, freq="s").tolist()
    recorded = scipy.io.loadmat(path, squeeze_me=True, struct_as_record=False)
    np.testing.assert_array_equal(first["n2_pct"], recorded["N2_1"].data[::4])
    np.testing.assert_array_equal(first["egt_c"], recorded["EGT_1"].data[::4])
    assert first["marks"].tolist() == [0] * 6340 + [Flag.CLOCK_REPAIRED] * 220


def test_ntsb_workbook(recordings):
    samples = read(recordings / "570991.xlsx")
    assert peaks(samples, "n2_pct") == {"N121JM-1": 94.6, "N121JM-2": 95.0}
    assert peaks(samples, "egt_c") == {"N121JM-1": 728, "N121JM-2": 712}
    assert set(samples["time"].dt.strftime("%Y-%m-%d")) == {"2014-06-03"}
    assert set(samples["marks"]) == {Flag.CLOCK_ASSUMED}


def test_hdf5_specimen_flight(recordings):
    samples = read(recordings / "Specimen_Flight.hdf5", aircraft="G")
    assert peaks(samples, "n2_pct") == {"G-1": 94.9, "G-2": 96.0}
    assert peaks(samples, "egt_c") == {"G-1": 817.5, "G-2": 772}
    assert samples["time"].min().floor("s") == pd.Timestamp("2012-12-30 19:09:06")


def test_hdf5_without_start_or_egt(recordings):
    path = recordings / "split_segments_1.hdf5"
    assert "--start" in refusal(path)
    samples = read(path, aircraft="G", start="2020-01-01")
    assert peaks(samples, "n2_pct") == {"G-1": 92.6, "G-2": 92.6}
    assert len(samples) == 2 * 31424
    assert samples["egt_c"].isna().all()
