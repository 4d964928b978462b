from datetime import datetime, timedelta

import pytest

from rotorlife.errors import ConfigError
from rotorlife.fleet import as_text, load_fleet
from support.sheets import write_workbook


def records(folder, name, table, suffix="csv"):
    if table is not None:
        (folder / f"table.{suffix}").write_bytes(table if isinstance(table, bytes) else table.encode())
    fitted = 'installations = [{ part = "hpt_disc", serial = "D1", engine = "E" }]\n' * (name == "opening_balances")
    (folder / "fleet.toml").write_text(f'{fitted}[tables]\n{name} = "table.{suffix}"\n')
    return getattr(load_fleet(folder / "fleet.toml"), name)


def counts(folder, table, suffix="csv"):
    return [(it.engine, as_text(it.time_s), it.cycles) for it in records(folder, "cycle_counts", table, suffix)]


@pytest.mark.parametrize(
    "table",
    [
        "ESN,Date,CSN\n0101,2024-03-15,17400",
        "Engine S/N;Date (UTC);Cycles (CSN)\n0101;15.03.2024;17.400",
        "Serial\tAs of\tTotal cycles\n0101\t15-Mar-24\t17 400",
        'engine,time,cycles,hours,entered by\n0101,"March 15, 2024","17,400",26100:35,J',
        "engine,time,cycles,remarks\n0101,3/15/2024,17400",
        'engine,time,cycles,remarks\n="0101",45366,17400.0,"two\nlines, here"',
        "engine,time,cycles\n,,[cycles]\n0101,2024-03-15,１７４００ FC",
        "remarks,engine,time,cycles\nchecked,0101,15/03/24,17'400",
        "Log, first quarter\n\n,engine,date,time,cycles\n0,0101,2024-03-15,00:00,17400\n,Total,,,17400",
        "engine,time,cycles\n------\nengine,time,cycles\n'0101,20240315,17400\nFigures are from the technical log",
        "engine,time,cycles,remarks\r\n0101,2024-03-15,17400,révision\r\n".encode("cp1252"),
        "engine\ttime\tcycles\n0101\t2024-03-15\t17400\n".encode("utf-16"),
    ],
)
def test_a_count_reads_the_same_however_it_is_saved(tmp_path, table):
    assert counts(tmp_path, table) == [("0101", "2024-03-15", 17400)]


def test_a_title_is_not_taken_for_the_header_of_one_column(tmp_path):
    assert [it.tail for it in records(tmp_path, "aircraft", "Aircraft\ntail\nG-ABCD\n")] == ["G-ABCD"]


def test_a_workbook_keeps_the_zeros_of_its_format_and_gives_each_list_its_sheet(tmp_path):
    header = ["ESN", "Date", "CSN"]
    log = [header, [101, datetime.fromisoformat("2024-03-15"), 17400], [None, "2024-04-15", 17500]]
    sheets = {"Cycle counts": log, "Old": [header, [7, "2020-01-01", 1]]}
    write_workbook(tmp_path / "table.xlsx", sheets, ["A2:A3"], {"A2": "0000"})
    assert counts(tmp_path, None, "xlsx") == [("0101", "2024-03-15", 17400), ("0101", "2024-04-15", 17500)]
    write_workbook(tmp_path / "table.xlsx", {"A": log, "B": log})
    with pytest.raises(ConfigError, match='sheets "A" and "B" each hold such a table'):
        counts(tmp_path, None, "xlsx")


@pytest.mark.parametrize(("cell", "hours"), [(timedelta(hours=26100, minutes=30), 26100.5), (1.234, 1.234)])
def test_a_workbooks_hours_are_what_the_cell_holds(tmp_path, cell, hours):
    write_workbook(tmp_path / "table.xlsx", {"S": [["part", "serial", "cycles", "TSN"], ["HPT Disc", "D1", 5, cell]]})
    assert records(tmp_path, "opening_balances", None, "xlsx")[0].hours == hours


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("date\n7889.0,01/02/2024,1\n7889,13/02/2024,2", ["2024-02-01", "2024-02-13"]),
        ("date\n7889,01/02/2024,1\n7889,01/13/2024,2", ["2024-01-02", "2024-01-13"]),
        ("Date (DD/MM/YYYY)\n7889,01/02/2024,1", ["2024-02-01"]),
        ("date\n7889,01/02/2024 6:30 PM,1\n7889,2/13/2024,2", ["2024-01-02T18:30:00Z", "2024-02-13"]),
    ],
)
def test_the_whole_table_settles_which_of_day_and_month_is_first(tmp_path, rows, days):
    found = counts(tmp_path, "engine," + rows.replace("\n", ",cycles\n", 1))
    assert [it[:2] for it in found] == [("7889", day) for day in days]


