"""Wear that accelerates, and what an engine learns from the others of its type."""

import numpy as np
import pytest

import rotorlife
from rotorlife.forecast import remaining_life
from support import worn_engines
from support.histories import history, part_row, write_fleet, write_history

pytestmark = pytest.mark.slow


def worn_out(seed, shape=lambda age: np.exp(4.5 * (age - 1))):
    """The damage of each flight of a life that ends at 1. Its last flights cost over three times its first."""
    rng = np.random.default_rng(seed)
    age = np.linspace(0, 1, int(2000 * rng.lognormal(0, 0.15)))
    damage = np.exp(1.3 * shape(age) + rng.normal(0, 0.25, len(age)))
    return damage / damage.sum()


def cut_at(share, seed):
    damage = worn_out(seed)
    flown = int(share * len(damage))
    return history(damage[:flown], engine=f"E{seed:02d}"), len(damage) - flown


WORN = [history(worn_out(seed), engine=f"W{seed}") for seed in range(100, 112)]


@pytest.mark.parametrize("share", [0.5, 0.75, 0.9])
def test_beside_worn_engines_the_interval_holds_lives_that_end_in_a_surge(tmp_path, share):
    histories, truth = zip(*(cut_at(share, seed) for seed in range(24)), strict=True)
    write_history(tmp_path, *histories, *WORN)
    rows = rotorlife.status(tmp_path).query("part == 'hpt_blade'").sort_values("engine")[:24]
    low, expected, high = (rows[f"remaining_flights{end}"] / np.array(truth) - 1 for end in ("_low", "", "_high"))
    assert ((low <= 0) & (high >= 0)).mean() >= 0.75
    assert expected.abs().median() < 0.15
    assert (high - low).median() < 0.8


def test_an_engine_on_its_own_shows_that_its_wear_accelerates(tmp_path):
    flown, truth = cut_at(0.8, 1)
    store = write_history(tmp_path, flown)
    assert part_row(store)["remaining_flights"] == pytest.approx(truth, rel=0.1)
    assert part_row(store, forecast="mean")["remaining_flights"] > 1.8 * truth


def test_wear_that_accelerates_less_than_an_exponential_is_forecast_on_the_short_side(tmp_path):
    damage = worn_out(1, lambda age: age**4)
    flown = int(0.8 * len(damage))
    row = part_row(write_history(tmp_path, history(damage[:flown])))
    assert 0.8 < row["remaining_flights"] / (len(damage) - flown) < 1


def test_a_young_engine_borrows_from_worn_ones_of_its_type_only(tmp_path):
    young, truth = cut_at(0.05, 1)
    alone = part_row(write_history(tmp_path / "alone", young))
    assert alone["remaining_flights"] > 1.25 * truth > 1.25 * alone["remaining_flights_low"]
    store = write_history(tmp_path / "fleet", young, *WORN)
    assert part_row(store, engine="E01")["remaining_flights"] == pytest.approx(truth, rel=0.15)
    engines = "serial,type\nE01,new\n" + "".join(f"{it['engine'][0]},old\n" for it in WORN)
    fleet = write_fleet(tmp_path, "[engine_types.new]\n[engine_types.old]", engines=engines)
    assert part_row(store, engine="E01", fleet=fleet)["remaining_flights"] == pytest.approx(alone["remaining_flights"])


def test_an_engine_whose_own_flights_show_no_wear_is_not_judged_by_the_fleet(tmp_path):
    steady = np.random.default_rng(0).lognormal(np.log(2e-4), 0.1, 4000)
    row = part_row(write_history(tmp_path, history(steady), *WORN), engine="E1")
    assert row["remaining_flights"] == pytest.approx((1 - steady.sum()) / steady.mean(), rel=0.05)


def test_asking_for_one_engine_gives_the_figures_of_the_whole_fleet(tmp_path):
    store = write_history(tmp_path, cut_at(0.3, 1)[0], *WORN)
    whole = remaining_life(store, store.fleet(None))
    expected = whole.parts.query("engine == 'E01'")["remaining_flights"].tolist()
    for wear in (None, whole.wear):
        parts = remaining_life(store, store.fleet(None), engines=["E01"], wear=wear).parts
        assert parts["remaining_flights"].tolist() == pytest.approx(expected, rel=1e-9)


def test_wear_begins_anew_after_an_overhaul(tmp_path):
    first, second = worn_out(1) / 2, worn_out(2) / 2
    flown = int(0.8 * len(second))
    row = part_row(write_history(tmp_path, history(np.append(first, second[:flown])), *WORN), engine="E1")
    assert row["remaining_flights"] == pytest.approx(len(second) - flown, rel=0.12)


def test_a_spring_that_a_whole_fleet_shares_is_not_taken_for_wear(tmp_path):
    rng, years = np.random.default_rng(3), np.arange(8000) / 1461
    fleet = [2e-4 * np.exp(-0.5 * np.cos(2 * np.pi * years) + rng.normal(0, 0.3, len(years))) for _ in range(30)]
    write_history(tmp_path, *(history(damage[:500], engine=f"E{n:02d}") for n, damage in enumerate(fleet)))
    rows = rotorlife.status(tmp_path).query("part == 'hpt_blade'").sort_values("engine")
    truth = [np.searchsorted(np.cumsum(damage), 1) - 500 for damage in fleet]
    assert ((rows["remaining_flights_low"] <= truth) & (rows["remaining_flights_high"] >= truth)).mean() >= 0.85


@pytest.mark.parametrize(
    ("slope", "flights", "noise_c", "shown"),
    [
        (60, 200, 0, pytest.approx(60, rel=0.01)),
        (60, 200, 1, pytest.approx(60, rel=0.15)),
        (300, 200, 0, pytest.approx(300, rel=0.01)),
        (-20, 1500, 4, pytest.approx(-20, rel=0.05)),
        (0, 200, 0, 0),
        (3, 200, 4, pytest.approx(np.nan, nan_ok=True)),
        (60, 29, 0, pytest.approx(np.nan, nan_ok=True)),
    ],
)
def test_the_egt_trend_is_measured_or_else_null(tmp_path, slope, flights, noise_c, shown):
    egt_c = 600 + slope * np.arange(flights) / 1000 + np.random.default_rng(4).normal(0, noise_c, flights)
    row = part_row(write_history(tmp_path, history([1e-4] * flights, egt_max_c=egt_c)))
    assert row["egt_trend_c_per_1000_flights"] == shown


def test_cmapss_engines_at_three_quarters_of_their_lives(recordings, tmp_path):
    engines = worn_engines.read_cmapss(recordings.parent / "cases" / "fits" / "cmapss_wear.csv")
    worn_engines.fly(tmp_path, engines, [0.75])
    for company, score in worn_engines.scores(tmp_path, 0.75).iterrows():
        coverage, error, width = (0.75, 0.15, 0.8) if company == "worn engines" else (0.7, 0.3, 1.5)
        assert (score["coverage"] >= coverage, score["error"] < error, score["width"] < width) == (True, True, True)
