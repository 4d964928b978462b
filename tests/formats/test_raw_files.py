import gzip
import json
import tomllib
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

import rotorlife
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.flags import Flag
from rotorlife.formats import ReadOptions, describe, load_layout, parse_start, read_samples
from rotorlife.formats._arinc717 import words as decoding
from rotorlife.samples import concat_samples
from support.commands import run_here
from support.flights import CHECK_PATH
from support.raw_streams import (
    CLOCK,
    COUNTER,
    DATE,
    ENGINES,
    START,
    SYNCS,
    WHOLE,
    as_bytes,
    n2_pct,
    packed_bits,
    subframes,
    write_layout,
)

SECONDS = np.arange(600)
REAL = """
[[parameters]]
channel = "n2_pct"
position = 1
parts = [{ word = 251, bits = [3, 12] }]
scale = 0.125
signed = false
[[parameters]]
channel = "n1_pct"
parts = [{ word = 110, bits = [3, 12] }]
scale = 0.125
""" + "".join(
    f'[[parameters]]\nchannel = "{name}"\nparts = [{{ word = {word}, bits = {bits}, subframe = 1 }}]\n'
    for name, word, bits in [("hour", 256, [8, 12]), ("minute", 256, [2, 7]), ("second", 257, [1, 6])]
)


def read(folder, data, parameters=WHOLE, start=None, rate=64):
    (folder / "T.dat").write_bytes(data)
    options = ReadOptions(
        start=start and parse_start(str(start)), layout=load_layout(write_layout(folder, parameters, rate))
    )
    rows = concat_samples(read_samples(folder / "T.dat", options, all_channels=True)).to_pandas()
    return rows.assign(
        engine=rows["engine"].astype(str), second=(rows["time"].dt.tz_localize(None) - START).dt.total_seconds()
    )


def assert_in_place(rows, seconds, most_lost=0):
    """Every N2 of the first engine lies at the time at which it was recorded."""
    own = rows[~rows["engine"].str.endswith("-2")]
    assert set(own["second"]) <= set(seconds)
    assert len(seconds) - most_lost <= len(own) == own["second"].nunique()
    assert own["n2_pct"].tolist() == n2_pct(own["second"]).tolist()


def test_the_real_aligned_sample(recordings, tmp_path):
    data = (recordings / "arinc717-aligned.dat").read_bytes()
    rows = read(tmp_path, data, REAL, "2024-03-01", 1024)
    assert (len(rows), *rows["n2_pct"].iloc[[0, -1]]) == (360, 91.5, 94.5)
    assert (rows["n2_pct"].sum(), rows["n1_pct"].sum()) == (32944.5, 29273.25)
    assert rows["time"].tolist() == pd.date_range("2024-03-01 00:40:25Z", periods=360, freq="s").tolist()
    cut = read(tmp_path, data[:200_001] + data[250_000:], REAL, "2024-03-01", 1024).merge(rows, on="time")
    assert len(cut) == 334
    assert cut["n2_pct_x"].equals(cut["n2_pct_y"])


def test_inspect_tells_the_packing_of_the_real_packed_sample_and_starts_a_layout(recordings):
    said = run_here("inspect", recordings / "arinc717-packed.dlu").output
    assert "packed, 256 a second" in said
    assert "732 found, and lost 0 time(s). The first is subframe 4, at bit 307,515" in said
    assert tomllib.loads(said[said.index("# A layout") :]) == {"words_per_second": 256}


@pytest.mark.parametrize(("packing", "rate"), [("<u2", 64), (">u2", 2048), *((bit, 128) for bit in range(8))])
def test_every_packing_and_kind_of_parameter(tmp_path, monkeypatch, packing, rate):
    monkeypatch.setattr(decoding, "_MOST_ROWS", 101)
    rows = read(tmp_path, b"heading" + as_bytes(subframes(SECONDS + 2, rate), packing), rate=rate)
    assert_in_place(rows, SECONDS + 2)
    first, second = (rows[rows["engine"] == it] for it in ("875123", "XY-2"))
    assert second["n2_pct"].tolist() == n2_pct(2 + np.arange(1200) / 2).tolist()
    for name, (value, count) in {"egt_c": (500, 600), "tat_c": (-40.5, 300), "altitude_ft": (30_000, 149)}.items():
        assert first[name].dropna().tolist() == pytest.approx([value] * count)
    assert not rows["marks"].any()


