import gzip
import os
import random
import zipfile

import numpy as np
import pytest

from formats.binary_exports import write_dashlink, write_hdf5
from formats.exports import START, ahead, as_samples, avionics_log, docket, flight, options
from rotorlife.errors import InputRefusedError
from rotorlife.formats import parse_samples, read_samples
from rotorlife.samples import CHANNELS, SAMPLE_SCHEMA

ROUNDS = int(os.environ.get("ROTORLIFE_MUTATIONS", "40"))
SPLICES = [b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"-", b":", b"1e999", b"9" * 30, b"{", b"[", b"nan", b"#"]
SHORT = flight()[100:160]


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("T.csv", SHORT.to_csv())


def ntsb(path):
    titles = "Registration: N1\nDate of Event: 06/03/14\nTime,N2_1,N2_2,EGT_1,EGT_2\n(s),(%),(%),(degC),(degC)\n"
    path.write_text(titles + SHORT.assign(Time=range(60)).to_csv(index=False, header=False))


def coarse_clock(path):
    times = SHORT["Time"].dt.floor("4s").dt
    wide = SHORT.assign(Date=times.strftime("%d.%m.%Y"), Time=times.strftime("%H:%M:%S"), ESN_1="07")
    wide.to_csv(path, sep=";", decimal=",", index=False)


WRITERS = {
    "samples.csv": lambda path: as_samples(SHORT).to_csv(path, index=False),
    "epoch.csv": lambda path: as_samples(SHORT.assign(Time=np.arange(60) + 1.7e9)).to_csv(path, index=False),
    "samples.jsonl": lambda path: as_samples(SHORT).to_json(path, orient="records", lines=True, date_format="iso"),
    "samples.json": lambda path: as_samples(SHORT).to_json(path, orient="records", date_format="iso"),
    "utf16.csv": lambda path: SHORT.assign(Time=SHORT["Time"].dt.time).to_csv(path, encoding="utf-16", sep="\t"),
    "ntsb.csv": ntsb,
    "avionics.csv": lambda path: path.write_text(avionics_log(SHORT, -5.5, "1A", 3, **{"E1 N1": 30, "E1 N2": np.nan})),
    "zoned docket.csv": lambda path: path.write_text(docket(SHORT, time_unit="Europe/Berlin")),
    "leaping.csv": lambda path: ahead(SHORT, -72, 20).assign(TZ="CET", NR=SHORT["N2_1"] ** 2).to_csv(path),
    "coarse.csv": coarse_clock,
    "wide.gz": lambda path: path.write_bytes(gzip.compress(SHORT.to_csv().encode(), mtime=0)),
    "wide.zip": zipped,
    "wide.parquet": lambda path: SHORT.to_parquet(path, compression=None),
    "wide.xlsx": SHORT.to_excel,
    "dashlink.mat": lambda path: write_dashlink(path, compress=False),
    "series.hdf5": write_hdf5,
}


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # Headers are small but decide the most.
        at = rng.randrange(min(len(data), rng.choice([300, len(data), len(data)])) + 1)
        match rng.randrange(8):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + rng.randrange(80)]
            case 2:
                data[at:at] = data[max(0, at - rng.randrange(200)) : at]
            case 3 | 4:
                data[at : at + rng.randrange(2)] = rng.choice(SPLICES)
            case 5:
                data[at : at + 1] = str(rng.randrange(10)).encode()
            case _:
                data[at : at + 1] = rng.randbytes(1)
    return bytes(data)


def is_read(tables):
    try:
        for table in tables():
            assert table.schema == SAMPLE_SCHEMA
            assert not any(column.null_count for column in table.columns)
            assert not any(np.isinf(table[channel].to_numpy()).any() for channel in CHANNELS)
            assert all(serial.strip() and serial.isprintable() for serial in set(table["engine"].to_pylist()))
    except InputRefusedError as error:
        message = str(error)
    else:
        return True
    assert message.startswith("mutant")
    assert message.isprintable()
    assert "fault in rotorlife" not in message
    return False


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITERS)
def test_a_mutated_file_gives_samples_or_a_clear_refusal(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    original, rng = path.read_bytes(), random.Random(name)
    settings = options(start=START if name == "utf16.csv" else None)

    def file():
        return read_samples(path, settings, name="mutant")

    assert is_read(file)
    refused = 0
    for _ in range(ROUNDS):
        path.write_bytes(mutated(original, rng))
        refused += not is_read(file)
        if name.startswith(("samples", "epoch")):
            refused += not is_read(lambda: [parse_samples(path.read_bytes(), name="mutant")])
    assert refused
