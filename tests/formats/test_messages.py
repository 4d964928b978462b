import json

import numpy as np
import pytest

from formats.exports import as_samples, flight
from rotorlife.errors import InputRefusedError
from rotorlife.flags import Flag
from rotorlife.formats import parse_samples
from rotorlife.samples import SAMPLE_SCHEMA, times_ms

SAMPLE = {"engine": "007", "time": "2023-11-14T22:13:20Z", "n2_pct": 90.5, "egt_c": 600}
ONE = json.dumps(SAMPLE)
HEADER = "engine,time,n2_pct,egt_c\n"


def parse(text):
    return parse_samples(text.encode(), name="body")


@pytest.mark.parametrize(
    ("body", "rows"),
    [
        (ONE, 1),
        (json.dumps(SAMPLE, indent=2), 1),
        (f"{ONE}\n{ONE}", 2),
        (f"{ONE}\r\n\r\n{ONE}\r\n", 2),
        (f" [{ONE}, {ONE}]\n", 2),
        (f"{ONE}\n{json.dumps(SAMPLE | {'time': 1_700_000_000})}\n", 2),
        (HEADER + "007,1700000000,90.5,600", 1),
        (HEADER + "007,2023-11-14T23:13:20+01:00,90.5,600\n007,2023-11-14 22:13:20,90.5,600\n", 2),
    ],
)
def test_a_message_holds_one_sample_or_many(body, rows):
    table = parse(body)
    assert table.schema == SAMPLE_SCHEMA
    assert times_ms(table).tolist() == [1_700_000_000_000] * rows
    expected = {"engine": "007", "n2_pct": 90.5, "egt_c": 600, "marks": 0}
    assert table.select(list(expected)).to_pylist() == [expected] * rows


@pytest.mark.parametrize("values", [{"n2_pct": 0.9}, {"n2_pct": 9999}, {"egt_c": 1500}, {"n2_pct": None}])
def test_a_few_samples_say_nothing_of_units(values):
    assert parse("\n".join([json.dumps(SAMPLE | values)] * 50)).num_rows == 50


def test_a_sample_may_carry_egt_alone():
    table = parse('{"engine": "E", "time": 1700000000.25, "egt_c": 600}')
    assert times_ms(table)[0] == 1_700_000_000_250
    assert np.isnan(table["n2_pct"][0].as_py())


def test_a_whole_flight_in_the_wrong_unit_is_still_refused():
    samples = as_samples(flight(4))
    with pytest.raises(InputRefusedError, match="cannot be in %"):
        parse(samples.assign(n2_pct=samples.n2_pct / 100).to_csv(index=False))


def test_a_sample_from_the_future_is_marked():
    assert parse(json.dumps(SAMPLE | {"time": "2190-01-01T00:00:00Z"}))["marks"].to_pylist() == [Flag.CLOCK_IN_FUTURE]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("", "body: is empty"),
        ("[]", "body: holds no samples"),
        (HEADER + "E,1700000000,90,600\nE,1700000001,9", "body line 3: the last line is cut short"),
        (f"{ONE}\n{ONE[:-3]}", "body line 2: is not valid JSON"),
        (f"[{ONE},\n{ONE}", "body line 2: the JSON array is not closed"),
        (f"[{ONE},\n7]", 'body line 2: "7" is not a sample'),
        (f"{ONE}\n{json.dumps(SAMPLE | {'engine': None})}", "body line 2: names no engine"),
        (f"{ONE}\n{json.dumps(SAMPLE | {'time': None})}", "body line 2: time"),
        (json.dumps(SAMPLE | {"time": 12}), "not a calendar time"),
        (json.dumps(SAMPLE | {"time": "2023-02-30T00:00:00Z"}), "not a calendar time"),
        (json.dumps(SAMPLE | {"n2_pct": True}), "must be one number"),
        ('{"engine": "E", "time": 1700000000, "speed": 90}', "no column is named like a core speed"),
        ("time,N2_1\n1700000000,90\n", "samples need engine"),
    ],
)
def test_a_bad_message_is_refused(body, message):
    with pytest.raises(InputRefusedError, match=message):
        parse(body)
