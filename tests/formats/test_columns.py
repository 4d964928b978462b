import numpy as np
import pandas as pd
import pytest

from formats.exports import as_samples, assert_is_flight, flight, read, refusal, write


def renamed(n2, egt, sides="12"):
    names = {f"N2_{n}": n2.format(side) for n, side in enumerate(sides, 1)}
    return flight().rename(columns=names | {f"EGT_{n}": egt.format(side) for n, side in enumerate(sides, 1)})


@pytest.mark.parametrize(
    ("n2", "egt", "sides"),
    [
        ("N2{}", "EGT{}", "12"),
        ("n2_{}", "itt_{}", "12"),
        ("Eng ({}) N2", "Eng ({}) Gas Temp", "12"),
        ("Eng{} N2 Actual", "Eng{} EGT", "12"),
        ("ENG{}N2", "ENG{}EGT", "12"),
        ("engine{}CoreSpeed", "engine{}ExhaustGasTemperature", "12"),
        ("E{} NG", "E{} ITT", "12"),
        ("NH{}", "TGT{}", "12"),
        ("N2 #{} [%RPM]", "EGT #{} [deg C]", "12"),
        ("n2_pct_{}", "egt_c_{}", "12"),
        ("{} N2", "{} turbine gas temp", ("Left", "Right")),
        ("N2-{}", "EGT-{}", "LR"),
        ("{}发N2", "{}发排气温度", "左右"),
        ("{}号发动机高压转子转速（%）", "排气温度{}", "12"),
    ],
)
def test_usual_names_are_recognised_in_any_order(tmp_path, n2, egt, sides):
    assert_is_flight(read(write(tmp_path, renamed(n2, egt, sides).iloc[:, ::-1])))


def test_look_alike_columns_are_passed_over(tmp_path):
    others = ["Eng1 N2 Tach", "Eng1 Oil Temp", "N1_2", "N12", "N2_1 Vib", "APU EGT", "EGT Limit", "Eng2 N2 Cmd"]
    wide = renamed("Eng{} N2 Actual", "Eng{} EGT")
    for name in others:
        wide.insert(0, name, 42.5)
    assert_is_flight(read(write(tmp_path, wide)))


@pytest.mark.parametrize(("rival", "first"), [("NH1", "N2_1"), ("N3_1", "N2_1"), ("N2", "N2_1"), ("ITT 1", "EGT_1")])
def test_two_equally_likely_columns_are_both_named_and_a_mapping_settles_it(tmp_path, rival, first):
    path = write(tmp_path, flight().assign(**{rival: 50.5}))
    message = refusal(path)
    assert f'"{rival}"' in message
    assert f'"{first}"' in message
    assert_is_flight(read(path, engines=[{"n2": "N2_1", "egt": "EGT_1"}, {"n2": "n2_2", "egt": "#5"}]))


@pytest.mark.parametrize(
    ("names", "named"),
    [({"EGT_2": "EGT_2 Harness"}, "EGT_2 Harness"), ({"N2_2": "Speed B"}, "EGT_2"), ({"EGT_2": "EGT_1"}, "column 5")],
)
def test_no_engine_or_channel_is_dropped_in_silence(tmp_path, names, named):
    assert named in refusal(write(tmp_path, flight().rename(columns=names)))


def test_a_mapping_cannot_swap_engines_by_its_order_alone(tmp_path):
    assert "position" in refusal(write(tmp_path, flight()), engines=[{"n2": "N2_2"}, {"n2": "N2_1"}])


def test_a_mapping_reads_unknown_names_with_scale_and_serials(tmp_path):
    wide = flight()
    odd = wide.assign(N2_1=wide.N2_1 * 8, N2_2=wide.N2_2 * 8).set_axis(["Uhr", "P1", "P2", "P3", "P4"], axis=1)
    path = write(tmp_path, "Title\n" + odd.to_csv(index=False))
    engines = [{"n2": "P1", "egt": "P3", "serial": "001"}, {"n2": "P2", "egt": "P4", "serial": "002"}]
    assert '"P1"' in refusal(path)
    assert_is_flight(read(path, engines=engines, n2={"scale": 0.125}, time={"column": "Uhr"}), serials=("001", "002"))
    assert 'no column "P9"' in refusal(path, engines=[{"n2": "P9"}])


