"""Each true life comes from flying the series on, flight by flight, to a damage of 1."""

import numpy as np
import pytest

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife.profile import parse_profile
from support.flights import CHECK_PATH
from support.histories import history, part_row, write_history

pytestmark = pytest.mark.slow

FLIGHTS = np.arange(30_000)
YEARS = FLIGHTS / (4 * 365.2425)


def true_remaining(damage, flown, limit=1):
    return np.searchsorted(np.cumsum(damage), limit) - flown


def uncertain(**figures):
    keys = "".join(f"{key} = {value}\n" for key, value in figures.items())
    return parse_profile(f"{CHECK_PATH.read_text()}\n[parts.hpt_blade.locations.airfoil.uncertainty]\n{keys}")


@pytest.mark.parametrize(
    "damage",
    [
        1e-4 * np.exp(3e-4 * FLIGHTS),
        2e-4 * np.exp(0.8 * np.sin(2 * np.pi * YEARS)),
        1.5e-4 * np.exp(2e-4 * FLIGHTS + 0.6 * np.cos(2 * np.pi * YEARS + 1)),
        np.where(FLIGHTS < 2200, 1e-4, 4e-4),
        np.where(FLIGHTS < 2000, 3e-4, 1e-4),
        1e-4 * np.exp(5e-4 * np.where(FLIGHTS < 1800, FLIGHTS, FLIGHTS - 1800)),
    ],
    ids=["wear", "seasons", "both", "hotter route", "cooler route", "overhaul"],
)
def test_the_forecast_follows_what_the_mean_misses(tmp_path, damage):
    noise = np.random.default_rng(1).lognormal(-0.005, 0.1, len(damage))
    store, truth = write_history(tmp_path, history((damage * noise)[:2500])), true_remaining(damage * noise, 2500)
    row = part_row(store)
    assert (row["forecast"], row["remaining_flights"]) == ("trend", pytest.approx(truth, rel=0.05))
    assert part_row(store, forecast="mean")["remaining_flights"] != pytest.approx(truth, rel=0.05)


def test_a_steep_rise_is_followed_within_forty_flights(tmp_path):
    damage = 1e-4 * np.exp(0.03 * FLIGHTS[:1000])
    row = part_row(write_history(tmp_path, history(damage[:40])))
    assert row["remaining_flights"] == pytest.approx(true_remaining(damage, 40), rel=0.1)


def test_a_falling_trend_is_not_projected(tmp_path):
    damage = 2e-4 * np.exp(-3e-4 * FLIGHTS[:3000])
    row = part_row(write_history(tmp_path, history(damage)))
    assert row["remaining_flights"] <= 1.001 * (1 - damage.sum()) / damage[-1]


def test_a_young_engine_stays_near_its_mean_with_a_wide_interval(tmp_path):
    damage = np.random.default_rng(2).lognormal(np.log(2e-4), 0.4, 60)
    row = part_row(write_history(tmp_path, history(damage)))
    assert row["remaining_flights"] == pytest.approx((1 - damage.sum()) / damage.mean(), rel=0.05)
    assert row["remaining_flights_high"] > 2 * row["remaining_flights_low"]


def test_one_dear_flight_is_charged_but_is_no_new_route(tmp_path):
    damage = np.random.default_rng(3).lognormal(np.log(1e-4), 0.4, 2000)
    usual = part_row(write_history(tmp_path / "usual", history(damage)))["remaining_flights"]
    damage[-2] *= 100
    assert 0.85 * usual < part_row(write_history(tmp_path / "dear", history(damage)))["remaining_flights"] < usual


def test_the_egt_trend_is_shown(tmp_path):
    egt_c = 600 + 4 * FLIGHTS / 1000 + 8 * np.cos(2 * np.pi * YEARS) + np.random.default_rng(4).normal(0, 4, len(YEARS))
    row = part_row(write_history(tmp_path, history([1e-4] * 3000, egt_max_c=egt_c[:3000])))
    assert row["egt_trend_c_per_1000_flights"] == pytest.approx(4, abs=0.3)


