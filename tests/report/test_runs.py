"""What the report takes from the archive, against answers that share no code with it."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import rainflow
import tomli_w

import rotorlife
from rotorlife.report._chart import Chart, axis
from rotorlife.store import Store
from support.flights import CHECK, START_S, expected_creep, expected_fatigue, shaped, short_flight, simulated
from support.reports import facts, points, report_of, sections
from support.stores import deliver

HOT = shaped(
    (0, 0, 20), (40, 55, 450), (200, 56, 452), (215, 96, 630), (270, 97, 640), (300, 88, 560), (500, 89, 565),
    (520, 72, 500), (540, 83, 540), (760, 57, 440), (900, 55, 445), (940, 0, 250), (950, 0, 245),
)  # fmt: skip
USUAL = short_flight()
DAY_S = 86_400


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    models = Path(__file__).parents[1] / "support" / "every_model.toml"
    (folder / "mine.toml").write_text("calibrated = true\n" + models.read_text())
    fleet = {"engine_types": {"mine": {"profile": "mine.toml"}}, "engines": [{"serial": "M", "type": "mine"}]}
    (folder / "fleet.toml").write_text(tomli_w.dumps(fleet))
    store = Store.open_or_create(folder / "store", CHECK)
    store.adopt(store.fleet(folder / "fleet.toml"))
    spiked = HOT.at(START_S + 40 * DAY_S)[np.arange(len(HOT))]
    spiked.egt[400] = 900
    flights = [USUAL, spiked, USUAL.at(START_S + 80 * DAY_S).without(350, 450)]
    deliver(store, *(flight.table() for flight in flights), simulated(1, 2, "M"))
    return store


@pytest.fixture(scope="module")
def page(store):
    return report_of(store)


def test_the_costliest_flight_is_drawn_cleaned(page):
    flight = sections(page)["E1"].one("article", "flight")
    n2, egt, *_, lowest = flight.all("div", "plot")
    assert "2023-12-24 22:13 UTC" in flight.one("h3").text
    assert "EGT spike" in flight.text
    for plot, style, peak in ((n2, "n2", 97), (egt, "egt", 640)):
        line = plot.all("path", style)[0]
        line.attributes["class"] += " trace"
        drawn = points(plot, "trace", lowest)
        assert drawn[:, 1].max() == pytest.approx(peak, rel=2e-3)
        assert points(plot, "dot", lowest)[0] == pytest.approx([(270 - 8) / 60, peak], rel=0.01)


def test_the_damage_rates_add_up_to_the_flights_damage_and_peak_at_take_off(page):
    plots = sections(page)["E1"].one("article", "flight").all("div", "plot")
    for style, damage in (("creep", expected_creep(HOT.n2, HOT.egt)), ("fatigue", expected_fatigue(HOT.n2))):
        (plot,) = (it for it in plots if it.all("path", style))
        minutes, ppm = points(plot, style, plots[-1]).T
        assert np.trapezoid(ppm, minutes) == pytest.approx(1e6 * damage, rel=0.02)
        assert 2.9 < minutes[ppm.argmax()] < 4.1


def test_the_matrix_is_the_peers_count(page):
    expected = Counter()
    for trace in (USUAL, HOT, USUAL):
        for span, mean, count, *_ in rainflow.extract_cycles(trace.n2):
            if span >= 2:
                expected[int(round(mean + span / 2, 6) // 5 * 5), int(round(mean - span / 2, 6) // 10 * 10)] += count
    shown = {
        (int(row.all("th")[0].text.split("–")[0]), 10 * column): float(cell.text)
        for row in sections(page)["E1"].one("table", "matrix").one("tbody").all("tr")
        for column, cell in enumerate(row.all("td"))
        if cell.text
    }
    assert shown == expected
    assert len(shown) > 1


def test_data_quality_counts_the_flags(page):
    quality = sections(page)["E1"].one("article", "quality")
    assert {"EGT spike 1", "long gap 1"} <= {flag.text for flag in quality.all("span", "flag")}
    assert facts(quality)["flights recorded"] == "3"
    assert float(facts(quality)["time repaired"].rstrip("%")) == pytest.approx(100 * 101 / (3 * 920), rel=0.02)


def test_each_engine_has_its_own_profile_and_a_part_its_worst_location(store, page):
    assert "profile check, uncalibrated" in sections(page)["E1"].text
    assert "profile every-model, calibrated" in sections(page)["M"].text
    assert "every-model is uncalibrated" not in page.text
    assert all(name in page.one(id="basis").text for name in store.profiles.by_hash)
    counted = rotorlife.damage_history(store.path, "M").query("part == 'disc' and not advisory")
    by_location = counted.groupby("location")["damage"].sum()
    (disc,) = (it for it in sections(page)["M"].all("article", "part") if it.one("h3").text.startswith("disc"))
    assert f"The {by_location.idxmax()} is its most damaged location" in disc.text
    assert points(disc.all("div", "plot")[0], "now")[0, 1] == pytest.approx(100 * by_location.max(), rel=2e-3)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_the_figures_stand_when_the_archive_lacks_a_run(store, page, tmp_path, is_damaged):
    copy = Store(shutil.copytree(store.path, tmp_path / "store"))
    (lost,) = copy.path.glob("samples/*/2023-12/*.parquet")
    lost.write_bytes(b"rot") if is_damaged else lost.unlink()
    without = report_of(copy)
    engine = sections(without)["E1"]
    assert without.one(id="parts").text == page.one(id="parts").text
    assert not engine.one("article", "flight").all("svg")
    assert "Peak N2 97.0%, peak EGT 640 °C" in engine.text
    assert (f"{lost.name} is damaged" if is_damaged else "Left out: 1 run whose") in engine.text
    assert sections(without)["M"].one("article", "flight").all("svg")


def test_thinning_a_long_line_keeps_its_peak_and_its_gap():
    values = np.zeros(100_000)
    values[12_345], values[50_000:50_010] = 1, np.nan
    chart = Chart(axis(0, len(values)), axis(0, 1))
    chart.line("n2", np.arange(len(values)), values)
    ((_, path),) = chart.shapes
    assert (" 123 0 " in path, path.count("M"), len(path) < 10_000) == (True, 2, True)
