"""The table, notes and curves, on histories written by hand."""

import numpy as np
import pytest

import rotorlife
from rotorlife.report import _contents
from rotorlife.report._words import words
from rotorlife.store import Store
from support.flights import CHECK
from support.histories import BLADE, DISC, history, write_fleet, write_history
from support.reports import facts, fleet_table, points, report_of, sections

FLEET = {
    "installations": "part,serial,engine,from,to\n"
    "hpt_disc,MOVED,A,2020-01-01,2024-01-11\nhpt_disc,MOVED,B,2024-01-11,\nhpt_disc,SHELVED,B,2020-01-01,2024-01-11\n",
    "opening_balances": "part,serial,engine,at,cycles,damage\n"
    "hpt_disc,MOVED,,2024-01-01,1000,0.5\nhpt_blade,,GAPS,2024-01-01,200,\nhpt_disc,,GAPS,2024-01-01,19000,0.1\n",
    "cycle_counts": "engine,time,cycles\nGAPS,2024-01-01,19000\nGAPS,2024-01-11,19040\nGAPS,2024-01-21,19100\n",
}


def steady(engine, blade, disc, flights=100, **columns):
    return history({BLADE: np.full(flights, blade), DISC: np.full(flights, disc)}, engine=engine, **columns)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    store = write_history(
        folder / "store",
        steady("A", 1e-5, 1e-3),
        steady("B", 1e-5, 2e-3),
        history({BLADE: [1e-3] * 90 + [np.nan] + [1e-3] * 9, DISC: [1e-5] * 100}, engine="GAPS"),
        history({BLADE: np.random.default_rng(0).lognormal(-6, 0.8, 100), DISC: [1e-5] * 100}, engine="NOISY"),
        steady("SPENT", 0.02, 1e-5),
        steady("BLIND", np.nan, 1e-5),
        steady("GROUND", 1e-9, 1e-7, 3, kind="ground_run"),
        steady("RARE", 4e-3, 1e-5, 20, every="30D", start="2022-06-01", egt_over_limit_s=5),
    )
    store.adopt(store.fleet(write_fleet(folder, "", **FLEET)))
    return store


@pytest.fixture(scope="module")
def page(store):
    return report_of(store)


def card(page, engine, title):
    (found,) = (it for it in sections(page)[engine].all("article", "part") if it.one("h3").text.startswith(title))
    return found


@pytest.mark.parametrize("forecast", ["trend", "mean"])
def test_the_table_has_the_figures_of_status(store, forecast):
    def text(value, spec, missing="–"):
        return missing if value is None else format(value, spec)

    status = rotorlife.status(store.path, forecast=forecast)
    expected = [
        (
            row.engine or "(shelf)",
            row.part.replace("hpt_", "HPT "),
            row.due_date or "no date",
            row.level + "?" * bool(row.doubts),
            "<0.1%" if 0 < (row.life_used or 0) < 0.001 else text(row.life_used, ".1%", "unknown"),
            text(row.remaining_flights, ",.0f"),
            text(row.remaining_flights_low, ",.0f"),
            text(row.remaining_hours, ",.0f"),
        )
        for row in status.astype(object).where(status.notna(), None).itertuples()
    ]
    shown = [
        (*(row[key] for key in ("engine", "part", "due", "level", "life used", "flights left")), low, row["hours left"])
        for row in fleet_table(report_of(store, forecast=forecast))
        for low in row["90% interval"].split()[:1]
    ]
    assert sorted(shown) == sorted(expected)


def test_parts_go_by_date_between_the_expired_or_unknown_and_the_shelf(page):
    rows = [row | {"level": row["level"].rstrip("?")} for row in fleet_table(page)]
    assert [(row["engine"], row["level"]) for row in rows[:2]] == [("SPENT", "expired"), ("BLIND", "warning")]
    assert [row["due"] for row in rows[2:]] == sorted(row["due"] for row in rows[2:])
    assert (rows[-1]["engine"], rows[-1]["level"]) == ("(shelf)", "warning")
    # `status` has this warning above every part that is ok, but it is flown once a month.
    assert [row["level"] for row in rows if row["engine"] == "RARE"] == ["warning", "ok"]
    assert "ok" in [row["level"] for row in rows[: [row["engine"] for row in rows].index("RARE")]]


