import json
import re
import tomllib
from datetime import UTC, datetime

import numpy as np
import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife.calibration import calibrate
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.profile import load_profile, parse_profile
from rotorlife_services.cli import app
from support.blade_failures import (
    FAST,
    HOT,
    LOCATION,
    MIDDLING,
    TRUE_BETA,
    TRUE_MPA,
    before_flight,
    check_with,
    failure_time,
    flown,
    store_of,
    true_damage,
)
from support.commands import contents
from support.flights import CHECK_PATH, expected_creep

pytestmark = pytest.mark.slow

TRACES = {"FAST": flown(FAST, 60), "HOT": flown(HOT, 60), "YOUNG": flown(MIDDLING, 5)}
FAILURES = [(engine, failure_time(TRACES[engine])) for engine in ("FAST", "HOT")]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return store_of(tmp_path_factory.mktemp("store"), TRACES)


@pytest.fixture(scope="module")
def found(store):
    return calibrate(store, LOCATION, FAILURES)


def test_two_failures_give_the_true_constants_though_the_engines_flew_on(found):
    assert (found.reference_mpa, found.beta) == pytest.approx((TRUE_MPA, TRUE_BETA), rel=0.003)
    assert (found.fitted, found.warnings) == (["reference_mpa", "beta"], [])
    sets = found.sets.set_index("engine")
    assert sets["residual"][["FAST", "HOT"]].tolist() == pytest.approx([0, 0], abs=1e-7)
    assert sets["damage"]["YOUNG"] == pytest.approx(true_damage(TRACES["YOUNG"]), rel=0.002)
    assert any("0.3 is assumed" in note for note in found.notes)


def test_the_stores_own_constants_have_no_say(found, tmp_path):
    overloading = store_of(tmp_path, TRACES, check_with(900, 2.5))
    other = calibrate(overloading, LOCATION, FAILURES)
    assert (other.reference_mpa, other.beta) == (found.reference_mpa, found.beta)


def test_recomputing_gives_damage_1_with_fatigue_and_repaired_faults_counted(tmp_path):
    fatigue = 'fatigue = { model = "safe_life", standard_cycle_mpa = 300, ultimate_mpa = 1300, safe_cycles = 120 }'
    fast = flown(FAST, 25)
    fast.egt[150], fast.n2[600] = 1200, 0
    fast.egt[950:1000] = np.nan
    traces = {"FAST": fast.without(1300, 1400).without(1750, 1760), "HOT": flown(HOT, 26)}
    store = store_of(tmp_path, traces, check_with(more=fatigue))
    found = calibrate(store, LOCATION, [("FAST", before_flight(25)), ("HOT", before_flight(26))])

    rotorlife.recompute(store, parse_profile(found.to_toml()))
    history = rotorlife.damage_history(store)
    blades = history[history["part"] == "hpt_blade"]
    assert {"long_gap", "egt_gap", "egt_spike", "gap"} <= set(blades["flags"].explode())
    assert blades.groupby("engine")["damage"].sum().tolist() == pytest.approx([1, 1], abs=3e-4)
    assert blades[blades["mechanism"] == "fatigue"]["damage"].sum() > 0.1


def test_a_second_exact_solution_is_named(tmp_path):
    """Fatigue takes no notice of heat, so at a high stress it can explain what creep explains at a low one."""
    fatigue = 'fatigue = { model = "safe_life", standard_cycle_mpa = 400, ultimate_mpa = 1300, safe_cycles = 300 }'
    store = store_of(tmp_path, {"A": flown((97, 625), 12), "B": flown((95, 600), 64)}, check_with(more=fatigue))
    failures = [("A", before_flight(12)), ("B", before_flight(64))]
    found = calibrate(store, LOCATION, failures)
    rival_mpa = float(re.search(r"one with a reference_mpa of (\d+)", found.warnings[0])[1])
    assert rival_mpa > 1.5 * found.reference_mpa
    for solution in (found, calibrate(store, LOCATION, failures, reference_mpa=rival_mpa)):
        assert solution.sets["damage"].tolist() == pytest.approx([1, 1], abs=1e-3)


def test_flights_that_share_a_run_until_the_second_take_off_are_each_counted_once(tmp_path):
    one = flown(FAST, 1)
    joined = one[:345].then(one[50:345], pause_s=100).then(one[50:], pause_s=100)
    found = calibrate(store_of(tmp_path, {"E": joined}), LOCATION, [("E", before_flight(1))], reference_mpa=300)
    assert found.sets["flights"].tolist() == [3]
    assert expected_creep(joined.n2, joined.egt, 300, found.beta) == pytest.approx(1, rel=0.005)


def test_one_failure_fits_beta_alone_and_says_so(store):
    found = calibrate(store, LOCATION, FAILURES[:1])
    assert (found.reference_mpa, found.fitted) == (200, ["beta"])
    assert "only one parameter" in found.warnings[0]
    flights = TRACES["FAST"][TRACES["FAST"].time_s <= FAILURES[0][1].timestamp()]
    assert expected_creep(flights.n2, flights.egt, 200, found.beta) == pytest.approx(1, rel=1e-3)

    known = calibrate(store, LOCATION, FAILURES[:1], reference_mpa=TRUE_MPA)
    assert known.beta == pytest.approx(TRUE_BETA, rel=1e-4)
    assert known.profile.parts["hpt_blade"].locations["airfoil"].uncertainty.fit_error_per_severity == 0


