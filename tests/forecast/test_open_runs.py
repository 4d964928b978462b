import pytest

import rotorlife
from rotorlife.spans import Spans
from rotorlife.store import Store
from support.doubts import TODAY, daily, doubts, fleet_file, flown
from support.flights import CHECK, shaped
from support.histories import write_history


def feed(store, hours, n2_pct=90, egt_c=560):
    trace = shaped(
        (0, 0, 20), (50, 55 * bool(n2_pct), egt_c), (100, n2_pct, egt_c), (hours * 3600, 1.01 * n2_pct, egt_c + 5)
    )
    table = trace.at(int(TODAY.timestamp()) - 12 * 3600).table()
    store.add_samples(table)
    return Spans.of_samples(table)


def test_an_engine_whose_only_run_never_ends_is_listed_in_doubt_until_it_is_charged(tmp_path):
    store = Store.open_or_create(tmp_path, CHECK)
    spans = feed(store, hours=30.5)
    assert "long_run" in doubts(store)["E1"]
    assert "of E1 (30 hours so far) paid nothing yet" in "".join(rotorlife.status(tmp_path).attrs["doubts"])
    store.settle(spans)
    assert "long_run" not in doubts(store)["E1"]


@pytest.mark.parametrize(
    ("run", "expected"),
    [({"hours": 15}, {}), ({"hours": 30, "n2_pct": 0, "egt_c": 20}, {}), ({"hours": 3, "egt_c": 790}, {"hpt_blade"})],
    ids=["a long flight", "parked", "hot"],
)
def test_a_shorter_run_is_a_doubt_only_for_a_part_whose_level_it_changes(tmp_path, run, expected):
    store = write_history(tmp_path / "store", flown(daily()))
    feed(store, **run)
    assert doubts(store, fleet_file(tmp_path), by="part") == {part: {"long_run"} for part in expected}