def test_reversed_syncs_with_and_without_reversed_data(tmp_path):
    words = subframes(SECONDS)
    mirrored = (packed_bits(words).reshape(-1, 12) @ (1 << np.arange(12))[::-1]).reshape(words.shape).astype(np.uint16)
    assert_in_place(read(tmp_path, as_bytes(mirrored, 0), "reversed_bits = true\n" + WHOLE), SECONDS)
    words[:, 0] = mirrored[:, 0]
    assert_in_place(read(tmp_path, as_bytes(words, 0)), SECONDS)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "parameters", [WHOLE, ENGINES + CLOCK, ENGINES + COUNTER, ENGINES], ids=["all", "clock", "counter", "order"]
)
def test_slips_and_cuts_cost_only_their_own_seconds(tmp_path, parameters, seed):
    rng, bits, lost_s = np.random.default_rng(seed), packed_bits(subframes(SECONDS)), 0
    for second in (500, 380, 250, 100):
        at, cut = 768 * second + rng.integers(768), rng.integers(1, 768 * (2 if parameters == ENGINES else 50))
        added = rng.integers(0, 2, rng.choice([0, 5, cut]), np.uint8)
        bits, lost_s = np.r_[bits[:at], added, bits[at + cut :]], lost_s + cut // 768 + 3
    rows = read(tmp_path, np.packbits(bits, bitorder="little").tobytes(), parameters, START)
    assert_in_place(rows, SECONDS, lost_s)
    assert (rows["marks"] & Flag.SYNC_LOST.value).any()


@pytest.mark.parametrize(
    "seconds",
    [
        np.r_[0:300, 308:600],
        np.r_[0:300, 3 * 86_400 + 1000 : 3 * 86_400 + 1300],
        np.r_[86_400:86_700, 0:300],
    ],
    ids=["two frames missing", "three days later", "a memory that wrapped round"],
)
def test_the_clock_shows_pauses_that_sync_does_not(tmp_path, seconds):
    assert_in_place(read(tmp_path, as_bytes(subframes(seconds), "<u2")), seconds)


@pytest.mark.parametrize("fault", ["one word", "an hour ahead", "frozen"])
def test_a_faulty_clock_moves_nothing(tmp_path, fault):
    words = subframes(SECONDS)
    if fault == "frozen":
        words[100:200, 20] = np.tile(words[96:100, 20], 25)
    else:
        words[100 : 101 if fault == "one word" else 200 : 4, 20] = 7
    assert_in_place(read(tmp_path, as_bytes(words, "<u2")), SECONDS)


def test_a_clock_that_is_set_back_lays_no_second_over_another(tmp_path):
    words = subframes(SECONDS)
    words[100:, 20] = subframes(SECONDS - 40)[100:, 20]
    assert_in_place(read(tmp_path, as_bytes(words, "<u2"), ENGINES + CLOCK, START), SECONDS)


def test_a_missing_year_comes_from_the_start_and_a_changed_engine_keeps_its_own_flights(tmp_path):
    words = np.r_[subframes(SECONDS), subframes(SECONDS + 86_400, serial=0x875999)]
    rows = read(tmp_path, as_bytes(words, "<u2"), WHOLE.replace(DATE, DATE[DATE.index("[[", 2) :]), "2024-02-01")
    assert rows.groupby("engine")["second"].min().to_dict() == {"875123": 0, "875999": 86_400, "XY-2": 0}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("word = 10,", "word = 30,", "n2_pct of engine 1 leaps about"),
        ("scale = 0.125", "scale = 0.5", "mostly out of range"),
        ("word = [12, 44]", "word = [30, 50]", "overlap bits of n2_pct of engine 2 mostly disagree"),
        (DATE, "", "--start"),
    ],
    ids=["word", "scale", "overlap", "no date"],
)
def test_a_wrong_layout_is_refused_and_inspect_still_shows_the_ranges(tmp_path, old, new, cause):
    with pytest.raises(InputRefusedError, match=cause):
        read(tmp_path, as_bytes(subframes(SECONDS), "<u2"), WHOLE.replace(old, new))
    found = describe(tmp_path / "T.dat", ReadOptions(layout=load_layout(tmp_path / "layout.toml"))).parts[0].parameters
    assert [(it.least, it.most) for it in found if it.parameter == "tat_c"] == [(-40.5, -40.5)]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ("", "n2_pct"),
        (ENGINES.replace("word = 13", "word = 65"), "beyond word 64"),
        (ENGINES.replace("position = 2", ""), "given twice"),
        (ENGINES.replace('"F"', '"R"'), "unit must be one of"),
        (ENGINES.replace("[12, 44]", "12"), "equally many samples"),
        (ENGINES + CLOCK + DATE, "superframe_counter"),
    ],
    ids=range(6),
)
def test_a_layout_that_cannot_work_is_refused_with_the_cause(tmp_path, parameters, cause):
    with pytest.raises(ConfigError, match=cause):
        load_layout(write_layout(tmp_path, parameters))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (as_bytes(subframes(SECONDS, 128), "<u2"), "has 128 words a second, but the layout is for 64"),
        (as_bytes(subframes(SECONDS), "<u2") + as_bytes(subframes(SECONDS), 0), "changes its packing"),
        (np.random.default_rng(0).bytes(50_000), "compressed or encrypted"),
        ((b"\xeb\x90\x00\x40" + bytes(range(60))) * 100, "ARINC 767"),
    ],
    ids=range(4),
)
def test_other_streams_are_refused_by_name(tmp_path, data, cause):
    with pytest.raises(InputRefusedError, match=cause):
        read(tmp_path, data)


