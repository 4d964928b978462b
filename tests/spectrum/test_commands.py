import io
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife.store import Store
from rotorlife_services.cli import app, main
from support.flights import Trace
from support.spectra import sortie

pytestmark = pytest.mark.slow

ODD_SERIAL = r"=$\frac{$"


def invoke(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def damage_in(store, engine=None):
    return rotorlife.damage_history(store, engine).groupby(["part", "location", "mechanism"]).damage.sum(min_count=1)


def assert_ingests_to_the_same_damage(store, engine, folder, *options):
    out, chosen = folder / "rig.csv", ["--engine", engine] if engine else []
    shown = json.loads(
        invoke("spectrum", "test", "--store", store, *chosen, "--out", out, *options, "--format", "json").stdout
    )
    Store.open_or_create(folder / "again", Store(store).profile)
    invoke("ingest", out, "--store", folder / "again")
    again = damage_in(folder / "again")
    assert list(again) == pytest.approx(list(damage_in(store, engine)), rel=0.05, nan_ok=True)
    assert list(again.dropna()) == pytest.approx([row["all_blocks"] for row in shown["damage"] if row["all_blocks"]])
    if options:
        assert shown["block_s"] < 0.8 * shown["flight_s"]
    return rotorlife.flights(folder / "again")


@pytest.mark.parametrize("options", [[], ["--accelerate"]])
@pytest.mark.parametrize(("source", "engine", "flights"), [("nasa_store", "7889", 1), ("helicopter_store", None, 6)])
def test_the_samples_ingested_again_do_the_sources_damage(request, tmp_path, source, engine, flights, options):
    runs = assert_ingests_to_the_same_damage(request.getfixturevalue(source), engine, tmp_path, *options)
    assert (list(runs.kind), list(runs["flags"])) == (["flight"] * flights, [[]] * flights)


def test_samples_without_egt_are_read_too(stored, tmp_path):
    store = stored(Trace(sortie().n2, sortie().egt * np.nan).table())
    assert "creep_unknown" in assert_ingests_to_the_same_damage(store, None, tmp_path)["flags"][0]


def test_states_are_a_json_list_and_a_date_includes_its_whole_day(sortie_store):
    done = invoke(
        "spectrum", "states", "--store", sortie_store, "--from", "2023-11-14", "--to", "2023-11-14", "--format", "json"
    )
    assert [(row["n2_pct"], row["seconds"]) for row in json.loads(done.stdout)] == [
        (56, 420),
        (77, 150),
        (88, 1050),
        (96, 100),
    ]


@pytest.mark.parametrize(
    ("command", "heading"), [("matrix", "Time at each level"), ("states", "steady"), ("test", "Cycle types")]
)
def test_each_command_prints_a_table_and_writes_json_and_a_picture(stored, tmp_path, command, heading):
    arguments = ["spectrum", command, "--store", stored(sortie().table(ODD_SERIAL))]
    assert heading in invoke(*arguments, "--out", tmp_path / "new" / "a.json", "--out", tmp_path / "a.SVG").stdout
    assert (tmp_path / "new" / "a.json").read_text() == invoke(*arguments, "--format", "json").stdout
    assert f"of engine {ODD_SERIAL}," in (tmp_path / "a.SVG").read_text()


def test_the_matrix_and_every_cycle_as_csv(stored, tmp_path):
    store = stored(sortie().table(ODD_SERIAL), sortie().table("B"))
    done = invoke("spectrum", "matrix", "--store", store, "--cycles", tmp_path / "cycles.csv", "--format", "csv")
    counts = pd.read_csv(io.StringIO(done.stdout)).groupby("section").cycles.sum()
    assert list(counts[["valley_peak", "range_mean", "zero_based"]]) == [6, 6, 6]
    cycles = pd.read_csv(tmp_path / "cycles.csv", parse_dates=["start"])
    assert list(cycles.engine) == [f"'{ODD_SERIAL}"] * 3 + ["B"] * 3
    assert cycles.start[0] == rotorlife.flights(store).start[0]


def test_steps_repeats_and_the_shortening(sortie_store, tmp_path):
    outputs = ["--steps", tmp_path / "steps.csv", "--out", tmp_path / "rig.csv"]
    done = invoke("spectrum", "test", "--store", sortie_store, "--accelerate", "--repeats", 3, *outputs)
    steps = pd.read_csv(tmp_path / "steps.csv")
    block_s = steps.ramp_s.sum() + steps.hold_s.sum()
    assert len(pd.read_csv(tmp_path / "rig.csv")) == 3 * block_s
    assert f" s to {block_s:,} s, " in done.stdout


def test_a_huge_file_is_not_written_unasked(helicopter_store, tmp_path, monkeypatch):
    monkeypatch.setattr("rotorlife_services.cli.spectrum_files._MOST_SAMPLES_UNASKED", 10_000)
    with pytest.raises(ConfigError, match="give --repeats 1"):
        invoke("spectrum", "test", "--store", helicopter_store, "--out", tmp_path / "rig.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "a.xlsx"], r"must end in \.csv or \.json"),
        (["--out", "a.csv", "--steps", "a.csv"], "named twice"),
        (["--to", "May"], '--to "May" is not a time'),
    ],
)
def test_wrong_usage_is_named(sortie_store, options, message):
    with pytest.raises(ConfigError, match=message):
        invoke("spectrum", "test", "--store", sortie_store, *options)


def test_a_spectrum_that_misses_says_so_and_exits_with_1(sortie_store, monkeypatch, capsys):
    arguments = ["spectrum", "test", "--store", str(sortie_store), "--shortest-hold", "900", "--format", "json"]
    monkeypatch.setattr("sys.argv", ["rotorlife", *arguments])
    with pytest.raises(SystemExit, match=r"^1$"):
        main()
    printed = capsys.readouterr()
    assert json.loads(printed.out)["matched"] is False
    assert "NOT MATCHED: the spectrum does" in printed.err
    assert "error: the spectrum does NOT do the damage of the flights" in printed.err
