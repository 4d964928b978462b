import subprocess
import sys

import pytest

from rotorlife.errors import ConfigError
from rotorlife.profile import builtin_profiles, load_profile, parse_profile
from rotorlife.simulate import simulate_fleet, simulate_flights
from support.flights import CHECK, CHECK_PATH, accumulated
from support.models import DISC_TEMPERATURE, EVERY_MODEL, EVERY_MODEL_TEXT

TEXT = CHECK_PATH.read_text()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("beta = 1.35", "betta = 1.35", r"airfoil.temperature.betta: unknown key; did you mean beta\?"),
        ("beta = 1.35", "beta = 135", "airfoil.temperature.beta: must be less than or equal to 3, not 135"),
        ("beta = 1.35", "beta = nan", "airfoil.temperature.beta"),
        ("reference_mpa = 200", 'reference_mpa = "200"', "parts.hpt_blade.locations.airfoil.stress.reference_mpa"),
        ("reference_mpa = 200", "reference_mpa = -200", "parts.hpt_blade.locations.airfoil.stress.reference_mpa"),
        ('"larson_miller"', '"larsen"', "airfoil.creep.*larson_miller"),
        ('"DZ125"', '"cheese"', 'airfoil.material: "cheese" is not one of DZ125'),
        ('material = "DZ125"', "", "airfoil: creep needs a material"),
        ('creep = { model = "larson_miller" }', "", "airfoil: nothing damages this location"),
        ("ultimate_mpa = 1400", "ultimate_mpa = 900", "bore.fatigue: standard_cycle_mpa .* must be below ultimate_mpa"),
        (", safe_cycles = 15000", "", "bore.fatigue.*safe_cycles"),
        ("parts.hpt_blade.", 'parts."hpt.blade".', "parts.hpt.blade"),
        ("approved_cycles = 20000", "approved_cycles = ", "not valid TOML.*line 11"),
        ("approved_cycles = 20000", "[runs]\nidle_max_pct = 30", "runs: idle_min_pct .* must be below idle_max_pct"),
        ("approved_cycles = 20000", "beta = 1", "parts.hpt_disc.beta: this key belongs in another table"),
        ('model = "egt_ratio", ', "", "airfoil.temperature.model: is missing"),
        ('"egt_ratio"', '"ratio"', "airfoil.temperature.model: must be one of 'egt_ratio', 'table', not 'ratio'"),
        ('{ model = "egt_ratio", beta = 1.35 }', "900", "airfoil.temperature: must be a table, not 900"),
        ('"larson_miller"', '"larson_miller", curve = "x"', "airfoil.creep: curve must be one of .* sun-2015, yang"),
        ('"DZ125"', '"FGH96"', "airfoil.creep: the material has no creep curve"),
        ("15000", "1, tests = { cycles = [9], stress_factor = 1 }", "bore.fatigue: give either safe_cycles or tests"),
        ("safe_cycles = 15000", "tests = { cycles = [9], stress_factor = 1.4 }", "bore.fatigue.tests: the stress"),
        ("safe_cycles = 15000", "tests = { stress_factor = 1.1 }", "bore.fatigue.tests: there is no test"),
        ("15000", "1, curve = { mpa = [500, 900], cycles = [9, 8] }", "bore.fatigue: .* within the curve"),
        ("15000", "1, ultimate_divisor = 1.5", "bore.fatigue: .* below ultimate_mpa / ultimate_divisor"),
    ],
)
def test_a_wrong_key_or_value_is_named_with_its_place(right, wrong, message):
    with pytest.raises(ConfigError, match=f"mine.toml: .*{message}"):
        parse_profile(TEXT.replace(right, wrong), "mine.toml")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("[300, 700, 1000]", "[300, 700, 650]", "root.stress: mpa falls from 700 to 650 at 92%"),
        ("[300, 700, 1000]", "[300, 700]", "root.stress: n2_pct has 3 values and mpa has 2"),
        ("[300, 700, 1000]", '[300, "7", 1000]', r"root.stress.mpa \(item 2\): must be a valid number"),
        ("[300, 700, 1000]", "[0, 0, 0]", "root.stress: mpa is the same at every speed"),
        ("[55, 80, 92]", "[0.55, 0.8, 0.92]", "root.stress: n2_pct ends at 0.92; give speeds in percent"),
        ("[55, 80, 92]", "[55, 80, 13300]", r"root.stress.n2_pct \(item 3\): must be less"),
        ("[55, 80, 92]", "[55, 55, 92]", "root.stress: n2_pct must rise"),
        ("0.0075]", "0.75]", r"root.strain.strain \(item 2\): must be less"),
        ("[500, 690]", "[700, 690]", "root.temperature: temperature_c falls"),
        ("properties_at_c = 700", "properties_at_c = 930", "root.fatigue: the material's modulus is known from"),
        ("properties_at_c = 700", "property_at_c = 700", "root.fatigue.property_at_c: unknown key; did you mean"),
        ("[190000, 150000]", "[190, 150]", r"materials.mine.modulus.mpa \(item 1\): must be greater"),
        ("strength_exponent = -0.09", "strength_exponent = 0.09", "tip.fatigue.measured.strength_exponent: must be"),
        ("size_factor = 1,", "size_factor = 0.9,", "tip.fatigue: the material has no fatigue_limit table"),
        ("[4.0, -3.0, 0, 0]", "[1.0, 3.0, 0, 0]", "materials.mine: creep.line must give a life that falls"),
        ("constant = 20", "konstant = 20", "materials.mine.creep.line.konstant: unknown key"),
        ("88430, 41587", "41587, 88430", "fatigue.curve: cycles must fall as stress rises"),
        ("stress_exponent = -10", "stress_exponent = -12", "rim.dwell: stress_exponent must be at least -10.68"),
        ("advisory = false, ", "", "rim.dwell.advisory: is missing"),
        ("tested_s = [1, 25]", "tested_s = [25, 1]", "dwell: tested_s must be"),
        (DISC_TEMPERATURE, '{ model = "egt_ratio", beta = 1 }', "web: stress_life needs a material and a temperature"),
    ],
)
def test_a_wrong_table_or_material_is_named_with_its_place(right, wrong, message):
    assert right in EVERY_MODEL_TEXT
    with pytest.raises(ConfigError, match=f"mine.toml: .*{message}"):
        parse_profile(EVERY_MODEL_TEXT.replace(right, wrong), "mine.toml")


