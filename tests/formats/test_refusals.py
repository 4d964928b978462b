import gzip
import json
import os
import tracemalloc
import zipfile

import pytest

from formats.exports import as_samples, flight, read, refusal, write
from rotorlife.errors import InputRefusedError
from rotorlife.formats import _limits, _text, read_samples
from rotorlife.formats._readers import json_records

LINES = as_samples(flight()).to_csv(index=False).splitlines()


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], text, *LINES[number:]]) + "\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("T-2,2024-03-15 06:35:00,fast,600", '"fast" in column "n2_pct" is not a number'),
        ("T-2,2024-03-15 06:35:00,90,5,600", "decimal commas need semicolons"),
        ("T-2,2024-03-15 06:35:00,600", "the header has 4 cells"),
        ("T-2,yesterday,90,600", '"yesterday" is not a time'),
        ("T-2,2024-03-15 06:35:00 PST,90,600", "is not a time"),
        (" ,2024-03-15 06:35:00,90,600", "names no engine"),
        ("T\x1b2,2024-03-15 06:35:00,90,600", "control characters"),
        ("T" * 65 + ",2024-03-15 06:35:00,90,600", "longer than 64"),
        ("7.89E+11,2024-03-15 06:35:00,90,600", "rounded by a spreadsheet"),
        ('"T-2,2024-03-15 06:35:00,90,600', "check its quotes"),
        ("engine,time,egt_c,n2_pct", "is not a number"),
        ("Second flight", "text in the middle"),
        ("Second flight,,,", "text in the middle"),
    ],
)
@pytest.mark.parametrize("block_bytes", [5000, 1 << 20])
def test_a_bad_line_is_named_with_its_cause(tmp_path, monkeypatch, text, cause, block_bytes):
    monkeypatch.setattr(_text, "_SNIFFED_BYTES", block_bytes)
    monkeypatch.setattr(_text, "BLOCK_BYTES", block_bytes)
    message = refusal(write(tmp_path, "Title\n" + with_line(900, text).replace("\n", "\n\n", 500)))
    assert " line 1401: " in message
    assert cause in message


def test_two_stray_quotes_cannot_swallow_the_rows_between_them(tmp_path):
    wide = flight().assign(Remark=["x"] * 100 + ["QUOTE"] + ["x"] * 5 + ["QUOTE"] + ["x"] * 493)
    assert "line 102" in refusal(write(tmp_path, wide.to_csv(index=False).replace("QUOTE", '"')))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (LINES[0], "no samples"),
        ("\n".join(LINES[1:]), "no row of column names"),
        ("engine,time,n2_pct,egt_c\nE,1700000000,,600\n", "not one valid N2"),
        ("engine,time,n2_pct\nE,2024-03-15,90\nE,2024-03-15,91\n", "time of day"),
        ("engine,time,n1_pct\nE,1700000000,90\n", '"n1_pct"'),
        (bytes(range(256)) * 9, "is not text"),
        (gzip.compress("\n".join(LINES).encode())[:-99], "cut short"),
        (flight().to_parquet()[:-99], "cut short"),
        (b"PK\x03\x04 and no more", "cut short"),
        ('{"engine": "E", "time": 1700000000, "n2_pct": [90]}', "one number"),
        ('{"engine": "E", "time": 1700000000, "n2_pct": 90, "n2_pct": 9}', "given twice"),
        ('{"a": ' * 100_000, "JSON"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_file_without_usable_samples_is_refused(tmp_path, content, cause):
    assert cause in refusal(write(tmp_path, content))


def test_a_path_that_is_no_file_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "No such file" in refusal(tmp_path / "missing.csv")
    assert "not a regular file" in refusal(tmp_path / "pipe")
    assert "not a regular file" in refusal(tmp_path)


def test_the_given_name_stands_for_a_temporary_file(tmp_path):
    [first, _] = read_samples(write(tmp_path, flight(), "upload-81"), name="N123.csv.gz")
    assert first["engine"][0].as_py() == "N123-1"
    with pytest.raises(InputRefusedError, match=r"^march\.csv: is empty"):
        list(read_samples(write(tmp_path, "", "upload-82"), name="march.csv"))


def test_serials_lose_their_wrappings_but_not_their_zeros(tmp_path):
    rows = [f"{serial},{1_700_000_000 + n},90" for n, serial in enumerate([" 007 ", "'007", '"=""007"""', "007"])]
    assert set(read(write(tmp_path, "\n".join(["engine,time,n2_pct", *rows, ""])))["engine"]) == {"007"}


def long_line(path):
    path.write_bytes(with_line(900, "9" * (40 << 20)).encode())


def many_columns(path):
    path.write_text("time,n2" + ",x" * _limits.MAX_COLUMNS + "\n")


def gzip_bomb(path):
    path.write_bytes(gzip.compress(bytes(16 << 20)) * 1000)


def zip_bomb(path, member="T.csv"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, bytes(40 << 20))


def deep_nesting(path):
    data = LINES[0].encode()
    for _ in range(9):
        data = gzip.compress(data)
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (long_line, "line 900: is longer than the limit of 1 MiB"),
        (many_columns, "limit of 20,000 columns"),
        (gzip_bomb, "times its size"),
        (zip_bomb, "500 times its size"),
        (lambda path: zip_bomb(path, "xl/workbook.xml"), "500 times its size"),
        (deep_nesting, "levels deep"),
    ],
)
def test_input_past_a_limit_is_refused_in_little_memory(tmp_path, make, cause):
    make(path := tmp_path / "T")
    tracemalloc.start()
    try:
        assert cause in refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("title", ["Some words", "Parameter,12", ""])
