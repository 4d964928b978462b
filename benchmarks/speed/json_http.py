"""Small posts to `serve all`, beside a FastAPI route that only reads the body. The clients share the two cores."""

import asyncio
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import httpx
from speed.json_messages import SAMPLES_EACH, messages
from speed.measure import Figure

from support.flights import CHECK_PATH
from support.processes import Services, free_port, wait_until

TARGET = 0.25
AIRCRAFT = 2000
WARM_UP_S, SECONDS = 5, 30

_PEER = """
import sys, fastapi, uvicorn
app = fastapi.FastAPI()
@app.post("/v1/samples")
async def read(request: fastapi.Request):
    return {"bytes": len(await request.body())}
uvicorn.run(app, port=int(sys.argv[1]), log_level="error")
"""


async def posts(port: int, clients: int, seconds: float, bodies: Iterator[tuple[int, bytes]]) -> int:
    """How many were answered with 200. Each client keeps its connection, and never rests."""
    until_s = time.monotonic() + seconds

    async def client() -> int:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        answered = 0
        while time.monotonic() < until_s:
            body = next(bodies)[1]
            writer.write(b"POST /v1/samples HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body))
            answer = await reader.readuntil(b"}")
            assert answer.startswith(b"HTTP/1.1 200"), answer
            answered += 1
        writer.close()
        return answered

    return sum(await asyncio.gather(*(client() for _ in range(clients))))


def per_second(port: int, clients: int, seconds: float) -> tuple[float, int]:
    """The rate once it is warm, and the number of all posts."""
    bodies = messages(AIRCRAFT)
    first, began_s = asyncio.run(posts(port, clients, WARM_UP_S, bodies)), time.monotonic()
    later = asyncio.run(posts(port, clients, seconds, bodies))
    return later / (time.monotonic() - began_s), first + later


def ours(clients: int) -> float:
    with tempfile.TemporaryDirectory() as folder, closing(Services(Path(folder))) as services:
        service = services.start("serve", "all", "--store", f"{folder}/store", "--profile", CHECK_PATH).wait_ready()
        rate, posted = per_second(service.port, clients, SECONDS)
        stored = 'rotorlife_samples_total{stage="store"}'
        wait_until(lambda: service.metric(stored) == posted * SAMPLES_EACH, "the archive", timeout_s=15)
        return rate


def bare(clients: int) -> float:
    def answers() -> bool:
        try:
            return httpx.post(f"http://127.0.0.1:{port}/v1/samples", trust_env=False).is_success
        except httpx.TransportError:
            return False

    with subprocess.Popen([sys.executable, "-c", _PEER, str(port := free_port())]) as peer:
        try:
            wait_until(answers, "the peer")
            return per_second(port, clients, SECONDS / 3)[0]
        finally:
            peer.kill()


def figures() -> Iterator[Figure]:
    for clients in (14, 200):
        rate, peer = ours(clients), bare(clients)
        yield Figure(
            f"`POST /v1/samples` to `serve all`, {clients} clients",
            f"{rate:,.0f} a second, or {rate * SAMPLES_EACH:,.0f} engines",
            f"FastAPI reading the body, {peer:,.0f}",
            f"{rate / peer:.2f}×",
            f"{TARGET}×",
            rate >= TARGET * peer,
        )