def test_the_tail_comes_from_the_option_then_the_file_then_its_name(tmp_path):
    with_column = write(tmp_path, flight().assign(Tail="B-1234"), "a.csv")
    with_title = write(tmp_path, "Registration:,G-ABCD\n" + flight().to_csv(index=False), "b.csv")
    with_type = write(tmp_path, "Aircraft: B737\n" + flight().to_csv(index=False), "c.2024.csv")
    assert read(with_column, aircraft="N1")["engine"][0] == "N1-1"
    assert read(with_column)["engine"][0] == "B-1234-1"
    assert read(with_title)["engine"][0] == "G-ABCD-1"
    assert read(with_type)["engine"][0] == "c.2024-1"


def test_aircraft_that_share_a_table_keep_their_own_engines_and_clocks(tmp_path):
    both = pd.concat([flight().assign(Tail=tail) for tail in "AB"]).sort_values("Time")
    samples = read(path := write(tmp_path, both))
    assert_is_flight(samples[:1200], serials=("A-1", "A-2"))
    assert_is_flight(samples[1200:], serials=("B-1", "B-2"))
    assert "--aircraft" in refusal(path, aircraft="A")


def test_serial_columns_name_the_engines_despite_blank_and_corrupt_words(tmp_path):
    wide = flight().assign(ESN_1="0078", ESN_2=["", "", "0", "0079"] * 150)
    wide.loc[50, "ESN_1"] = "65535"
    assert_is_flight(read(write(tmp_path, wide)), serials=("0078", "0079"))
    assert "two engines have the serial" in refusal(write(tmp_path, wide.assign(ESN_2="0078")))


@pytest.mark.parametrize("name", ["Position", "engine"])
def test_rows_by_position_are_named_after_the_aircraft(tmp_path, name):
    assert_is_flight(read(write(tmp_path, as_samples(flight(), "LR").rename(columns={"engine": name})), aircraft="T"))


@pytest.mark.parametrize(("order", "cause"), [("time", "take turns"), ("Which", "goes back over")])
def test_engines_told_apart_by_an_unknown_column_are_not_merged(tmp_path, order, cause):
    long = as_samples(flight()).rename(columns={"engine": "Which"}).sort_values(order, kind="stable")
    path = write(tmp_path, long)
    assert cause in refusal(path)
    assert_is_flight(read(path, engines=[{"n2": "n2_pct", "egt": "egt_c", "serial_column": "Which"}]))


CONVERSIONS = {
    "kelvin": ("EGT", lambda c: c + 273.15, "K", {"egt": {"unit": "K"}}),
    "fahrenheit": ("EGT", lambda c: c * 1.8 + 32, "°F", {"egt": {"unit": "F"}}),
    "fraction": ("N2", lambda pct: pct / 100, "fraction", {"n2": {"unit": "fraction"}}),
    "rpm": ("N2", lambda pct: pct * 144.6, "rpm", {"n2": {"unit": "rpm", "rpm_at_100_pct": 14460}}),
}


def converted(unit):
    quantity, convert, _, _ = CONVERSIONS[unit]
    return flight().apply(lambda column: convert(column) if column.name.startswith(quantity) else column)


@pytest.mark.parametrize("unit", CONVERSIONS)
def test_units_come_from_the_name_the_units_row_or_the_mapping(tmp_path, unit):
    quantity, _, symbol, mapping = CONVERSIONS[unit]
    wide, reference = converted(unit), {"n2": {"rpm_at_100_pct": 14460}} if unit == "rpm" else {}
    in_name = wide.rename(columns=lambda name: f"{name} ({symbol})" if name.startswith(quantity) else name)
    units_row = ",".join(symbol * name.startswith(quantity) for name in wide)
    assert_is_flight(read(write(tmp_path, in_name), **reference))
    assert_is_flight(read(write(tmp_path, wide.to_csv(index=False).replace("\n", f"\n{units_row}\n", 1)), **reference))
    assert_is_flight(read(write(tmp_path, wide), **mapping))