def test_hours_and_due_date_follow_recent_use(tmp_path):
    busy = history([1e-4] * 1200, start="2025-01-01", every="2h", duration_s=3600)
    row = part_row(write_history(tmp_path, history([1e-4] * 800), busy))
    assert (row["remaining_hours"], row["remaining_days"]) == pytest.approx((8000, 8000 / 12))


def test_the_interval_holds_nine_lives_in_ten_with_wear_seasons_and_material_scatter(tmp_path):
    rng, histories, truths = np.random.default_rng(5), [], []
    for engine in range(200):
        season = rng.uniform(0, 0.7) * np.cos(2 * np.pi * (YEARS + rng.random()))
        damage = 1e-4 * np.exp(rng.uniform(0, 4e-4) * FLIGHTS + season + rng.normal(0, 0.5, len(FLIGHTS)))
        histories.append(history(damage[:1500], engine=f"{engine:03d}"))
        truths.append(true_remaining(damage, 1500, rng.lognormal(0, 0.2)))
    write_history(tmp_path, *histories, profile=uncertain(life_scatter=0.2))
    rows = rotorlife.status(tmp_path).query("part == 'hpt_blade'").sort_values("engine")
    assert 0.85 < ((rows.remaining_flights_low <= truths) & (truths <= rows.remaining_flights_high)).mean() < 0.95


@pytest.mark.parametrize("forecast", ["trend", "mean"])
def test_calibration_errors_bear_on_the_damage_already_done(tmp_path, forecast):
    profile = uncertain(life_scatter=0.06, fit_error_per_severity=0.08, centre_damage_per_flight=2e-4 / np.e)
    row = part_row(write_history(tmp_path, history([2e-4] * 4000), profile=profile), forecast=forecast)
    ends = [(np.exp(sign * 1.6449 * 0.1) - 0.8) / 2e-4 for sign in (-1, 1)]
    assert [row["remaining_flights_low"], row["remaining_flights_high"]] == pytest.approx(ends, rel=1e-3)
    assert (row["remaining_flights"], row["level"]) == (pytest.approx(1000), "warning")


def test_an_unknown_forecast_is_refused(tmp_path):
    with pytest.raises(ConfigError, match="trend, mean"):
        rotorlife.status(write_history(tmp_path, history([1e-4])).path, forecast="median")


@pytest.mark.parametrize("cheap", [5, 40, 150])
def test_a_spell_of_cheap_flights_does_not_lengthen_the_life(tmp_path, cheap):
    damage = np.append(np.random.default_rng(6).lognormal(np.log(9.1e-4), 0.3, 1000), [1e-5] * cheap)
    row = part_row(write_history(tmp_path, history(damage)))
    assert (row["remaining_flights"], row["level"]) == (pytest.approx((1 - damage.sum()) / 9.5e-4, rel=0.2), "critical")


@pytest.mark.parametrize("mix", [[1e-4, 1e-6], [1e-5, 5e-4], [1e-4, 0]])
def test_a_new_mix_of_short_and_long_routes_counts_by_its_mean(tmp_path, mix):
    damage = np.array([1e-4] * 3000 + mix * 250)
    row = part_row(write_history(tmp_path, history(damage)))
    assert row["remaining_flights"] == pytest.approx((1 - damage.sum()) / np.mean(mix), rel=0.15)


def test_a_lay_up_does_not_put_off_the_due_date(tmp_path):
    store = write_history(
        tmp_path, history([8e-4] * 1170, start="2023-01-01"), history([8e-4] * 25, start="2025-01-01")
    )
    assert part_row(store)["remaining_days"] == pytest.approx(55 / 4)
    notes = " ".join(rotorlife.status(tmp_path).attrs["notes"])
    assert "data_gap: hpt_blade and hpt_disc of E1 (2023-10-20 to 2025-01-01)" in notes
    assert "Due dates of E1 have passed" in notes
