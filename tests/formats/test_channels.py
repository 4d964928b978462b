import tomllib

import numpy as np
import pandas as pd
import pytest

from formats.exports import assert_is_flight, avionics_log, docket, flight, read, refusal, remarks, write
from rotorlife.formats import describe, load_mapping


def per_engine(**columns):
    """A table with each column once for each engine, as a function of the core speed. `N1` becomes `Eng1 N1`."""
    wide = flight()
    table = wide[["Time"]].copy()
    for n in "12":
        table[f"Eng{n} TOT"] = wide[f"EGT_{n}"]
        for name, made in columns.items():
            table[f"Eng{n} {name}"] = made(wide[f"N2_{n}"])
    return table


def core(n2_pct):
    return n2_pct


def governed(level=100.0, idle=1.0):
    def speed(n2_pct):
        noise = np.random.default_rng(2).normal(1, 0.002, len(n2_pct))
        return (np.interp(n2_pct, [0, 58, 64, 70], [0, idle, idle, 1]) * level * noise).round(1)

    return speed


def fan(n2_pct):
    return np.interp(n2_pct, [0, 60, 80, 88, 96], [0, 22, 50, 78, 97]).round(1)


@pytest.mark.parametrize(
    "names",
    [
        "Eng{0} N2-LA,Eng{0} EGT-LA",
        "Eng{0} N2-LA,Eng{0} EGT-RB",
        "Eng{0} N2-1,Eng{0} EGT-L",
        "FDR.ENG{0}.N2,FDR.ENG{0}.EGT",
        "XQZ_ENG{0}_N2,XQZ_ENG{0}_EGT",
        "Eng{0} N2 (FADEC Ch A),Eng{0} EGT (EEC)",
        "SELECTED N2 ACTUAL #{0},SELECTED EGT (T495) #{0}",
        "N2_{0} (344),EGT_{0} (345)",
        "P0123 N2 {0},P0456 EGT {0}",
        "Aircraft.Engine{0}.N2,Aircraft.Engine{0}.EGT",
        "N2_{0}_4Hz,EGT_{0}_1Hz",
        "Eng{0} Gas Generator Speed (N1),Eng{0} T4.5",
        "engine{0}_turbine_N2,engine{0}_itt",
        "ENG_{0}_CORE_SPD,ENG_{0}_EXH_GAS_TEMP",
        "Eng{0} N2-CA,Eng{0} EGT-XB",
        "Eng{0} N2 Sensed,SELECTED EGT (T49.5) #{0}",
        "NGG {0},Turb Out Temp {0}",
        "Eng{0} Gas Producer,Eng{0} TOT",
    ],
)
def test_a_recorder_s_tags_on_a_name_are_disregarded(tmp_path, names):
    assert_is_flight(read(write(tmp_path, docket(flight(), names=names))))


@pytest.mark.parametrize("word", ["Predicted", "(mV)", "Peak"])
def test_a_word_that_changes_the_quantity_is_no_tag(tmp_path, word):
    table = flight().rename(columns=lambda name: name if name == "Time" else f"{name} {word}")
    assert "may or may not be" in refusal(write(tmp_path, table))


def test_a_tachometer_is_passed_over_for_the_selected_speed(tmp_path):
    others = {"LT ENG N2 TACHOMETER": 50.5, "RT ENG N2 TACHOMETER": 50.5, "EGT REDLINE EXC #1": "NORMAL"}
    table = flight().rename(columns={f"N2_{n}": f"SELECTED N2 ACTUAL #{n}" for n in "12"}).assign(**others)
    assert_is_flight(read(write(tmp_path, table)))


def test_of_two_lanes_that_agree_the_higher_is_read(tmp_path):
    assert_is_flight(read(write(tmp_path, per_engine(**{"N2-A": lambda n2: n2 * 0.999, "N2-B": core}))))
    assert "could each be" in refusal(write(tmp_path, per_engine(**{"N2-A": lambda n2: n2 * 0.97, "N2-B": core})))


@pytest.mark.parametrize("filler", [np.nan, 0])
@pytest.mark.parametrize("rival", ["NG 1", "N2", "ITT 2", "EGT_3", "EGT_2 Harness"])
def test_an_empty_column_is_no_rival(tmp_path, rival, filler):
    assert_is_flight(read(write(tmp_path, flight().assign(**{rival: filler}))))


def test_a_back_up_is_read_if_the_main_column_is_empty(tmp_path):
    assert_is_flight(read(write(tmp_path, per_engine(N2=lambda n2: np.nan, **{"N2 Tach": core}))))


def test_a_jet_s_log_has_empty_columns_and_a_fraction_under_percent(tmp_path):
    wide = flight()
    speeds = {f"E{n} {name}": made(wide[f"N2_{n}"]) / 100 for n in "12" for name, made in (("N1", fan), ("N2", core))}
    empty = dict.fromkeys(["E1 EGT1", "E1 EGT2", "E1 Torq", "E3 NG", "E3 ITT"], np.nan)
    path = write(tmp_path, avionics_log(wide.assign(N2_1=np.nan, N2_2=np.nan), -5, "T", 4, **speeds, **empty))
    assert_is_flight(read(path), tolerance=1e-9)
    assert "read as a fraction" in remarks(path)
    mapping = load_mapping(write(tmp_path, describe(path).mapping_toml, "mapping.toml"))
    assert_is_flight(read(path, **mapping.model_dump()), tolerance=1e-9)


