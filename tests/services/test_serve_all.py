import gzip
import os
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import httpx
import pytest

from rotorlife.spans import Spans
from rotorlife.store import Store
from support.commands import as_csv, as_json_lines, run, write_samples
from support.flights import CHECK, CHECK_PATH, accumulated, shaped, short_flight
from support.processes import Services, wait_until
from support.stores import wait_for_history

pytestmark = pytest.mark.slow

FLIGHT = short_flight()
TOKEN = "a-long-secret"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def serve_all(services, *options, **environment):
    path = services.folder / "store"
    service = services.start(
        "serve", "all", "--store", path, "--profile", CHECK_PATH, "--commit-s", 0.2, *options, **environment
    )
    return service.wait_ready(), Store(path)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with closing(Services(tmp_path_factory.mktemp("guarded"))) as services:
        limits = ["--max-samples-mb", 0.2, "--max-recording-mb", 0.3, "--max-requests", 2, "--stalled-s", 2]
        yield serve_all(services, *limits, ROTORLIFE_TOKEN=TOKEN)


@pytest.mark.parametrize(
    ("route", "request_of"),
    [
        ("samples", lambda table: {"content": as_csv(table)}),
        ("samples", lambda table: {"content": b"\n".join(as_json_lines(table))}),
        (
            "samples",
            lambda table: {"content": gzip.compress(as_csv(table)), "headers": BEARER | {"Content-Encoding": "gzip"}},
        ),
        ("recordings", lambda table: {"content": gzip.compress(as_csv(table))}),
        ("recordings", lambda table: {"files": {"file": ("a.csv", as_csv(table))}}),
    ],
    ids=["csv", "json-lines", "gzip", "file", "form"],
)
def test_each_kind_of_body_becomes_a_flight(guarded, request, route, request_of):
    (service, store), engine = guarded, request.node.callspec.id
    answer = service.post(f"/v1/{route}", **{"headers": BEARER} | request_of(FLIGHT.table(engine)))
    assert (answer.status_code, answer.json()) == (200, {"samples": len(FLIGHT)})
    wait_until(lambda: store.read_history(engine).equals(accumulated(FLIGHT.table(engine))), "the flight")


GOOD = as_csv(FLIGHT.table("REFUSED"))
WIDE = b"time,N2_1,EGT_1\n" + b"".join(
    b"%d,%.1f,%.1f\n" % row for row in zip(FLIGHT.time_s, FLIGHT.n2, FLIGHT.egt, strict=True)
)


@pytest.mark.parametrize(
    ("route", "content", "headers", "status", "cause"),
    [
        ("samples", GOOD, {}, 401, "Bearer"),
        ("recordings", GOOD, {"Authorization": "Bearer wrong"}, 401, "Bearer"),
        ("samples", GOOD + b'"REFUSED",noon,1,1,1\n', BEARER, 400, "line 953"),
        ("samples", b"", BEARER, 400, "empty"),
        ("samples", gzip.compress(GOOD)[:-30], BEARER, 400, "gzip"),
        ("samples", GOOD * 5, BEARER, 413, "200,000 bytes"),
        ("samples", [GOOD] * 5, BEARER, 413, "200,000 bytes"),
        ("samples", gzip.compress(GOOD + b"\n" * 50_000_000), BEARER, 413, "unpacked"),
        ("recordings", gzip.compress(GOOD + b"\n" * 50_000_000), BEARER, 413, "300,000 bytes"),
        ("samples", GOOD, BEARER | {"Content-Encoding": "br"}, 415, "gzip"),
        ("recordings", WIDE, BEARER, 400, "aircraft"),
        ("recordings?start=soon", GOOD, BEARER, 400, "soon"),
    ],
    ids=range(12),
)
def test_a_refusal_names_its_cause_and_keeps_nothing(guarded, route, content, headers, status, cause):
    service, store = guarded
    before = set((store.path / "samples").rglob("*"))
    answer = service.post(f"/v1/{route}", content, headers=headers)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]
    assert set((store.path / "samples").rglob("*")) == before


def test_a_recording_without_serials_is_named_after_its_aircraft(guarded):
    service, store = guarded
    assert service.post("/v1/recordings?aircraft=G-ABCD", WIDE, headers=BEARER).status_code == 200
    assert len(store.read_history("G-ABCD-1")) == 2


