import json
import os

import pytest
import typer
from typer.testing import CliRunner

from formats.exports import ahead, as_samples, assert_is_flight, docket, flight, read, write
from rotorlife.errors import InputRefusedError
from rotorlife.formats import describe, load_mapping
from rotorlife_services.cli.inspect import inspect
from support import commands


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)))


def mapping_from(folder, toml):
    return load_mapping(write(folder, toml, "mapping.toml")).model_dump()


def test_inspect_says_what_was_understood(tmp_path):
    wide = flight(4).rename(columns={"EGT_1": "EGT_1 (°C)"})
    path = write(tmp_path, wide.to_csv(index=False, sep=";").encode("cp1252"))
    report = json.loads(run(path, "--format", "json").stdout)
    [part] = report["parts"]
    assert (part["format"], part["encoding"], report["refusal"]) == ("text, semicolon-separated", "cp1252", None)
    assert {"column": "EGT_1 (°C)", "role": "EGT 1", "unit": "°C", "unit_from": "name"} in part["columns"]
    assert {"column": "EGT_2", "role": "EGT 2", "unit": "°C", "unit_from": "assumed"} in part["columns"]
    assert report["engines"][0] == {
        "engine": "T-1",
        "rows": 2400,
        "start": "2024-03-15T06:30:00Z",
        "end": "2024-03-15T06:39:59Z",
        "n2_rate_hz": 4,
        "egt_rate_hz": 4,
        "n2_max_pct": wide["N2_1"].max(),
        "egt_max_c": wide["EGT_1 (°C)"].max(),
        "marks": [],
    }
    assert "aircraft T, from the file's name" in run(path).stdout
    assert run(path, "--aircraft", "X", "--format", "csv").stdout.splitlines()[2].startswith("X-2,2400,")


@pytest.mark.parametrize(
    "table",
    [flight(), as_samples(flight()), as_samples(flight(), "12").rename(columns={"engine": "Position"})],
    ids=["wide", "samples", "by position"],
)
def test_the_printed_mapping_reads_the_file_in_the_same_way(tmp_path, table):
    path = write(tmp_path, table)
    _, marker, rest = run(path).stdout.partition("# A mapping to start from")
    assert_is_flight(read(path, **mapping_from(tmp_path, marker + rest)))


def test_a_refused_file_still_shows_its_columns_and_leaves_the_choice_open(tmp_path):
    path = write(tmp_path, flight().assign(NH2=50.5))
    result = run(path)
    assert isinstance(result.exception, InputRefusedError)
    assert "NH2" in result.stdout
    toml = describe(path).mapping_toml
    assert mapping_from(tmp_path, toml)["engines"] == []
    choices = toml[toml.index("# [[engines]]") :].splitlines()
    chosen = "\n".join(line.removeprefix("# ") for line in choices if "NH2" not in line)
    assert_is_flight(read(path, **mapping_from(tmp_path, chosen)))


def test_inspect_shows_each_assumption(tmp_path):
    shown = run(write(tmp_path, docket(ahead(flight(), -6), time_unit="MDT"))).stdout
    for assumption in (
        "UTC-06:00, from the heading",
        "read month first",
        "start is taken from the title",
        "aircraft T",
    ):
        assert assumption in shown
    assert "state no zone, and were taken as UTC" in run(write(tmp_path, flight())).stdout


def test_inspect_works_under_an_ascii_locale(tmp_path):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    path = write(tmp_path, flight().rename(columns={"N2_1": "左发N2", "N2_2": "右发N2", "EGT_1": "EGT_1 (°C)"}))
    _, marker, rest = commands.run("inspect", path, env=ascii_only).stdout.partition("# A mapping to start from")
    assert_is_flight(read(path, **mapping_from(tmp_path, marker + rest)))
