from pathlib import Path

import pytest

from rotorlife.errors import ConfigError
from rotorlife.fleet import load_fleet
from support.histories import write_fleet

PARTS = "part,serial,engine,from,to,scrapped\n"
MOUNTS = "engine,aircraft,position,from,to\n"


def test_the_example_loads():
    fleet = load_fleet(Path(__file__).parents[2] / "config" / "fleet.example" / "fleet.toml")
    assert fleet.profiles["0101"].name == "generic-turbofan"
    assert all((fleet.mountings, fleet.installations, fleet.opening_balances, fleet.cycle_counts))


def test_a_list_may_stand_in_the_file_in_a_table_or_in_both(tmp_path):
    inline = "[[cycle_counts]]\nengine = 7889\ntime = 2024-03-01T08:00:00+02:00\ncycles = 12"
    table = "Technical log;;\n\nEngine;Time;Cycles\n0042; 2024/3/1 6:00 ;12,0\n"
    counts = load_fleet(write_fleet(tmp_path, inline, cycle_counts=table)).cycle_counts
    assert [(it.engine, it.time_s, it.cycles) for it in counts] == [("7889", 1709272800, 12), ("0042", 1709272800, 12)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"installations": PARTS + "disc,D1,E1,2024-01-01,2024-03-01,\ndisc,D1,E2,2024-02-01,,\n"},
            r'line 3: disc "D1" is in two engines from 2024-02-01: "E2", and "E1" \(.*line 2\)',
        ),
        ({"installations": PARTS + "disc,D1,E1,,,\ndisc,D2,E1,2024-02-01,,\n"}, 'engine "E1" holds two of disc'),
        ({"installations": PARTS + "disc,D1,E1,,2024-01-01,yes\ndisc,D1,E2,2024-02-01,,\n"}, "after it was scrapped"),
        ({"installations": PARTS + "disc,D1,E1,,,yes\n"}, "a scrapped part needs `to`"),
        ({"installations": PARTS + "disc,D1,E1,2024-02-01,2024-01-01,\n"}, r"to \(2024-01-01\) must be after"),
        ({"installations": PARTS + "disc,D1,E1,01/02/2024,,\n"}, 'line 2: from: "01/02/2024" is not a time'),
        ({"installations": PARTS + "disc,D1,E1,2204-01-01,,\n"}, "in the future"),
        ({"installations": PARTS + "disc,1.23457E+11,E1,,,\n"}, "what a spreadsheet makes of a long serial"),
        ({"installations": PARTS.replace("to", "remved")}, 'column "remved" is unknown'),
        ({"installations": PARTS + "disc,D1,42,,,\n", "engines": "serial\n0042\n"}, '"42" is not in the list'),
        ({"mountings": MOUNTS + "E1,N1,1,,\nE1,N2,1,2024-01-01,\n"}, 'engine "E1" hangs in two places'),
        ({"mountings": MOUNTS + "E1,N1,1,,\nE2,N1,1,2024-01-01,\n"}, 'position 1 of "N1" holds two engines'),
        ({"mountings": MOUNTS + "E1,N-1,1,,\nE2,n1,1,2024-01-01,\n"}, "holds two engines"),
        ({"mountings": MOUNTS + "E1,N1,3,,\n", "aircraft": "tail,positions\nN1,2\n"}, "no position 3"),
        ({"mountings": MOUNTS + "E1,N2,1,,\n", "aircraft": "tail\nN1\n"}, '"N2" is not in the list of aircraft'),
        ({"engines": "serial,type\nE1,cf34\n"}, 'type "cf34" of engine "E1" is not under engine_types'),
        ({"engines": "serial\nE1\nE1\n"}, 'line 3: engine "E1" is already given'),
        ({"opening_balances": "part,serial,cycles\ndisc,D1,5\n"}, "a balance but no installation"),
        ({"opening_balances": "part,cycles\ndisc,5\n"}, "give either serial or engine"),
        ({"opening_balances": "part,engine,cycles,damage\ndisc,E1,5,35\n"}, "not a percentage"),
        ({"opening_balances": 'part,engine,cycles\ndisc,E1,"5.000"\n'}, "decimals or a thousands separator"),
        (
            {"opening_balances": "part,engine,cycles\ndisc,E1,5\n", "installations": PARTS + "disc,D1,E1,,,\n"},
            'that disc is "D1"',
        ),
        ({"cycle_counts": "engine,time,cycles\nE1,2024-02-01,5\nE1,2024-01-01,9\n"}, "give cycles since new"),
    ],
)
def test_a_wrong_record_is_refused_by_name(tmp_path, tables, message):
    with pytest.raises(ConfigError, match=message):
        load_fleet(write_fleet(tmp_path, "", **tables))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[levels.default]\nwarning.flights = 50", "would come after critical at 100"),
        ("[levels.default]\nwarning.flight = 500", "did you mean flights"),
        ("[levels.default]\nwarning = {}", "give at least one"),
        ('[engine_types.a]\nprofile = "none.toml"', "none.toml is neither a file nor built in"),
        ('[[engines]]\nserial = "A"\n[[engines]]\nseriel = "B"', r"engines \(item 2\).serial: is missing"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(ConfigError, match=message):
        load_fleet(write_fleet(tmp_path, text))


@pytest.mark.parametrize(
    ("heading", "cell", "bias_c"),
    [
        ("bias_c", "-20", -20),
        ("Bias (°C)", "−12,5", -12.5),
        ("EGT bias", "+8", 8),
        ("Bias, K", "-1.125 K", -1.125),
        ("bias_c", "– 7 °C", -7),
    ],
)
def test_a_table_takes_the_bias_of_a_probe_with_its_sign(tmp_path, heading, cell, bias_c):
    fleet = load_fleet(write_fleet(tmp_path, "", egt_biases=f"engine;from;{heading}\nE1;2024-01-01;{cell}\n"))
    assert [it.bias_c for it in fleet.egt_biases] == [bias_c]
