import json

import numpy as np
import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife_services.cli import app
from support.histories import history, part_row, write_history

pytestmark = pytest.mark.slow

FLIGHTS = np.arange(2000)


def wearing(seed):
    return 1e-4 * np.exp(5e-4 * FLIGHTS + np.random.default_rng(seed).normal(0, 0.3, len(FLIGHTS)))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    fleet = [history(wearing(seed), engine=f"E{seed:02d}") for seed in range(20)]
    return write_history(tmp_path_factory.mktemp("store"), *fleet, history([1e-4] * 40, engine="YOUNG")).path


def test_the_scores_are_those_of_the_damage_that_was_then_flown(store):
    rows = rotorlife.backtest(store, at=[0.5], by_engine=True)
    assert rows["flown"].tolist() == pytest.approx([wearing(seed)[1000:].sum() for seed in range(20)])
    scores = rotorlife.backtest(store, at=[0.5])
    (score,) = scores.to_dict("records")
    assert (score["part"], score["engines"]) == ("hpt_blade", 20)
    assert score["coverage"] == rows["flown"].between(rows["low"], rows["high"]).mean() >= 0.8
    assert score["median_error"] == pytest.approx((rows["expected"] / rows["flown"] - 1).abs().median())
    assert score["median_error"] < 0.08
    assert score["bias_of_mean"] == pytest.approx(np.exp(-0.5) - 1, abs=0.02)
    assert "30 whole flights" in scores.attrs["notes"][0]


def test_it_cannot_see_what_came_after_the_cut(tmp_path):
    write_history(tmp_path, history(wearing(0) * np.where(FLIGHTS < 1500, 1, 3)))
    (score,) = rotorlife.backtest(tmp_path, at=[0.75]).to_dict("records")
    assert (score["coverage"], score["underestimated"], score["bias"]) == (0, 1, pytest.approx(-2 / 3, abs=0.05))


def test_it_scores_the_forecast_that_status_gave_at_the_time(tmp_path):
    damage = wearing(0) / wearing(0).sum()
    then = part_row(write_history(tmp_path / "then", history(damage[:1000])))
    flights = round(then["remaining_flights"])
    write_history(tmp_path / "now", history(np.append(damage[:1000], [damage[1000:].sum() / flights] * flights)))
    (row,) = rotorlife.backtest(tmp_path / "now", at=[1000.5 / (1000 + flights)], by_engine=True).to_dict("records")
    assert row["expected"] == pytest.approx(row["flown"], rel=0.005)


def test_flights_that_are_all_alike_are_forecast_exactly(tmp_path):
    write_history(tmp_path, history([1e-4] * 200))
    scores = rotorlife.backtest(tmp_path)
    assert scores["coverage"].tolist() == [1, 1, 1]
    assert scores["median_error"].max() < 1e-9


@pytest.mark.parametrize("at", [[], [50], [0.5, 1]])
def test_a_share_must_lie_within_the_history(store, at):
    with pytest.raises(ConfigError, match="between 0 and 1"):
        rotorlife.backtest(store, at=at)


def test_the_command_lists_in_every_format_even_with_nothing_to_score(store, tmp_path):
    def shown(path, *options):
        done = CliRunner().invoke(app, ["backtest", "--store", str(path), *options])
        assert done.exit_code == 0, done.exception
        return done.stdout

    assert [row["engines"] for row in json.loads(shown(store, "--format", "json"))] == [20, 20, 21]
    assert max(map(len, shown(store).splitlines()[:6])) <= 80
    assert "YOUNG" in shown(store, "--by-engine", "--at", "0.8")
    write_history(tmp_path, history([1e-4] * 10))
    assert shown(tmp_path, "--format", "csv").startswith("profile,part,location,at,engines,coverage")
    assert "30 whole flights" in shown(tmp_path)
