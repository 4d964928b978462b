import pytest

import rotorlife
from rotorlife.errors import InputRefusedError
from rotorlife.report import write_report
from support.commands import run_here, write_samples
from support.flights import CHECK, simulated
from support.histories import DISC, history, write_fleet, write_history
from support.reports import read_page

FLEET = 'inspections = [{ engine = "E1", time = 2024-01-03 }]\nlimits = [{ part = "fan_disc", approved_cycles = 900 }]'
FITTED = """part,serial,engine,from,to,scrapped
hpt_disc,D1,E1,,2024-01-06,
hpt_disc,D1,E2,2024-01-06,2024-01-10,yes
fan_disc,<F1>,E1,,,
"""
BALANCES = "part,serial,at,cycles,hours,damage\nhpt_disc,D1,2024-01-01,1000,1500,0.1\n"


@pytest.fixture
def store(tmp_path):
    over = [0, 4] + [0] * 38
    one, other = (
        history([1e-4] * 40, DISC, n2_over_limit_s=over),
        history([2e-4] * 40, DISC, "E2", egt_over_limit_s=over),
    )
    opened = write_history(tmp_path / "store", one, other)
    opened.adopt(opened.fleet(write_fleet(tmp_path, FLEET, installations=FITTED, opening_balances=BALANCES)))
    return opened.path


def rows_of(table):
    return [[cell.text for cell in row.all("td")] for row in table.all("tr")[1:]]


def test_a_scrapped_part_has_its_record_through_every_engine(tmp_path, store):
    run_here("record", "--store", store, "--serial", "D1", "--out", tmp_path / "d1.html")
    page = read_page(tmp_path / "d1.html")
    assert rows_of(page.one("table", "stays")) == [
        ["opening balance", "new", "2024-01-01", "1,000", "", "1,500", "10.0%"],
        ["E1", "not stated", "2024-01-06", "20", "0", "40", "0.20%"],
        ["E2", "2024-01-06", "2024-01-10", "16", "0", "32", "0.32%"],
        ["since new", "", "", "1,036", "0", "1,572", "10.5%"],
    ]
    # E2 went over its limit before the disc was in it.
    assert rows_of(page.one("table", "exceedances")) == [
        ["2024-01-01 06:00", "E1", "95.0", "600", "N2 for 4 s", "2024-01-03"]
    ]
    assert "scrapped on 2024-01-10" in page.text
    assert "advisory" in page.one("p", "caution").text


def test_a_part_without_a_model_is_in_the_report_and_has_a_record(tmp_path, store, monkeypatch):
    counted = read_page(write_report(store, tmp_path / "report.html")).one("div", "counted")
    assert rows_of(counted)[0][:8] == ["fan disc", "<F1>", "", "ok?", "40", "900", "4.4%", "860"]
    monkeypatch.chdir(tmp_path)
    page = read_page(rotorlife.record(store, "<F1>"))
    assert page.one("h1").text == "Life record of <F1>"
    assert page.one("ul", "doubts").text.startswith("no opening balance")


def test_the_record_lists_only_the_corrections_to_its_own_runs(tmp_path):
    flights = [write_samples(tmp_path / f"{it}.csv", simulated(serial=it)) for it in ("E1", "E2")]
    store, fleet = tmp_path / "store", write_fleet(tmp_path, FLEET, installations="part,serial,engine\nfan_disc,F,E1")
    rotorlife.ingest(flights, store=store, profile=CHECK, fleet=fleet)
    rotorlife.retract(store, engine="E2", reason="another engine")
    rotorlife.retract(store, recording="E1.csv", reason="a test cell")
    rotorlife.undo(store, 2)
    retracted, undone = read_page(rotorlife.record(store, "F", tmp_path / "f.html")).one("ul", "corrections").all("li")
    assert retracted.text.endswith("retract of the recording E1.csv (undone): a test cell")
    assert "undo of correction 2" in undone.text


@pytest.mark.parametrize(
    ("serial", "cause"), [("d-1", "did you mean D1"), ("E1", "is an engine"), ("X", "has no part")]
)
def test_an_unknown_serial_is_refused(store, serial, cause):
    with pytest.raises(InputRefusedError, match=cause):
        rotorlife.record(store, serial)
