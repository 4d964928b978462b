"""What the first release computed and saved. It wrote the files in released/, which are never regenerated.

`dirty-samples.parquet` has an engine for each kind of fault, named after it, and `dirty-history.parquet` their runs.
"""

from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from rotorlife.accumulator import Accumulator
from rotorlife.history import HISTORY_ORDER
from support.flights import CHECK, accumulated, expected_creep, expected_fatigue, short_flight
from support.models import EVERY_MODEL

RELEASED = Path(__file__).with_name("released")
SAMPLES = pq.read_table(RELEASED / "dirty-samples.parquet")
HISTORY = pq.read_table(RELEASED / "dirty-history.parquet")


def assert_as_released(rows, released):
    rows = rows.select(released.column_names).sort_by(HISTORY_ORDER)
    for row, expected in zip(rows.to_pylist(), released.to_pylist(), strict=True):
        # Two corrections since: an overload no longer stops the sum, and polynomial dwell no longer falls with stress.
        if expected["damage_at_least"] >= 1 or (expected["location"], expected["mechanism"]) == ("web", "dwell"):
            assert row["damage_at_least"] >= min(expected["damage_at_least"], 1) * (1 - 1e-9)
            expected |= {name: expected[name] and row[name] for name in ("damage", "damage_at_least")}
        numbers = [name for name, value in expected.items() if isinstance(value, float)]
        assert row == expected | {name: pytest.approx(expected[name], rel=1e-9, abs=0) for name in numbers}


@pytest.mark.parametrize("profile", [CHECK, EVERY_MODEL], ids=["check", "every model"])
def test_dirty_flights_give_the_released_history(profile):
    assert_as_released(accumulated(SAMPLES, profile=profile), HISTORY.filter(pc.field("profile") == profile.name))


def test_state_saved_with_a_suspected_shutdown_goes_on_to_two_flights():
    """It was saved after 900 samples, between the interruption at idle and the second take-off."""
    is_the_engine = pc.field("engine") == "unseen shutdown"
    restored = Accumulator.from_bytes((RELEASED / "suspected-shutdown.npz").read_bytes(), CHECK)
    runs = restored.feed(SAMPLES.filter(is_the_engine)[900:]).runs
    assert len(set(runs["start"].to_pylist())) == 2
    assert_as_released(runs, HISTORY.filter(is_the_engine & (pc.field("profile") == CHECK.name)))


@pytest.mark.parametrize("version", [1, 2])
def test_state_saved_in_cruise_goes_on(version):
    """The file holds the first 500 s of `short_flight` as engine 0042."""
    flight = short_flight()
    restored = Accumulator.from_bytes(Path(__file__).with_name(f"state-{version}.npz").read_bytes(), CHECK, "check")
    damage = restored.feed(flight[500:].table("0042")).runs["damage"].to_pylist()
    expected = [expected_creep(flight.n2, flight.egt), expected_fatigue(flight.n2)]
    assert damage == pytest.approx(expected, rel=1e-12, abs=0)
