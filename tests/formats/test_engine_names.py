import zipfile

import numpy as np
import pytest

from formats.exports import ahead, as_samples, assert_is_flight, avionics_log, flight, read, refusal, remarks, write
from rotorlife.errors import InputRefusedError
from rotorlife.formats import EngineNeverRanError, describe, load_mapping, parse_samples

POSITIONS = [
    ("1", "2"),
    ("L", "R"),
    ("Left", "Right"),
    ("#1", "#2"),
    ("ENG1", "ENG2"),
    ("E1", "E2"),
    ("I", "II"),
    ("LH Eng", "RH Eng"),
]
SAVES = {
    "csv": lambda table: table.to_csv(index=False),
    "json": lambda table: table.to_json(orient="records", lines=True, date_format="iso"),
}
AT_REST = flight()[:20].assign(N2_1=0.0, N2_2=0.0)
NO_ENGINE_DATA = flight()[:20].assign(N2_1=np.nan, N2_2=np.nan, EGT_1=np.nan, EGT_2=np.nan)


def by_row(labels, name="Engine"):
    return as_samples(flight(), labels).set_axis([name, "Time", "N2", "EGT"], axis=1)


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("labels", POSITIONS)
def test_positions_in_an_engine_column_need_their_aircraft(tmp_path, labels, save):
    text = SAVES[save](by_row(labels))
    path = write(tmp_path, text, "export.dat")
    assert "give --aircraft" in refusal(path)
    assert_is_flight(read(path, aircraft="T"))
    assert_is_flight(read(write(tmp_path, text, "2024-03-15_G-ABCD.dat")), serials=("G-ABCD-1", "G-ABCD-2"))
    with pytest.raises(InputRefusedError, match="is a position"):
        parse_samples(text.encode(), name="body")
    with_tail = parse_samples(SAVES[save](by_row(labels).assign(tail="T")).encode(), name="body")
    assert set(with_tail["engine"].to_pylist()) == {"T-1", "T-2"}


@pytest.mark.parametrize("serials", ["1", "23", ("ENG1", "ENG2")])
def test_the_samples_format_keeps_small_serials(tmp_path, serials):
    assert_is_flight(read(path := write(tmp_path, as_samples(flight(), serials))), serials=serials)
    assert "give --aircraft" in remarks(path)


def test_positions_that_count_from_zero_are_not_taken_for_serials(tmp_path):
    assert "write 1, 2" in refusal(write(tmp_path, by_row("01")))


@pytest.mark.parametrize("name", ["Side", "Engine Index"])
def test_a_column_of_positions_may_have_other_names(tmp_path, name):
    assert_is_flight(read(write(tmp_path, by_row("12", name))))


def test_a_file_of_samples_with_engines_1_and_2_needs_its_aircraft_but_a_feed_goes_on(tmp_path):
    table = as_samples(flight(), "12")
    assert_is_flight(read(write(tmp_path, table.rename(columns={"engine": "serial"}))), serials="12")
    path = write(tmp_path, table)
    assert "give --aircraft" in refusal(path)
    assert_is_flight(read(path, aircraft="T"))
    assert set(parse_samples(path.read_bytes(), name="body")["engine"].to_pylist()) == {"1", "2"}
    assert_is_flight(read(write(tmp_path, table, "N123AB.csv")), serials=("N123AB-1", "N123AB-2"))


def test_sides_are_positions_even_in_the_samples_format(tmp_path):
    assert "is a position" in refusal(write(tmp_path, as_samples(flight(), "LR")))
    with pytest.raises(InputRefusedError, match="position"):
        parse_samples(as_samples(flight(), ("7889", "L")).to_csv(index=False).encode(), name="body")


@pytest.mark.parametrize(
    ("labels", "name"), [("12", "ESN"), (("1", "12"), "Engine"), ("78", "Engine"), ("AL", "Engine")]
)
def test_serials_that_look_like_positions_stay_serials(tmp_path, labels, name):
    assert_is_flight(read(write(tmp_path, by_row(labels, name), "G-ABCD.csv")), serials=labels)


@pytest.mark.parametrize("name", ["G-ABCD.csv", "export.csv"])
def test_the_printed_mapping_does_not_turn_positions_into_serials(tmp_path, name):
    mapping = load_mapping(write(tmp_path, describe(write(tmp_path, by_row("12"), name)).mapping_toml, "mapping.toml"))
    assert [engine.serial_column for engine in mapping.engines] == [None]


def test_a_memory_card_s_logs_are_one_aircraft_s(tmp_path):
    path = write(tmp_path, avionics_log(flight(), system_id="23A0F1"), "log_240315_063000_KBED.csv")
    assert_is_flight(read(path), serials=("23A0F1-1", "23A0F1-2"))
    assert_is_flight(read(path, aircraft="T"))
    title, table = path.read_text().split("\n", 1)
    resaved = write(tmp_path, f"{title}\n{table.replace(',', ';')}")
    assert_is_flight(read(resaved), serials=("23A0F1-1", "23A0F1-2"))
    with_tail = write(tmp_path, path.read_text().replace("mode=", 'tail_number="N1", mode='), "log.csv")
    assert_is_flight(read(with_tail), serials=("N1-1", "N1-2"))
    assert_is_flight(read(write(tmp_path, avionics_log(flight(), system_id="000000000"))))


@pytest.mark.parametrize(
    "log",
    [
        avionics_log(NO_ENGINE_DATA, rows_without_fix=20),
        avionics_log(NO_ENGINE_DATA),
        avionics_log(AT_REST),
        avionics_log(AT_REST[:0]),
        avionics_log(AT_REST, system_id="", rows_without_fix=20),
    ],
    ids=["no data or clock", "no data", "at rest", "no rows", "no system number"],
)
def test_a_power_on_log_is_skipped(tmp_path, log):
    with pytest.raises(EngineNeverRanError, match="no engine ran"):
        read(write(tmp_path, log))


def test_a_zip_of_a_card_skips_its_power_on_logs(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "card.zip", "w") as archive:
        archive.writestr("log_1.csv", avionics_log(ahead(AT_REST, -1)))
        archive.writestr("log_2.csv", avionics_log(flight()))
    assert_is_flight(read(path))
    assert "log_1.csv: no engine ran" in remarks(path)


def test_a_flight_that_lost_its_speeds_is_refused_and_rows_at_rest_are_kept(tmp_path):
    with pytest.raises(InputRefusedError, match="not one valid N2"):
        read(write(tmp_path, avionics_log(flight().assign(N2_1=np.nan, N2_2=np.nan))))
    assert_is_flight(read(write(tmp_path, AT_REST)), AT_REST)
