"""Exports through each way in, as far as the flights that they give."""

import pandas as pd
from fastapi import FastAPI
from fastapi.testclient import TestClient

import rotorlife
from formats.exports import ahead, as_samples, avionics_log, docket, flight, write
from rotorlife.formats import ReadOptions
from rotorlife_services.common.service import Pulse
from rotorlife_services.ingest.http import HttpLimits, ingest_routes
from rotorlife_services.ingest.watch import WatchedFolder

NIGHT = flight(start=pd.Timestamp("2024-03-31 01:57"))
BY_POSITION = as_samples(flight(), "12").set_axis(["Engine", "Time", "N2", "EGT"], axis=1)


class Received:
    def __init__(self):
        self.engines = set()

    def send_recording(self, recording):
        self.engines.update(recording.spans.engine)


def test_a_flight_costs_the_same_however_its_clock_was_kept(tmp_path):
    exports = {
        "plain": NIGHT,
        "forward": ahead(NIGHT, 1, 180),
        "back": ahead(NIGHT, -1, 180),
        "stale": ahead(ahead(NIGHT, -72), 72, 90),
        "offsets": avionics_log(NIGHT, [-5] * 300 + [-4] * 300, system_id=""),
        "docket": docket(ahead(NIGHT, -6), "03/30/24", time_unit="MDT"),
    }
    paths = [write(tmp_path, content, f"{name}.csv") for name, content in exports.items()]
    assert not rotorlife.ingest(paths, store=tmp_path / "store", profile="generic-turbofan").refused
    flights = rotorlife.flights(tmp_path / "store").set_index("engine")[["start", "duration_s", "kind", "damage"]]
    assert len(flights) == 2 * len(exports)
    for name in exports:
        assert flights.loc[f"{name}-1"].tolist() == flights.loc["plain-1"].tolist()


def test_a_memory_card_gives_one_aircraft_s_flights_and_no_refusal(tmp_path):
    (card := tmp_path / "card").mkdir()
    power_on = write(card, avionics_log(flight()[:15], rows_without_fix=15), "log_0.csv")
    for hours in (1, 5):
        write(card, avionics_log(ahead(flight(), hours), -5), f"log_{hours}.csv")
    outcome = rotorlife.ingest(card, store=tmp_path / "store", profile="generic-turbofan")
    assert (outcome.refused, list(outcome.skipped)) == ({}, [power_on])
    assert sorted(rotorlife.flights(tmp_path / "store")["engine"]) == ["T-1", "T-1", "T-2", "T-2"]


def test_positions_do_not_merge_aircraft_in_the_watched_folder(tmp_path):
    for name in ("G-ABCD.csv", "G-WXYZ.csv", "export.csv"):
        write(tmp_path, BY_POSITION, name)
    WatchedFolder(tmp_path, received := Received(), ReadOptions(), 0).look(Pulse())
    assert received.engines == {"G-ABCD-1", "G-ABCD-2", "G-WXYZ-1", "G-WXYZ-2"}
    assert "is a position" in (tmp_path / "refused" / "export.csv.reason.txt").read_text()


def test_positions_do_not_merge_aircraft_over_http(tmp_path):
    app, received = FastAPI(), Received()
    app.include_router(ingest_routes(received, ReadOptions(), None, HttpLimits(1 << 20, 1 << 20, 1)))
    client, body = TestClient(app), BY_POSITION.to_csv(index=False)
    for route in ("samples", "recordings", "recordings?name=export.csv"):
        answer = client.post(f"/v1/{route}", content=body)
        assert (answer.status_code, "is a position" in answer.text) == (400, True)
    client.post("/v1/recordings?aircraft=T", content=body).raise_for_status()
    assert received.engines == {"T-1", "T-2"}
