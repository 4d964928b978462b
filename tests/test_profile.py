import pytest

from rotorlife.errors import ConfigError
from rotorlife.profile import builtin_profiles, load_profile, parse_profile
from rotorlife.simulate import simulate_fleet, simulate_flights
from support.flights import CHECK, CHECK_PATH, accumulated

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
    ],
)
def test_a_wrong_key_or_value_is_named_with_its_place(right, wrong, message):
    with pytest.raises(ConfigError, match=f"mine.toml: .*{message}"):
        parse_profile(TEXT.replace(right, wrong), "mine.toml")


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