def test_a_wireless_qars_folder_or_zip_is_ingested(tmp_path):
    (folder := tmp_path / "in" / "B-1234_0301.wgl").mkdir(parents=True)
    (folder / "raw.dat").write_bytes(as_bytes(subframes(SECONDS), "<u2"))
    (folder / "log.txt").write_text("link up")
    with zipfile.ZipFile(tmp_path / "in" / "later.zip", "w") as archive:
        archive.writestr("RAW.DAT", as_bytes(subframes(SECONDS + 7200), "<u2"))
        archive.writestr("status.xml", "<ok/>")
    (tmp_path / "in" / "last.gz").write_bytes(gzip.compress(as_bytes(subframes(SECONDS + 20_000), 3)))
    assert "--layout" in next(iter(rotorlife.ingest(folder, tmp_path / "store").refused.values()))
    options = "--layout", write_layout(tmp_path)
    run_here("ingest", tmp_path / "in", "--store", tmp_path / "store", "--profile", CHECK_PATH, *options)
    assert rotorlife.flights(tmp_path / "store")["engine"].tolist() == ["875123"] * 3 + ["XY-2"] * 3
    shown = json.loads(run_here("inspect", folder, *options, "--format", "json").output)["parts"][0]
    assert {"parameter": "n2_pct of engine 1", "least": 55, "most": 95}.items() <= shown["parameters"][0].items()


def test_lost_sync_is_flagged_in_the_history(tmp_path):
    data = as_bytes(subframes(SECONDS), "<u2")
    (tmp_path / "T.dat").write_bytes(data[:30_000] + data[30_007:])
    outcome = rotorlife.ingest(tmp_path / "T.dat", tmp_path / "store", CHECK_PATH, layout=write_layout(tmp_path))
    assert any("placed by the clock" in remark for remark in outcome.remarks)
    assert all("sync_lost" in flags for flags in rotorlife.flights(tmp_path / "store")["flags"])


def mutated(rng):
    words = subframes(np.arange(rng.integers(5, 200)))
    words[:, 1:][rng.random(words[:, 1:].shape) < rng.choice([0, 0.01, 0.3, 1])] = rng.choice([0, 4095, *SYNCS])
    data = bytearray(as_bytes(words, ["<u2", ">u2", 0, 5][rng.integers(4)]))
    for _ in range(rng.integers(12)):
        at, size = rng.integers(len(data) + 1), rng.integers(2000)
        data[at : at + rng.integers(500)] = [b"", rng.bytes(size), bytes(size), data[:size]][rng.integers(4)]
    return bytes(data)


def test_mutated_streams_are_read_or_refused_in_little_memory(tmp_path):
    rng, causes, read_whole = np.random.default_rng(0), [], 0
    tracemalloc.start()
    for _ in range(150):
        try:
            read_whole += bool(len(read(tmp_path, mutated(rng), start=START)))
        except InputRefusedError as error:
            causes.append(str(error))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not [cause for cause in causes if "fault in rotorlife" in cause]
    assert read_whole > 50
    assert peak_bytes < 50e6