def test_a_dead_tachometer_is_not_taken_for_a_fraction(tmp_path):
    noise = np.random.default_rng(0).uniform(0.5, 1, 600)
    assert "cannot be in %" in refusal(write(tmp_path, per_engine(**{"N2 (%)": lambda n2: noise})))


@pytest.mark.parametrize(
    "columns",
    [
        {"N1": core, "N2": governed()},
        {"N1": core, "N2": governed(104, idle=0.65)},
        {"N1": core, "N2 (rpm)": governed(6016)},
        {"N1": core, "N2": lambda n2: governed()(n2) - 0.05 * (n2 - 60).clip(0)},
        {"Ng": core, "N2": governed()},
        {"Ng": core, "Np": governed(), "Nf": governed()},
        {"N1": core, "Power Turbine Speed N2": governed()},
        {"N1": core, "Prop RPM": governed(1900)},
        {"N1": core, "Torque": lambda n2: n2 * 0.9},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_the_gas_generator_is_the_core_beside_a_power_turbine(tmp_path, columns):
    assert_is_flight(read(write(tmp_path, per_engine(**columns))))


def test_the_rotor_shows_a_power_turbine_in_steady_flight(tmp_path):
    table = per_engine(N1=core, N2=governed()).assign(NR=governed(395)(flight()["N2_1"]))[230:470]
    assert_is_flight(read(path := write(tmp_path, table)), flight()[230:470])
    assert '"Eng1 N2" is a governed power turbine' in remarks(path)


@pytest.mark.parametrize("rows", [slice(None), slice(135, 470), slice(230, 470)])
def test_a_turbofan_s_n2_is_its_core_however_steady(tmp_path, rows):
    table = per_engine(N1=fan, N2=core).assign(Nr=range(600))
    table = pd.concat([table, table[150:190].assign(Time=table["Time"][150:190] + pd.Timedelta(hours=3))])
    expected = flight().reindex(table.index).assign(Time=table["Time"])
    assert_is_flight(read(write(tmp_path, table[rows])), expected[rows])


def propeller(n2_pct):
    """It follows the gas generator on the ground, and is pulled back after take-off."""
    return np.minimum(n2_pct * 1.1, np.where(n2_pct.index < 210, 100, 85)).round(1)


def test_a_propeller_shows_which_speed_is_the_power_turbine_s(tmp_path):
    shaft = {"Torque": core, "Prop RPM": lambda n2: propeller(n2) * 20}
    assert_is_flight(read(write(tmp_path, per_engine(N1=core, N2=propeller, **shaft))))
    assert_is_flight(read(write(tmp_path, per_engine(N1=lambda n2: n2 * 0.9, N2=core, **shaft))))


def test_a_torque_beside_n1_and_n2_is_never_passed_over(tmp_path):
    steady = per_engine(N1=core, N2=governed(), Torque=lambda n2: 70)[230:470]
    assert_is_flight(read(write(tmp_path, steady)), flight()[230:470])
    assert "may be its gas generator" in refusal(write(tmp_path, per_engine(N1=core, N2=propeller, Torque=core)))
    assert_is_flight(read(write(tmp_path, per_engine(N1=fan, N2=core, Torque=core))))


@pytest.mark.parametrize("station", ["T4", "T5", "T6", "TIT"])
def test_the_one_hot_station_is_the_egt_if_nothing_is_named_so(tmp_path, station):
    table = flight().rename(columns={f"EGT_{n}": f"Eng{n} {station}" for n in "12"})
    assert_is_flight(read(path := write(tmp_path, table)))
    assert "is read as the EGT" in remarks(path)
    assert_is_flight(read(write(tmp_path, flight().assign(**{f"Eng1 {station}": 700}))))
    for not_an_egt_c in (40, 1400):
        others = {f"Eng{n} {station}": not_an_egt_c for n in "12"}
        assert read(write(tmp_path, table.assign(**others)))["egt_c"].isna().all()


def test_of_two_egt_lanes_a_few_degrees_apart_the_hotter_is_read(tmp_path):
    table = flight().rename(columns={"EGT_1": "EGT_1 Ch B"}).assign(**{"EGT_1 Ch A": flight()["EGT_1"] - 8})
    assert_is_flight(read(write(tmp_path, table)))


def test_a_power_turbine_alone_is_refused(tmp_path):
    table = per_engine(N2=governed()).assign(NR=governed(395)(flight()["N2_1"]))
    assert "it is the power turbine" in refusal(write(tmp_path, table))


def test_a_turbofan_s_stuck_n2_does_not_make_its_fan_the_core(tmp_path):
    assert set(read(write(tmp_path, per_engine(N1=fan, N2=lambda n2: 96.5)))["n2_pct"]) == {96.5}


@pytest.mark.parametrize("others", [{}, {"Nr": range(600)}, {"Eng1 Torque": np.nan}, {"Stab Torque": 5}])
def test_a_fan_alone_is_never_taken_for_the_core(tmp_path, others):
    assert "core speed" in refusal(write(tmp_path, per_engine(N1=fan).assign(**others)))


def test_the_mapping_printed_for_a_refused_file_does_not_name_the_power_turbine(tmp_path):
    table = per_engine(N1=core, N2=governed())
    unknown_clock = describe(write(tmp_path, table.rename(columns={"Time": "Uhr"}))).mapping_toml
    assert [engine["n2"] for engine in tomllib.loads(unknown_clock)["engines"]] == ["Eng1 N1", "Eng2 N1"]
    bad_line = describe(write(tmp_path, table.to_csv(index=False) + "1,2\n1,2\n")).mapping_toml
    assert "engines" not in tomllib.loads(bad_line)
