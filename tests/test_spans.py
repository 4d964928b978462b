"""Spans beside plain sets of seconds."""

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.samples import sample_table
from rotorlife.spans import Spans

SERIALS = ["B", "A", "É"]


def random_spans(rng):
    count = rng.integers(8)
    first_s = rng.integers(-20, 20, count)
    return Spans.of(rng.choice(SERIALS, count).tolist(), first_s, first_s + rng.integers(12, size=count))


def each(spans):
    rows = zip(spans.engine, spans.first_s, spans.last_s, strict=True)
    return [{(engine, second) for second in range(first_s, last_s + 1)} for engine, first_s, last_s in rows]


def seconds(spans):
    return set().union(*each(spans))


@pytest.mark.parametrize("seed", range(4))
def test_every_operation_agrees_with_sets(seed):
    rng = np.random.default_rng(seed)
    for _ in range(100):
        mine, theirs = random_spans(rng), random_spans(rng)
        rest = mine.without(theirs)
        assert seconds(rest) == seconds(mine) - seconds(theirs)
        assert rest.seconds().sum() == len(seconds(rest))
        assert mine.lie_within(theirs).tolist() == [it <= seconds(theirs) for it in each(mine)]
        assert mine.touch(theirs).tolist() == [bool(it & seconds(theirs)) for it in each(mine)]
        engines, time_s = rng.choice(SERIALS, 30).tolist(), rng.integers(-20, 30, 30)
        table = sample_table(pa.array(engines), time_s * 1000 + 999, 0)
        expected = [row in seconds(mine) for row in zip(engines, time_s, strict=True)]
        for serials in (table["engine"], pa.array(engines)):
            assert mine.cover(table.set_column(0, "engine", serials)).tolist() == expected
