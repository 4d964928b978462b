"""A careless user, and a plain list of what the store should then hold. It shares no code with the store."""

from dataclasses import dataclass
from datetime import UTC, datetime

import pyarrow as pa

from rotorlife.history import HISTORY_SCHEMA
from support.flights import accumulated, short_flight

ENGINES = ["A", "B", "C", "W1", "W4"]  # W1 and W4 stand in for mistyped serials.
SLOT_S, SLOTS = 20_000, 5
FIRST_SLOT_S = 1_704_067_200 - 2 * SLOT_S - 400  # The third flight cruises into a new year.


def iso(time_s):
    return datetime.fromtimestamp(time_s, UTC).isoformat()


def flight(slot, hotter_c=0):
    """Variants differ only in their cruise, so a right file shares most samples with a wrong one."""
    trace = short_flight().at(FIRST_SLOT_S + slot * SLOT_S)
    trace.egt[300:700] += hotter_c
    return trace


@dataclass
class Given:
    recording: str
    engine: str
    trace: object
    corrections_before: int


class Truth:
    def __init__(self):
        self.given, self.corrections = [], []

    def give(self, recording, flights):
        if all(it.recording != recording for it in self.given):
            self.given += [Given(recording, engine, trace, len(self.corrections)) for engine, trace in flights]

    def standing(self):
        """The numbers of the corrections that count."""
        numbers = set()
        for number in range(len(self.corrections), 0, -1):
            if all(self.corrections[later - 1].get("undo") != number for later in numbers):
                numbers.add(number)
        return sorted(numbers)

    def tables(self):
        """The right data: each second under the engine that the corrections leave it with."""
        corrections = [(number, self.corrections[number - 1]) for number in self.standing()]
        for given in self.given:
            if any(it.get("recording") == given.recording for _, it in corrections):
                continue
            owners = [given.engine] * len(given.trace)
            for number, it in corrections:
                if "engine" in it and number > given.corrections_before:
                    owners = [
                        it["to_engine"] if owner == it["engine"] and it["from"] <= time_s < it["to"] else owner
                        for owner, time_s in zip(owners, given.trace.time_s.tolist(), strict=True)
                    ]
            for engine in set(owners) - {None}:
                yield given.trace[[owner == engine for owner in owners]].table(engine)

    def has_samples(self, engine, first_s, end_s):
        times_s = (
            table["time"].cast(pa.int64()).to_numpy() // 1000
            for table in self.tables()
            if table["engine"][0].as_py() == engine
        )
        return any(((first_s <= it) & (it < end_s)).any() for it in times_s)

    def history(self):
        tables = list(self.tables())
        return accumulated(pa.concat_tables(tables)) if tables else HISTORY_SCHEMA.empty_table()


def next_step(rng, truth, write):
    """Enter a random step in `truth`, and return its command. `write(name, table)` makes a file."""
    while True:
        kind = rng.choice(
            ["ingest", "again", "recording", "span", "reassign", "undo"], p=[0.3, 0.1, 0.1, 0.12, 0.23, 0.15]
        )
        if kind == "ingest" or not truth.given:
            name = f"file-{len(truth.given)}.parquet"
            places = {(str(rng.choice(ENGINES)), int(rng.integers(SLOTS))) for _ in range(rng.integers(1, 4))}
            flights = [(engine, flight(slot, rng.choice([0, 0, 9]))) for engine, slot in sorted(places)]
            truth.give(name, flights)
            table = pa.concat_tables(trace.table(engine) for engine, trace in flights)
            return ["ingest", write(name, table.replace_schema_metadata({"export": name}))]
        name = str(rng.choice([it.recording for it in truth.given]))
        if kind == "again":
            return ["ingest", write(name, None)]
        standing = [truth.corrections[number - 1] for number in truth.standing()]
        if kind == "recording" and {"recording": name} not in standing:
            truth.corrections.append({"recording": name})
            return ["retract", "--recording", name, "--reason", "wrong file"]
        if kind == "undo" and truth.corrections:
            number = int(rng.integers(len(truth.corrections))) + 1
            if {"undo": number} not in standing:
                truth.corrections.append({"undo": number})
                return ["corrections", "--undo", number]
        if kind in ("span", "reassign"):
            engine, to_engine = map(str, rng.choice(ENGINES, 2, replace=False))
            # Mostly between flights, and sometimes within one.
            first_s, end_s = sorted(
                int(FIRST_SLOT_S + slot * SLOT_S + rng.choice([-5000, -5000, 500]))
                for slot in rng.choice(SLOTS + 1, 2, replace=False)
            )
            if truth.has_samples(engine, first_s, end_s):
                span = {"engine": engine, "from": first_s, "to": end_s}
                truth.corrections.append(span | {"to_engine": to_engine if kind == "reassign" else None})
                command = ["reassign", "--to-engine", to_engine] if kind == "reassign" else ["retract"]
                return [*command, "--engine", engine, "--from", iso(first_s), "--to", iso(end_s), "--reason", "slip"]