def test_a_second_failure_of_an_engine_is_that_of_the_next_set(tmp_path):
    first, second = flown(FAST, 50), flown(HOT, 50, first=50)
    first = first[first.time_s < failure_time(first).timestamp() + 600]
    store = store_of(tmp_path, {"E": first.then(second, pause_s=second.time_s[0] - first.time_s[-1] - 1)})
    found = calibrate(store, LOCATION, [("E", failure_time(second)), ("E", failure_time(first))])
    assert (found.reference_mpa, found.beta) == pytest.approx((TRUE_MPA, TRUE_BETA), rel=0.003)


def test_engines_flown_alike_cannot_separate_the_constants(tmp_path):
    store = store_of(tmp_path, {"A": flown(FAST, 30), "B": flown(FAST, 33), "OLD": flown(FAST, 45)})
    for flights in (30, 33):
        found = calibrate(store, LOCATION, [("A", before_flight(30)), ("B", before_flight(flights))])
        assert "cannot separate" in found.warnings[0]
        assert found.fitted == ["beta"]
        share = np.sqrt(30 / flights)
        assert found.sets["damage"][:2].tolist() == pytest.approx([share, 1 / share])
        assert 'should have failed: hpt_blade of engine "OLD"' in found.warnings[1]


@pytest.mark.parametrize(
    ("failures", "cause"),
    [
        ([], "has no failure"),
        ([("NONE", before_flight(9))], 'no run of engine "NONE"'),
        ([("FAST", before_flight(0))], '"FAST".* has no run before that time'),
        (FAILURES[:1] * 2, "listed once"),
        ([("FAST", datetime(2999, 1, 1, tzinfo=UTC))], "in the future"),
        ([("FAST", before_flight(1)), ("HOT", before_flight(60))], "no solution .* times the damage of the other"),
    ],
)
def test_failures_that_cannot_be_fitted_are_refused_by_name(store, failures, cause):
    with pytest.raises(InputRefusedError, match=cause):
        calibrate(store, LOCATION, failures)


def test_a_stress_that_would_overload_the_blade_has_no_solution(store):
    with pytest.raises(InputRefusedError, match="without overloading"):
        calibrate(store, LOCATION, FAILURES, reference_mpa=2000)


def test_a_set_without_egt_or_without_its_archive_is_refused(tmp_path):
    blind = flown(FAST, 3)
    blind.egt[:] = np.nan
    store = store_of(tmp_path, {"E": blind})
    with pytest.raises(InputRefusedError, match="has no EGT"):
        calibrate(store, LOCATION, [("E", before_flight(3))])
    for path in store.glob("samples/*/*/*.parquet"):
        path.unlink()
    with pytest.raises(InputRefusedError, match='archive does not give the run of engine "E"'):
        calibrate(store, LOCATION, [("E", before_flight(3))])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"location": "hpt_blade.tip"}, 'no location "hpt_blade.tip".* Can be calibrated: hpt_blade.airfoil'),
        ({"location": "hpt_disc.bore"}, '"hpt_disc.bore" has no reference_mpa and beta'),
        ({"life_scatter": 30}, "life scatter is 30"),
        ({"reference_mpa": float("nan")}, "reference stress"),
    ],
)
def test_wrong_options_are_named(store, options, cause):
    with pytest.raises(ConfigError, match=cause):
        calibrate(store, **{"location": LOCATION, "failures": FAILURES} | options)


def test_a_profile_is_calibrated_only_when_every_location_is(found, tmp_path):
    assert not found.profile.calibrated
    assert any("hpt_disc.bore" in note for note in found.notes)
    assert found.profile.parts["hpt_disc"] == check_with().parts["hpt_disc"]
    blade_alone = parse_profile(CHECK_PATH.read_text().partition("[parts.hpt_disc]")[0])
    assert calibrate(store_of(tmp_path, TRACES, blade_alone), LOCATION, FAILURES).profile.calibrated


def command(store, folder, *more, text=None, out="new.toml"):
    rows = "".join(f"{engine},{time.isoformat()}\n" for engine, time in FAILURES)
    (folder / "failures.csv").write_text(text or f"engine,time\n{rows}")
    arguments = ["--store", store, "--location", LOCATION, "--failures", folder / "failures.csv", "--out", folder / out]
    return CliRunner().invoke(app, ["calibrate", *map(str, arguments), *more])


def test_the_command_writes_the_profile_and_leaves_the_store_alone(store, found, tmp_path):
    before = contents(store)
    printed = json.loads(command(store, tmp_path, "--format", "json").stdout)
    assert (printed["reference_mpa"], printed["beta"], printed["warnings"]) == (found.reference_mpa, found.beta, [])
    assert load_profile(tmp_path / "new.toml") == found.profile
    assert contents(store) == before
    assert f"{found.beta:.4f}" in command(store, tmp_path).stdout
    assert command(store, tmp_path, "--format", "csv").stdout.count("\n") == 1 + len(TRACES)


def test_the_command_writes_nothing_when_it_refuses(store, tmp_path):
    refusal = command(store, tmp_path, text="engine,time\nFAST,03/04/2023\n").exception
    assert 'failures.csv line 2: "03/04/2023" is not a time' in str(refusal)
    assert isinstance(command(store, tmp_path, out="failures.csv").exception, ConfigError)
    assert [path.name for path in tmp_path.iterdir()] == ["failures.csv"]


def test_a_serial_cannot_write_into_the_profile(found):
    hostile = found.sets.assign(engine="A\ncalibrated = true\x7f")
    text = type(found)(**vars(found) | {"sets": hostile}).to_toml()
    assert tomllib.loads(text)["calibrated"] is False