@pytest.mark.parametrize(
    ("cells", "hours", "damage"),
    [
        ("17400;26100:35;87%", 26100 + 35 / 60, 0.87),
        ("17,400;26,100;N/A", 26100, None),
        ("17.400;26.100,5;0,87", 26100.5, 0.87),
    ],
)
def test_hours_and_shares_are_read_as_written(tmp_path, cells, hours, damage):
    (found,) = records(tmp_path, "opening_balances", f"Part;S/N;CSN;TSN;Damage\nHPT Disc;D1;{cells}")
    assert (found.part, found.cycles, found.hours, found.damage) == ("hpt_disc", 17400, pytest.approx(hours), damage)


def test_an_installation_may_use_the_words_of_a_shop(tmp_path):
    table = (
        "Description,P/N,S/N,ESN,Installed,Removed,Scrap,Updated\nHPT Disc,-,D1,E,1 Jan 2021,1 Jan 2022,Y,2024-01-01"
    )
    (it,) = records(tmp_path, "installations", table)
    found = it.part, it.part_number, as_text(it.first_s), as_text(it.end_s), it.scrapped
    assert found == ("hpt_disc", None, "2021-01-01", "2022-01-01", True)


@pytest.mark.parametrize(
    ("name", "table", "cause"),
    [
        ("cycle_counts", "engine,time,cycles\nE,01/02/2024,1", "2 January 2024 or 1 February 2024"),
        ("cycle_counts", "engine,time,cycles\nE,01/02/2024,1\nE,13/02/2024,2\nE,02/14/2024,3", "reads one way"),
        ("cycle_counts", "engine,time,cycles\nE,2024-01-05,17.400", "decimals or a thousands separator"),
        ("cycle_counts", "engine,time,cycles,remarks\nE,2024-01-05,17,400", "line 2: its 4 cells"),
        ("cycle_counts", "engine,time,cycles,CSN\nE,2024-01-05,120,17400", '"cycles" and "CSN" may each be'),
        ("cycle_counts", "engine,time,cycles,time zone\nE,2024-01-05,1,CET", "would change what its rows mean"),
        ("cycle_counts", 'engine,time,cycles,note\nE,2024-01-05,1,"a\nE,2024-02-05,9,', "stray quotation mark"),
        ("cycle_counts", "engine,time,cycles\nE,2024-01-05,1\nE", "line 3: time: is missing"),
        ("cycle_counts", "engine,time,CSO\nE,2024-01-05,1", "the nearest lacks cycles"),
        ("cycle_counts", b"PK\x03\x04 broken", "cannot be read as a workbook"),
        ("opening_balances", "part,serial,cycles,damge\nhpt_disc,D1,5,0.5", "may be meant for `damage`"),
        ("opening_balances", "part,serial,cycles,left at 27k\nhpt_disc,D1,5,9", "may be meant for `remaining_cycles`"),
        ("opening_balances", "part,serial,cycles,damage %\nhpt_disc,D1,5,0.5", "a share or a percentage"),
        ("opening_balances", "part,serial,cycles,hours\nhpt_disc,D1,5,26.100", "decimals or a thousands separator"),
        ("opening_balances", "part,serial,cycles\nhpt_disc,D1,", "cycles: is missing"),
        ("installations", "part,serial,engine,from,taken out\nd,D1,E,,2024-01-05", "may be meant for `to`"),
        ("installations", "part,serial,engine,scrapped\nd,D1,E,maybe", "neither yes nor no"),
        ("installations", "part,serial,engine\n?,D1,E", '"\\?" names no part'),
    ],
)
def test_what_reads_two_ways_is_refused_with_the_cause(tmp_path, name, table, cause):
    with pytest.raises(ConfigError, match=cause):
        records(tmp_path, name, table)
