import bz2
import gzip
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from formats.exports import START, as_samples, assert_is_flight, flight, read, refusal, write
from rotorlife.flags import Flag
from rotorlife.formats import _limits, _text

CSV = flight().to_csv(index=False)
HEADER, *ROWS = CSV.splitlines()
CHINESE = CSV.replace(HEADER, "时间,左发N2,右发N2,左发排气温度(℃),右发排气温度(℃)")
DEGREES = CSV.replace(HEADER, "Time,N2_1,N2_2,EGT_1 (°C),EGT_2 (°C)")


def lines(*rows):
    return "\n".join(rows) + "\n"


SAVED_FORMS = {
    "plain": CSV,
    "utf-8 with bom": DEGREES.encode("utf-8-sig"),
    "utf-16": DEGREES.encode("utf-16"),
    "utf-16 without bom": DEGREES.encode("utf-16-le"),
    "big-endian utf-16": DEGREES.encode("utf-16-be"),
    "windows-1252": DEGREES.encode("cp1252"),
    "gbk": CHINESE.encode("gbk"),
    "chinese utf-8": CHINESE,
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(" ", "T").replace(",", "   "),
    "decimal commas": flight().to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": flight().to_csv(index=False, decimal=","),
    "all quoted": flight().to_csv(index=False, quoting=1),
    "padded": CSV.replace(",", " , "),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "index column": flight().to_csv(),
    "no final line feed": CSV.rstrip(),
    "titles": lines("N2 and EGT, both engines", "", "Exported,2025-01-01", HEADER, *ROWS),
    "units row": lines(HEADER, ",%,%,deg C,deg C", *ROWS),
    "units above": lines("#utc,%,%,deg C,deg C", HEADER, *ROWS),
    "blank rows": lines(HEADER, "", *ROWS[:99], "", ",,,,", *ROWS[99:], ""),
    "repeated heading": lines("Export", HEADER, *ROWS[:99], "Export", HEADER, *ROWS[99:]),
    "padded titles": lines("Export,,,,", HEADER, *ROWS[:99], "Export,,,,", *ROWS[99:], "End,,,,"),
    "comments": lines("# one", HEADER, *ROWS[:99], "# two", *ROWS[99:]),
    "footer": lines(HEADER, *ROWS, "", "End of export"),
    "line break in a name": CSV.replace("N2_1", '"N2_1\n(%)"'),
    "line break in a remark": flight().assign(Remark=["a\nb"] * 600).to_csv(index=False),
    "zero padding": CSV + "\0" * 500,
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "parquet": flight().to_parquet(),
    "parquet with a time index": flight().set_index("Time").to_parquet(),
    "parquet in gzip": gzip.compress(flight().to_parquet()),
    "json lines": flight().to_json(orient="records", lines=True, date_format="iso"),
    "json array": flight().to_json(orient="records", indent=2, date_format="iso"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_saved_form_gives_the_same_samples_whatever_its_suffix(tmp_path, form):
    samples = read(write(tmp_path, SAVED_FORMS[form], "T.dat"))
    assert_is_flight(samples)
    assert not samples["marks"].any()


@pytest.mark.parametrize("form", ["crlf", "gbk", "utf-16", "repeated heading", "line break in a remark", "json lines"])
def test_block_and_window_sizes_change_nothing(tmp_path, monkeypatch, form):
    monkeypatch.setattr(_text, "_SNIFFED_BYTES", 1001)
    monkeypatch.setattr(_text, "BLOCK_BYTES", 777)
    monkeypatch.setattr(_limits, "MAX_TABLE_ROWS", 100)
    assert_is_flight(read(write(tmp_path, SAVED_FORMS[form])))


@pytest.mark.parametrize("kept_chars", [5, 25, -6, -4, -3])
def test_a_cut_last_line_is_left_out(tmp_path, kept_chars):
    assert_is_flight(read(write(tmp_path, lines(HEADER, *ROWS[:-1]) + ROWS[-1][:kept_chars])), flight()[:-1])


def test_a_cut_last_json_line_is_left_out(tmp_path):
    assert_is_flight(read(write(tmp_path, SAVED_FORMS["json lines"][:-9])), flight()[:-1])


def test_a_zip_gives_all_its_recordings_and_skips_clutter(tmp_path):
    with zipfile.ZipFile(tmp_path / "week.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("b/T.csv.gz", gzip.compress(lines(HEADER, *ROWS[300:]).encode()))
        archive.writestr("a/T.csv", lines(HEADER, *ROWS[:300]))
        archive.writestr("__MACOSX/._T.csv", b"\0\5")
        archive.writestr("notes.md", "hello")
    assert_is_flight(read(tmp_path / "week.zip"))


def test_zip_members_cannot_share_one_given_start(tmp_path):
    with zipfile.ZipFile(tmp_path / "week.zip", "w") as archive:
        for name in ("monday.csv", "tuesday.csv"):
            archive.writestr(name, flight().assign(Time=range(600)).to_csv(index=False))
    assert "laid over" in refusal(tmp_path / "week.zip", aircraft="T", start=START)


def test_a_workbook_is_read_from_every_sheet_with_a_core_speed(tmp_path):
    with pd.ExcelWriter(tmp_path / "T.xlsx") as writer:
        pd.DataFrame({"About": ["two halves"]}).to_excel(writer, sheet_name="Cover")
        flight()[:300].to_excel(writer, sheet_name="One", index=False, startrow=3, startcol=2)
        flight()[300:].to_excel(writer, sheet_name="Two", index=False)
    assert_is_flight(read(tmp_path / "T.xlsx"))
    assert_is_flight(read(tmp_path / "T.xlsx", sheet="Two"), flight()[300:])


def test_a_workbook_passes_midnight(tmp_path):
    wide = flight(start=pd.Timestamp("2024-03-15 23:55"))
    wide.to_excel(tmp_path / "T.xlsx", index=False)
    assert_is_flight(read(tmp_path / "T.xlsx"), wide)


def test_a_workbook_refusal_names_the_row_as_the_spreadsheet_shows_it(tmp_path):
    wide = flight().astype({"N2_1": object})
    wide.loc[10, "N2_1"] = "high"
    wide.to_excel(tmp_path / "T.xlsx", index=False, startrow=3, startcol=2)
    assert 'row 15: "high" in column "N2_1"' in refusal(tmp_path / "T.xlsx")


def test_sheets_that_do_not_name_their_engine_are_not_merged(tmp_path):
    with pd.ExcelWriter(tmp_path / "T.xlsx") as writer:
        for n in "12":
            flight()[["Time", f"N2_{n}"]].set_axis(["Time", "N2"], axis=1).to_excel(writer, sheet_name=n, index=False)
    assert "laid over each other" in refusal(tmp_path / "T.xlsx")


@pytest.mark.parametrize("trim", ["", ","])
def test_an_ntsb_table_gives_sparse_rows_on_its_stated_date(tmp_path, trim):
    head = [
        "Vehicle ID/Registration: N121JM",
        "Date of Event: 06/03/14",
        "DATA",
        "Time,Gear,Left N2,Left turbine gas temp,Pitch",
        "(SRN),(),(%),(degF),(deg)",
        ',"%N(0.0:0.0=""Up"",1.0:1.0=""Down"")",NUMBER,NUMBER,NUMBER',
    ]
    rows = []
    for second, row in flight().iterrows():
        time_s = 86400 + 3600 + second
        rows += [f"{time_s}.0156,Up,,,", f"{time_s}.25,,{row.N2_1},,", f"{time_s}.5,,,{row.EGT_1 * 1.8 + 32},"]
    samples = read(write(tmp_path, lines(*head, *(row.rstrip(trim) for row in rows))))
    assert set(samples["engine"]) == {"N121JM-1"}
    assert set(samples["marks"]) == {Flag.CLOCK_ASSUMED}
    assert samples["time"][0] == pd.Timestamp("2014-06-03 01:00:00.250")
    np.testing.assert_array_equal(samples["n2_pct"][::2], flight()["N2_1"])
    np.testing.assert_allclose(samples["egt_c"][1::2], flight()["EGT_1"])


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv(index=False),
        lambda frame: frame.to_parquet(),
        lambda frame: frame.to_json(orient="records", lines=True, date_format="iso"),
    ],
)
def test_the_samples_format_keeps_order_duplicates_and_leading_zeros(tmp_path, save):
    given = as_samples(flight(), ("007", "0070"))
    given = pd.concat([given, given[:200]]).sample(frac=1, random_state=0)
    samples, expected = read(write(tmp_path, save(given))), given.sort_values("engine", kind="stable")
    for column in given:
        assert samples[column].tolist() == expected[column].tolist()
    assert not samples["marks"].any()


def test_json_samples_may_leave_out_a_channel_until_late_in_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "_SNIFFED_BYTES", 500)
    records = [{"engine": "E", "time": 1_700_000_000 + second, "n2_pct": 80} for second in range(100)]
    records[90] |= {"egt_c": 600}
    samples = read(write(tmp_path, lines(*map(json.dumps, records))))
    assert samples["egt_c"].dropna().to_dict() == {90: 600}
