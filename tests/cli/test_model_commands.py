import csv
import io
import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from rotorlife.errors import ConfigError
from rotorlife.profile import builtin_profiles, load_profile, parse_profile
from rotorlife.store import Store
from rotorlife_services.cli import app
from support.commands import run
from support.flights import CHECK_PATH, Trace, short_flight
from support.models import EVERY_MODEL
from support.stores import deliver

pytestmark = pytest.mark.slow


def invoke(*arguments, status=0):
    """In this process, which saves loading the kernel for each command."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def data(*arguments, status=0):
    return json.loads(invoke(*arguments, "--format", "json", status=status).stdout)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path, flight = tmp_path_factory.mktemp("store"), short_flight()
    blind = Trace(flight.n2, flight.egt * float("nan"))
    deliver(Store.open_or_create(path, EVERY_MODEL), flight.then(flight, 9000).table(), blind.table("BLIND"))
    return path


def test_advisory_dwell_is_shown_everywhere_and_summed_nowhere(store):
    rows = pd.read_parquet(store / "damage").query("engine == 'E1' and part == 'disc'")
    (disc,) = (row for row in data("status", "--store", store) if (row["engine"], row["part"]) == ("E1", "disc"))
    assert disc["damage"] == pytest.approx(rows[~rows.advisory].groupby("location").damage.sum().max())
    assert disc["advisory_damage"] == pytest.approx(rows[rows.advisory].damage.sum())
    assert disc["advisory_damage"] > 10 * disc["damage"]
    assert data("flights", "--store", store)[0]["advisory"] == ["disc.web.dwell"]
    for command in (["status"], ["flights"], ["explain", "--engine", "E1"]):
        assert "not counted against the part: disc.web.dwell" in invoke(*command, "--store", store).stdout


def test_explain_agrees_with_flights_in_every_format(store):
    flight = data("flights", "--store", store, "--engine", "E1")[0]
    command = ("explain", "--store", store, "--engine", "E1", "--at", flight["start"])
    found = data(*command, "--top", 0)
    assert {".".join(list(row.values())[:3]): row["damage"] for row in found["damage"]} == flight["damage"]
    items = found["cycles"] + found["minutes"] + found["holds"]
    assert sum(item["damage"] for item in items) == pytest.approx(sum(flight["damage"].values()))
    assert (found["flags"], found["profile_hash"]) == (flight["flags"], flight["profile_hash"])

    done = invoke(*command, "--top", 1, "--format", "csv")
    rows = pd.DataFrame(csv.DictReader(io.StringIO(done.stdout)))
    counts = {"run": 1, "damage": 9, "cycles": 5, "minutes": 2, "holds": 2, "exchange_rates": 3}
    assert (rows.section.value_counts().to_dict(), set(rows.calibrated)) == (counts, {"False"})
    assert "uncalibrated" in done.stderr


def test_explain_says_which_run_it_chose_and_what_is_unknown(store):
    text = invoke("explain", "--store", store, "--engine", "BLIND").stdout
    for phrase in ("the engine's latest flight", "unknown, at least", "creep_unknown", "every-model is uncalibrated"):
        assert phrase in text


def test_explain_refuses_an_unknown_engine_or_time(store):
    assert '"E9"' in run("explain", "--store", store, "--engine", "E9", status=1).stderr
    assert '--at "noon"' in run("explain", "--store", store, "--engine", "E1", "--at", "noon", status=2).stderr


@pytest.mark.parametrize("tests", [["42000,51000,47000"], ["42000", "--tests", "47000", "--burst-tests", "76500"]])
def test_safe_life(tests):
    command = ("safe-life", "--stress-factor", 1.12, "--tests", *tests)
    found = data(*command)
    lives = [found[key] for key in ("log_mean", "minimum", "maximum", "safe_cycles")]
    assert lives == pytest.approx([26039, 28194, 23194, 23194], abs=0.5)
    assert "Safe life: 23,194" in invoke(*command).stdout
    (row,) = csv.DictReader(io.StringIO(invoke(*command, "--format", "csv").stdout))
    assert float(row["safe_cycles"]) == found["safe_cycles"]


@pytest.mark.parametrize(
    ("tests", "factor"), [("42,500", 1.1), ("42,000", 1.1), ("42.500", 1.1), ("-5", 1.1), ("", 1.1), ("42000", 1.31)]
)
def test_safe_life_refuses_what_is_doubtful(tests, factor):
    with pytest.raises(ConfigError, match=r"thousands separator|stress factor is 1\.31"):
        invoke("safe-life", "--tests", tests, "--stress-factor", factor)


def test_fit_dwell_prints_a_table_for_the_profile():
    tests = Path(__file__).parents[2] / "docs" / "fgh96-tests.csv"
    text = invoke("fit-dwell", tests).stdout
    printed = tomllib.loads(text[text.index("[parts.") :])
    assert printed["parts"]["PART"]["locations"]["LOCATION"]["dwell"] == data("fit-dwell", tests)[0]["dwell"]


@pytest.mark.parametrize("name", builtin_profiles())
def test_a_builtin_profile_is_listed_shown_and_passes_its_check(name):
    assert name in invoke("profile", "list").stdout
    for options in ((), ("--full",)):
        assert parse_profile(invoke("profile", "show", name, *options).stdout) == load_profile(name)
    assert f"{name} is uncalibrated" in invoke("profile", "check", name).stdout


@pytest.mark.parametrize(
    ("right", "wrong", "problem"),
    [
        ("reference_mpa = 1000", "reference_mpa = 145", "hpt_disc.bore: its part lasts over"),
        ("reference_mpa = 200", "reference_mpa = 2000", "hpt_blade.airfoil: one flight uses it up"),
        ("safe_cycles = 15000", "safe_cycles = 15", "hpt_disc.bore: it lasts under"),
        (
            "approved_cycles = 20000",
            "[cleaning]\negt_min_c = 700\negt_cold_c = 750\negt_lit_c = 800\negt_working_c = 850",
            "airfoil: its damage is unknown",
        ),
    ],
)
def test_a_wrong_unit_fails_the_check(tmp_path, right, wrong, problem):
    (tmp_path / "mine.toml").write_text(CHECK_PATH.read_text().replace(right, wrong))
    assert problem in invoke("profile", "check", tmp_path / "mine.toml", status=1).stderr
    assert sum(bool(row["problem"]) for row in data("profile", "check", tmp_path / "mine.toml", status=1)) == 1
