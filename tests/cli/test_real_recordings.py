import pytest

from support.commands import listing, run
from support.flights import CHECK_PATH, NASA_FILE, assert_nasa_answers

pytestmark = pytest.mark.slow


def flights_in(path, store, *options):
    run("ingest", path, "--store", store, "--profile", CHECK_PATH, *options)
    return listing("flights", "--store", store)


def test_nasa_dashlink(recordings, tmp_path):
    assert_nasa_answers(flights_in(recordings / NASA_FILE, tmp_path))


def test_ntsb_workbook(recordings, tmp_path):
    left, right = rows = flights_in(recordings / "570991.xlsx", tmp_path)
    assert [(row["kind"], row["n2_max_pct"], row["egt_max_c"]) for row in rows] == [
        ("flight", 94.6, 728),
        ("flight", 95.0, 712),
    ]
    assert set(left["flags"]) - {"clock_assumed"} == {"low_rate", "cut_end"}
    assert set(right["flags"]) - {"clock_assumed"} == {"low_rate", "cut_start", "cut_end"}
    for row in rows:
        assert 1 < row["damage"]["hpt_disc.bore.fatigue"] * 15000 / (row["n2_max_pct"] / 100) ** 10.56 < 1.15


def test_specimen_flight(recordings, tmp_path):
    rows = flights_in(recordings / "Specimen_Flight.hdf5", tmp_path)
    assert [row["kind"] for row in rows] == ["flight"] * 2
    assert [row["n2_max_pct"] for row in rows] == pytest.approx([94.9, 96.0], abs=0.05)
    assert [row["egt_max_c"] for row in rows] == [817.5, 772]


def test_five_flights_with_the_recorder_off_between_them(recordings, tmp_path):
    rows = flights_in(
        recordings / "split_segments_1.hdf5", tmp_path, "--start", "2012-01-01T00:00:00Z", "--aircraft", "G"
    )
    assert [(row["engine"], row["kind"]) for row in rows] == [("G-1", "flight")] * 5 + [("G-2", "flight")] * 5
    assert max(row["n2_max_pct"] for row in rows) == pytest.approx(92.6, abs=0.05)
    assert {row["damage"]["hpt_blade.airfoil.creep"] for row in rows} == {None}
