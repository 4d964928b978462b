"""Messages that are parsed together, against the same messages one by one."""

import json
import random

import pandas as pd
import pytest

from rotorlife.errors import InputRefusedError
from rotorlife.formats import _messages, parse_messages, parse_samples

START_S = 1_700_000_000
TIMES = {
    "epoch": lambda s: s,
    "epoch ms": lambda s: 1000 * s + 250,
    "epoch text": str,
    "zulu": lambda s: f"{pd.Timestamp(s, unit='s'):%Y-%m-%dT%H:%M:%SZ}",
    "offset": lambda s: f"{pd.Timestamp(s, unit='s'):%Y-%m-%dT%H:%M:%S.5+05:30}",
    "bare": lambda s: f"{pd.Timestamp(s, unit='s'):%Y-%m-%d %H:%M:%S}",
}
ODD_TIMES = [lambda s: 20231114221320, lambda s: "01/02/2024 10:00:00", lambda s: "13/02/2024 10:00:00", lambda s: 12]
SHAPES = {
    "lines": lambda rows: "\n".join(map(json.dumps, rows)),
    "array": json.dumps,
    "indented": lambda rows: json.dumps(rows, indent=2),
    "one": lambda rows: json.dumps(rows[0], separators=(",", ":")) + "\r\n",
    "csv": lambda rows: pd.DataFrame(rows, dtype=object).to_csv(index=False),
}
NAMES = [
    {"engine": "7889"}, {"engine": "007"}, {"engine": 7805}, {"engine": "G-ABCD-1"}, {"engine": "1"}, {"engine": "L"},
    {"engine": "1", "tail": "G-ABCD"}, {"engine": "R", "tail": "G-WXYZ"}, {"engine": "7889", "tail": "G-ABCD"},
    {"engine": "centre", "tail": "N1"}, {"engine": "2", "tail": None}, {"serial": "E1", "tail": "N1"},
    {"serial": "1", "tail": "N1"}, {"eng": "5"}, {"eng": "2"}, {"engine": ""}, {"engine": " 7889 "}, {"engine": "é"},
]  # fmt: skip
VALUES = [
    {"n2_pct": 90.25, "egt_c": 600}, {"n2_pct": None, "egt_c": 601.5}, {"egt_c": 610}, {"N2": 88, "EGT (F)": 1100},
    {"n2_pct": 90, "egt_c": 600, "n1_pct": 80, "mach": 0.7, "flight": "AB{1}"}, {"n2_pct": "90,5", "wow": True},
    {"n2_pct": 90, "NG": 80}, {"n2_pct": 90, "FF (lb/h)": 1000}, {"n2_pct": "high"}, {"n2_pct": True},
    {"n2_pct": 9, "more": {"n2_pct": 1}}, {"n2_pct": 0.9, "egt_c": 600},
]  # fmt: skip
DAMAGE = [lambda it: it[:-4], lambda it: it.replace('"time"', '"time": 1, "time"'), lambda it: "", lambda it: it + "}"]


def message(rng, names, values):
    time = rng.choice([*TIMES.values()] * 3 + ODD_TIMES)
    name, value = rng.choice(names), rng.choice(values)
    rows = [name | {"time": time(START_S + second)} | value for second in range(rng.randint(1, 3))]
    if rng.random() < 0.2:
        rows.append(rng.choice(names) | {"time": START_S + 9} | rng.choice(values))
    text = rng.choice(list(SHAPES.values()))(rows)
    return (rng.choice(DAMAGE)(text) if rng.random() < 0.05 else text).encode()


def known(table):
    return [{key: value for key, value in row.items() if value == value} for row in table.to_pylist()]


@pytest.mark.parametrize("seed", range(12))
def test_each_has_the_samples_or_the_refusal_that_it_has_alone(seed):
    rng = random.Random(seed)
    names, values = rng.sample(NAMES, 6), rng.sample(VALUES, 2)
    messages = [message(rng, names, values) for _ in range(80)]
    parsed = parse_messages(messages, name="body")
    for place, text in enumerate(messages):
        try:
            alone = known(parse_samples(text, name="body", all_channels=True))
        except InputRefusedError as error:
            alone = str(error)
        together = known(parsed.samples.filter(parsed.message_of_row == place))
        assert (together or parsed.refusals[place]) == alone, text


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("time", TIMES)
def test_of_usual_messages_only_a_bad_one_is_read_alone(monkeypatch, shape, time):
    def rows(engine, n2_pct=90):
        return [{"engine": engine, "time": TIMES[time](START_S + s), "n2_pct": n2_pct, "mach": 0.5} for s in (0, 1)]

    messages, alone = [SHAPES[shape](rows(f"E{n}", "high" if n == 7 else 90)).encode() for n in range(20)], []
    monkeypatch.setattr(_messages, "parse_samples", lambda data, **kw: alone.append(data) or parse_samples(data, **kw))
    parsed = parse_messages(messages, name="body")
    assert (alone, list(parsed.refusals)) == ([messages[7]], [7])
    assert '"high" in column "n2_pct" is not a number' in parsed.refusals[7]
    assert parsed.samples["engine"].to_pylist() == [f"E{n}" for n in parsed.message_of_row]