def test_tensile_data_that_make_the_bracket_negative_are_refused():
    soft = EVERY_MODEL.to_toml().replace("104500.0", "100000.0")
    with pytest.raises(ConfigError, match=r"root.fatigue: at 700 °C B = .* is -0.02.*give measured constants"):
        parse_profile(soft)


def test_a_referred_stress_that_falls_with_speed_is_refused():
    hardening = "[materials.FGH96]\nultimate = { temperature_c = [200, 600], mpa = [1300, 2600] }"
    with pytest.raises(ConfigError, match=r"rim\.fatigue: the referred stress falls"):
        parse_profile(EVERY_MODEL_TEXT + hardening)


def test_the_copy_of_a_profile_with_every_model_needs_nothing_built_in(monkeypatch):
    copy = EVERY_MODEL.to_toml()
    monkeypatch.setattr("rotorlife.profile._schema.builtin_materials", dict)
    assert parse_profile(copy) == EVERY_MODEL
    assert parse_profile(copy).to_toml() == copy


def test_checking_a_profile_does_not_load_numba():
    code = "import sys, rotorlife.profile as p; p.load_profile('dz125-blade'); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_turboshaft_finds_no_fault_in_a_helicopter_sortie():
    flights = (flight for engine in simulate_fleet(6, mission="helicopter") for flight in simulate_flights(engine, 10))
    rows = accumulated(*flights, profile=load_profile("generic-turboshaft")).to_pandas()
    runs = rows.drop_duplicates(["engine", "start"])
    assert (len(runs), set(runs.kind), runs["flags"].map(len).max()) == (60, {"flight"}, 0)


def test_the_hash_follows_the_values_and_not_the_text():
    respelled = "# a comment\n" + TEXT.replace("15000", "15000.0, exponent = 5.28")
    assert parse_profile(respelled).digest() == CHECK.digest()
    assert parse_profile(TEXT.replace("1.35", "1.3501")).digest() != CHECK.digest()


@pytest.mark.parametrize("name", builtin_profiles())
def test_a_builtin_profile_is_uncalibrated_and_reads_back_from_its_copy(name):
    profile = load_profile(name)
    assert (profile.name, profile.calibrated) == (name, False)
    assert parse_profile(profile.to_toml()) == profile


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reads_what_windows_editors_save(tmp_path, encoding):
    (tmp_path / "p.toml").write_text(TEXT, encoding=encoding, newline="\r\n")
    assert load_profile(tmp_path / "p.toml") == CHECK


def test_an_unknown_name_lists_the_builtin_ones():
    with pytest.raises(ConfigError, match="generic-turbofan"):
        load_profile("turbofan")


def test_the_default_gives_a_blade_several_thousand_flights():
    flights = (flight for engine in simulate_fleet(8) for flight in simulate_flights(engine, 15))
    rows = accumulated(*flights, profile=load_profile()).to_pandas()
    assert 3000 < 1 / rows[rows.part == "hpt_blade"].damage.mean() < 10_000