def test_every_curve_ends_at_its_parts_figures(page):
    drawn = [it for it in page.all("article", "part") if it.all("div", "plot")]
    assert len(drawn) == len(fleet_table(page)) - 3  # Not BLIND's blade, nor the two parts of GROUND.
    for part in drawn:
        shown = {"computed damage": facts(part)["life used"]} | facts(part)
        flights, used = points(part.all("div", "plot")[0], "now")[0]
        assert flights == pytest.approx(float(shown["flights flown"].replace(",", "")), rel=2e-3)
        if shown["computed damage"] == "<0.1%":
            assert 0 < used < 0.1
        else:  # It is rounded to a tenth.
            assert used == pytest.approx(
                float(shown["computed damage"].strip("%").replace(",", "")), rel=2e-3, abs=0.051
            )


def test_a_curve_follows_its_serial_from_engine_to_engine(page):
    moved = card(page, "B", "HPT disc MOVED")
    on_record = moved.all("div", "plot")[0]
    flights, used = points(on_record, "fatigue")[:-1].T
    assert np.interp([1000, 1040, 1100], flights, used) == pytest.approx([50, 54, 66], abs=0.05)
    assert points(on_record, "move")[0, 0] == pytest.approx(1040, abs=0.2)
    assert "Taken out of A on 2024-01-11" in moved.text


def test_a_part_on_the_shelf_stands_under_its_last_engine(page):
    shelved = facts(card(page, "B", "HPT disc SHELVED"))
    assert (shelved["now"], shelved["due"], shelved["life used"]) == ("on the shelf", "no date", "8.0%")


def test_the_opening_balance_and_fill_ins_are_told_from_what_was_recorded(page):
    blade = card(page, "GAPS", "HPT blade")
    keys = [key.text for key in blade.one("p", "keys").all("span")]
    assert keys == ["opening balance 20.0%", "creep 9.9%", "filled in 2.1%"]
    flights, used = points(blade.all("div", "plot")[0], "creep")[:-1].T
    # The 20 missing flights were after the first 40.
    assert np.interp([240, 260, 280], flights, used) == pytest.approx([24, 24, 26], abs=0.05)


def test_the_band_meets_the_limit_at_the_ends_of_the_interval(store, page):
    row = rotorlife.status(store.path).query("engine == 'NOISY' and part == 'hpt_blade'").iloc[0]
    whole = card(page, "NOISY", "HPT blade").all("div", "plot")[1]
    ends = [[100 + row[f"remaining_flights{end}"], 100] for end in ("_low", "_high", "")]
    assert np.vstack([points(whole, "band")[1:3], points(whole, "due")[0]]) == pytest.approx(np.array(ends), abs=1)
    assert points(whole, "limit")[:, 1] == pytest.approx(100, abs=0.1)


def test_a_forecast_stops_at_the_approved_cycles(page):
    whole = card(page, "GAPS", "HPT disc").all("div", "plot")[1]
    flights, used = points(whole, "due")[0]
    assert (flights, points(whole, "approved")[0, 0]) == pytest.approx((20_000, 20_000), abs=20)
    assert used == pytest.approx(11, abs=0.1)
    assert not whole.all("path", "band")


def test_unknown_damage_is_not_drawn_as_none(page):
    blade = card(page, "BLIND", "HPT blade")
    assert (facts(blade)["life used"], blade.all("svg")) == ("unknown", [])
    assert "HPT blade airfoil: took an unknown share" in sections(page)["BLIND"].text
    assert facts(sections(page)["BLIND"].one("article", "quality"))["unknown runs"] == "100"