def test_stalled_clients_hold_no_place_and_are_timed_out(guarded):
    service, _ = guarded
    head = f"POST /v1/samples HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: 99999\r\n\r\n"
    with ExitStack() as stack:
        stalled = [stack.enter_context(socket.create_connection(("127.0.0.1", service.port), 60)) for _ in range(22)]
        for client, text in zip(stalled, ["", head[:30], *[head + "engine"] * 20], strict=True):
            client.sendall(text.encode())
        for route in ("samples", "recordings"):
            assert service.post(f"/v1/{route}", as_csv(FLIGHT.table("BESIDE")), headers=BEARER).status_code == 200
        assert [client.recv(12) for client in stalled] == [b""] * 2 + [b"HTTP/1.1 408"] * 20


def test_many_small_posts_at_once_are_each_answered_for_themselves_and_survive_a_kill(services):
    service, store = serve_all(services)
    engines = [f"E{number}" for number in range(4)]
    bodies = [b"\n".join(as_json_lines(FLIGHT[at : at + 20].table(it))) for at in range(0, 951, 20) for it in engines]
    bodies.insert(50, bodies[50].replace(b"Z", b"").replace(b"2023", b"noon"))
    with httpx.Client(trust_env=False, verify=False, timeout=60) as client, ThreadPoolExecutor(40) as pool:
        answers = list(pool.map(lambda body: client.post(f"{service.url}/v1/samples", content=body), bodies))
    service.kill()
    assert "noon" in answers.pop(50).json()["detail"]
    assert [answer.json() for answer in answers] == [{"samples": 20}] * (4 * 47) + [{"samples": 11}] * 4
    assert len(store.read_samples(Spans.of(engines, [0] * 4, [2**31] * 4))) == 4 * len(FLIGHT)
    service.start()
    wait_for_history(store, accumulated(*map(FLIGHT.table, engines)))


def test_a_feed_that_never_shuts_down_raises_its_alert(services):
    service, _ = serve_all(services)
    endless = shaped((0, 0, 20), (50, 55, 450), (100, 90, 560), (30 * 3600, 91, 565))
    assert service.post("/v1/samples", as_csv(endless.table())).status_code == 200
    wait_until(lambda: service.scrape().value("engine_alert", engine="E1", reason="long_run"), "the alert")


def test_it_describes_itself(guarded):
    service, _ = guarded
    assert {"/v1/samples", "/v1/recordings", "/healthz"} <= set(service.get("/openapi.json").json()["paths"])
    assert [service.get(path).status_code for path in ("/docs", "/healthz", "/metrics")] == [200] * 3
    assert service.logs()[0]["host"] == "127.0.0.1"
    assert TOKEN not in service.log_path.read_text()


def test_another_address_needs_a_token(tmp_path):
    done = run(
        "serve",
        "all",
        "--store",
        tmp_path / "store",
        "--host",
        "0.0.0.0",
        status=2,
        env=os.environ | {"ROTORLIFE_TOKEN": ""},
    )
    assert "needs a bearer token" in done.stderr


def test_what_was_acknowledged_survives_a_kill(services):
    service, store = serve_all(services)
    assert (
        service.post("/v1/samples", as_csv(FLIGHT.table()), headers={"Origin": "https://example.org"}).status_code
        == 403
    )
    for first in (0, 250, 600):
        table = FLIGHT[first : {0: 250, 250: 600, 600: None}[first]].table()
        assert len(store.read_history()) == 0
        assert service.post("/v1/samples", as_csv(table)).status_code == 200
        service.kill().start().wait_ready()
    wait_for_history(store, accumulated(FLIGHT.table()))
    assert service.end() == 0


def test_a_feed_that_does_not_come_back_after_a_restart_is_cut(services):
    Store.open_or_create(services.folder / "store", CHECK).add_samples(FLIGHT[:500].table())
    _, store = serve_all(services, "--silence-s", 1)
    wait_for_history(store, accumulated(FLIGHT[:500].table()))


def test_a_store_that_cannot_be_written_answers_503_until_it_can(services):
    service, store = serve_all(services)
    (store.path / "pending").write_text("a file where a folder should be")
    answer = service.post("/v1/samples", as_csv(FLIGHT.table()))
    assert (answer.status_code, answer.headers["retry-after"]) == (503, "5")
    (store.path / "pending").unlink()
    assert service.post("/v1/samples", as_csv(FLIGHT.table())).status_code == 200
    wait_for_history(store, accumulated(FLIGHT.table()))


def test_files_and_a_simulated_feed_arrive_side_by_side(services, tmp_path):
    service, store = serve_all(services, "--watch", tmp_path / "inbox", "--quiet-s", 0.2)
    write_samples(tmp_path / "inbox" / "a.csv", FLIGHT.table())
    run("simulate", "--url", service.url, "--engines", 2, "--flights", 1, "--speed", 3000)
    wait_until(lambda: len(store.read_history()) == 6, "three flights")
    assert store.read_history()["flags"].to_pylist() == [[]] * 6