def test_too_many_title_rows_name_the_limit(tmp_path, title):
    assert len(read(write(tmp_path, "\n".join([title] * 200 + LINES)))) == 1200
    assert "the limit is 200 title rows" in refusal(write(tmp_path, "\n".join([title] * 300 + LINES)))


def peak_mib(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1] >> 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "lines", [LINES, as_samples(flight()).to_json(orient="records", lines=True, date_format="iso").splitlines()]
)
def test_blank_lines_take_little_memory_and_are_counted(tmp_path, lines):
    text = "\n".join([*lines[:300], "\n" * 9_000_000, *lines[300:], ""])
    samples, peak = peak_mib(lambda: read(write(tmp_path, gzip.compress(text.encode(), 1))))
    assert (len(samples), peak < 64) == (1200, True)
    assert f"line {len(lines) + 9_000_002}:" in refusal(write(tmp_path, text + '{"\n' + lines[-1] + "\n"))


def test_a_json_document_is_not_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_LINE_BYTES", 1000)
    monkeypatch.setattr(json_records, "_CHARS_IN_A_BATCH", 20_000)
    monkeypatch.setattr(_text, "_SNIFFED_BYTES", 5000)
    monkeypatch.setattr(_text, "BLOCK_BYTES", 5000)
    records = [{"engine": "É", "time": 1_700_000_000 + n, "N2": 80, "remark": "x" * 800} for n in range(10_000)]
    records[-1]["EGT"] = 600
    path = write(tmp_path, json.dumps(records, indent=0, ensure_ascii=False))
    read(write(tmp_path, json.dumps(records[:9]), "to load the libraries"))
    samples, peak = peak_mib(lambda: read(path))
    assert samples["egt_c"].dropna().to_dict() == {9999: 600}
    assert peak < 4
    assert "line 2: has a value longer than" in refusal(write(tmp_path, "[\n" + json.dumps({"all": records}) + "]"))


@pytest.mark.parametrize("remark", ["", "a brace } or {"])
@pytest.mark.parametrize("fault", ['"high"', "9 9"])
def test_a_fault_deep_in_a_json_array_is_given_its_line(tmp_path, remark, fault):
    sample = '{{"engine": "A", "time": {}, "remark": "{}",\n"n2_pct": {}}}'
    samples = [sample.format(1_710_000_000 + n, remark, fault if n == 4000 else 90) for n in range(5000)]
    line = 8002 if fault == '"high"' else 8003
    assert f"line {line}:" in refusal(write(tmp_path, "[\n" + ",\n".join(samples) + "]", "T.json"))
