from datetime import UTC, datetime

import pytest

from formats.exports import write
from rotorlife.errors import ConfigError
from rotorlife.fleet import load_fleet
from rotorlife.formats import find_recordings, load_mapping, parse_start
from rotorlife.profile import load_profile


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('[egt]\nunits = "K"', "egt.units: unknown key"),
        ('[egt]\nunit = "R"', "egt.unit: "),
        ('[n2]\nunit = "rpm"', "n2: unit .rpm. needs rpm_at_100_pct"),
        ("[n2]\nscale = 0", "n2.scale: "),
        ('[[engines]]\nn2 = "a"\n[[engines]]\negt = "b"', r"engines\[2\].n2: "),
        ('[[engines]]\nn2 = "a"\nserial = 7', r"engines\[1\].serial: "),
        ('[[engines]]\nn2 = "a"\n[[engines]]\nn2 = "a"', "the same column is given twice"),
        ('encoding = "klingon"', "encoding: "),
        ("[time", "not valid TOML"),
    ],
)
def test_a_wrong_mapping_names_the_key(tmp_path, text, named):
    with pytest.raises(ConfigError, match=rf"mapping\.toml: .*{named}"):
        load_mapping(write(tmp_path, text, "mapping.toml"))


def test_a_missing_mapping_is_a_config_error(tmp_path):
    with pytest.raises(ConfigError, match="cannot read the mapping"):
        load_mapping(tmp_path / "none.toml")


@pytest.mark.parametrize("text", ["2024-03-01T06:30:00Z", "2024-03-01 06:30", "2024-03-01T14:30+08:00"])
def test_a_start_is_utc_unless_it_has_an_offset(text):
    assert parse_start(text) == datetime(2024, 3, 1, 6, 30, tzinfo=UTC)


@pytest.mark.parametrize("text", ["", "01/03/2024", "0024-03-01", "06:30"])
def test_a_doubtful_start_is_refused(text):
    with pytest.raises(ConfigError, match="--start"):
        parse_start(text)


def test_folders_are_searched_in_order_for_anything_that_might_be_data(tmp_path):
    wanted = ["a/1.csv", "a/2.dat", "a/raw", "b.txt"]
    for name in [*wanted, "a/.hidden.csv", ".git/x.csv", "~$b.xlsx", "notes.md", "mapping.toml", "plot.PNG"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/loop").symlink_to(tmp_path)
    found = find_recordings([tmp_path, tmp_path / "b.txt", tmp_path / "notes.md", tmp_path / "missing"])
    assert found == [tmp_path / name for name in [*wanted, "notes.md", "missing"]]


@pytest.mark.parametrize("load", [load_mapping, load_profile, load_fleet])
@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 2000 + "]" * 2000, "a = " + "{a = " * 2000 + "1" + "}" * 2000, "name" + ".a" * 2000 + " = 1"],
    ids=["lists", "tables", "dotted keys"],
)
def test_deeply_nested_toml_is_refused_by_its_limit(tmp_path, load, text):
    with pytest.raises(ConfigError, match=r"deep\.toml: .*limit of 32 deep"):
        load(write(tmp_path, text, "deep.toml"))