@pytest.mark.parametrize("layout", [lambda wide: wide, as_samples])
@pytest.mark.parametrize("unit", CONVERSIONS)
def test_values_that_cannot_be_in_the_unit_are_refused(tmp_path, unit, layout):
    assert "cannot be in" in refusal(write(tmp_path, layout(converted(unit))))


def test_one_engine_in_another_unit_among_many_is_named(tmp_path):
    wide = flight()
    assert "engine T-2" in refusal(write(tmp_path, as_samples(wide.assign(N2_2=wide.N2_2 / 100))))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (renamed("N2_{} (rpm)", "EGT_{}"), "rpm_at_100_pct"),
        (renamed("N2_{}", "EGT_{} (K)"), "below -70 °C at rest"),
        (renamed("N2_{}", "EGT_{} (F)").apply(lambda c: c * 0.7 if "EGT" in c.name else c), "below 320 °C at power"),
        (renamed("N2_{}", "EGT_{} (°R)"), "may or may not"),
        (renamed("N2_{}", "EGT_{} (°C)").to_csv(index=False).replace("\n", "\n,%,%,F,F\n", 1), 'unit "F" below'),
        (flight().to_csv(index=False).replace("\n", "\n,%,%,mV,mV\n", 1), 'unit "mV"'),
        ("Temperatures in °F\n" + flight().to_csv(index=False), "has no unit"),
    ],
    ids=["rpm", "not kelvin", "not fahrenheit", "rankine", "conflict", "unknown", "in the title"],
)
def test_doubtful_units_are_refused(tmp_path, content, cause):
    assert cause in refusal(write(tmp_path, content))


def test_wrong_words_do_not_speak_against_the_unit_and_stay_raw(tmp_path):
    wide = flight()
    wide.loc[::5, ["N2_1", "EGT_1"]] = 127.88, 1023
    wide.loc[1::2, "EGT_2"] = 0
    wide.loc[3, ["N2_2", "EGT_2"]] = 9999, 1226
    assert_is_flight(read(write(tmp_path, wide)), wide)


@pytest.mark.parametrize(("column", "word"), [("EGT_1", 1023), ("EGT_1", 1226), ("EGT_1", -999), ("N2_1", 9999)])
def test_a_dead_sensor_is_not_taken_for_another_unit(tmp_path, column, word):
    wide = flight().assign(**{column: word})
    assert_is_flight(read(write(tmp_path, wide)), wide)


def test_aircraft_told_apart_by_an_unknown_column_are_not_merged(tmp_path):
    both = pd.concat([flight().assign(Ship="A"), flight().assign(Ship="B", N2_1=70.5, N2_2=70.5)])
    path = write(tmp_path, both.sort_values(["Time", "Ship"]))
    assert "take turns" in refusal(path)
    assert set(read(path, aircraft_column="Ship")["engine"]) == {"A-1", "A-2", "B-1", "B-2"}


@pytest.mark.parametrize(("text", "decimal"), [("1,023", "."), ("1.023", ",")])
def test_a_lone_thousands_separator_is_a_question(tmp_path, text, decimal):
    path = write(tmp_path, f"engine;time;n2_pct;egt_c\nE;1700000000;95;990\nE;1700000001;95;{text}\n")
    assert "line 3: 1.023" in refusal(path)
    assert read(path, decimal=decimal)["egt_c"].tolist() == [990, 1023]


def test_numbers_as_people_write_them(tmp_path):
    cells = {"1.023,5": 1023.5, "1,023.5": 1023.5, "1 023": 1023, "6e2": 600, "−5": -5}
    cells |= dict.fromkeys(["", "n/a", "#DIV/0!", "inf", "1e999"], np.nan)
    rows = "".join(f"E;{1_700_000_000 + second};95 %;{cell}\n" for second, cell in enumerate(cells))
    samples = read(write(tmp_path, "engine;time;n2_pct;egt_c\n" + rows))
    np.testing.assert_array_equal(samples["egt_c"], list(cells.values()))
    assert set(samples["n2_pct"]) == {95}