def test_a_spent_part_has_no_forecast_and_ground_runs_no_curve(page):
    assert not card(page, "SPENT", "HPT blade").all("path", "forecast")
    assert "it has no flight yet" in card(page, "GROUND", "HPT disc").text
    assert "Costliest ground run" in sections(page)["GROUND"].text


def test_engines_whose_last_runs_pass_a_threshold_are_listed(page):
    assert [item.text for item in page.one(id="findings").all("li")] == [
        "BLIND: 100% of its data repaired, cut short or unknown.",
        "RARE: 1 run above an N2 or EGT limit.",
    ]


def test_doubts_stand_under_the_table_and_in_the_section_of_their_engine(store, page):
    sentences = rotorlife.status(store.path).attrs["doubts"]
    assert [item.text for item in page.one(id="doubts").all("li")] == [
        f"{words(name)}:{rest.replace('hpt_', 'HPT ')}" for name, rest in (it.split(":", 1) for it in sentences)
    ]
    own = [item.text.partition(":")[0] for item in sections(page)["RARE"].one("ul", "doubts").all("li")]
    assert own == ["no opening balance", "exceedance"]
    assert "in doubt: no opening balance, exceedance" in card(page, "RARE", "HPT disc").text


def test_a_past_that_cannot_be_priced_is_not_drawn_and_the_approved_cycles_show(tmp_path):
    store = write_history(tmp_path / "store", steady("A", 1e-4, 1e-4, 1))
    page = report_of(store, fleet=write_fleet(tmp_path, "", cycle_counts="engine,time,cycles\nA,2023-12-31,18600\n"))
    disc = card(page, "A", "HPT disc")
    assert [facts(disc)[key] for key in ("life used", "flights left", "computed damage")] == [
        "≥93.0%",
        "1,399",
        "unknown",
    ]
    assert "filled in" not in disc.text


def test_one_engine_comes_with_the_parts_that_have_left_it_and_the_same_notes(store, page):
    alone = report_of(store, engines="A")
    assert list(sections(alone)) == ["A"]
    assert fleet_table(alone) == [row for row in fleet_table(page) if row["engine"] == "A" or row["serial"] == "MOVED"]
    assert facts(card(alone, "A", "HPT disc MOVED"))["now"] == "in B"
    assert alone.one(id="notes").text == page.one(id="notes").text


def test_a_large_fleet_is_listed_whole_and_only_its_most_urgent_are_read(tmp_path, monkeypatch):
    store = write_history(tmp_path / "store", *(steady(f"E{n:02}", 2e-4 * n, 1e-5, 10) for n in range(1, 15)))
    asked, read = set(), Store.read_stretches
    monkeypatch.setattr(
        Store, "read_stretches", lambda self, spans, **how: asked.update(spans.engine) or read(self, spans, **how)
    )
    monkeypatch.setattr(_contents, "MOST_ENGINES", 2)
    page = report_of(store)
    assert (len(fleet_table(page)), list(sections(page)), asked) == (28, ["E14", "E13"], {"E14", "E13"})
    assert "Only the 2 most urgent of the 14 engines" in page.one("p", "scope").text
    assert list(sections(report_of(store, engines=["E01", "E02", "E03"]))) == ["E03", "E02", "E01"]


def test_a_curve_that_has_outrun_the_figures_is_withheld(tmp_path, monkeypatch):
    store, read = write_history(tmp_path / "store", steady("A", 1e-4, 1e-5, 5)), _contents.histories_of

    def after_another_flight(*arguments):
        write_history(store.path, steady("A", 1e-4, 1e-5, 1, start="2024-03-01"))
        return read(*arguments)

    monkeypatch.setattr(_contents, "histories_of", after_another_flight)
    blade = card(report_of(store), "A", "HPT blade")
    assert (facts(blade)["flights flown"], blade.all("svg")) == ("5", [])
    assert "history has changed" in blade.text


def test_an_empty_store_gives_a_report_that_says_so(tmp_path):
    text = report_of(Store.open_or_create(tmp_path / "store", CHECK)).one("main").text
    assert "There is no part to show" in text
    assert "Profile check is uncalibrated" in text
