"""A service's process: its tasks, its HTTP server, its health, and a clean stop."""

import asyncio
import gc
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import uvicorn
from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from uvicorn.protocols.http.h11_impl import H11Protocol

from rotorlife.errors import ConfigError, RotorlifeError
from rotorlife_services.common import logs as log
from rotorlife_services.common.metrics import TASK_IDLE, TASK_READY

_STOP_WITHIN_S = 20
_HUNG_AFTER_S = 900
STALLED_AFTER_S = 30
_MOST_NEW_OBJECTS, _WHOLE_HEAP_EVERY_S = 100_000, 60


@dataclass
class Pulse:
    """How a task shows its state, and learns that it should stop."""

    stop: threading.Event = field(default_factory=threading.Event)
    ready: bool = False
    beat_s: float = field(default_factory=time.monotonic)

    def beat(self, ready: bool) -> None:
        self.ready, self.beat_s = ready, time.monotonic()


Task = Callable[[Pulse], None]


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise ConfigError(
            f"cannot listen on {host} port {port} ({error.strerror}); choose another with --port"
        ) from error
    # Connections inherit it. Without it, each answer on a kept connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _impatient_protocol(stalled_after_s: float) -> type[asyncio.Protocol]:
    class Impatient(H11Protocol):
        """uvicorn would wait for ever for a request's headers, or for the rest of a body that was refused."""

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._close_if_still_after(object())

        def _close_if_still_after(self, finished: object) -> None:
            is_between_requests = self.cycle is None or self.cycle.response_complete
            if is_between_requests and self.cycle is finished:
                self.transport.close()
            else:
                last = self.cycle if is_between_requests else object()
                self._timer = self.loop.call_later(stalled_after_s, self._close_if_still_after, last)

        def connection_lost(self, exc: Exception | None) -> None:
            self._timer.cancel()
            super().connection_lost(exc)

    return Impatient


def run_service(
    name: str,
    app: FastAPI,
    listener: socket.socket,
    tasks: Mapping[str, Task],
    stalled_after_s: float = STALLED_AFTER_S,
) -> int:
    """Run until a signal comes or a task fails, and return the exit status."""
    pulses = {task: Pulse() for task in tasks}
    _add_probes(app, pulses)
    config = uvicorn.Config(
        app,
        http=_impatient_protocol(stalled_after_s),
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=_STOP_WITHIN_S,
    )
    server = uvicorn.Server(config)
    stopping, failures = threading.Event(), []

    def guarded(work: Callable[[], None]) -> threading.Thread:
        def run() -> None:
            try:
                work()
            except BaseException as error:
                failures.append(error)
                log.error(str(error), None if isinstance(error, RotorlifeError) else error)
            stopping.set()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    log.info("started", service=name, host=host, port=port, pid=os.getpid(), url=url)
    workers = [guarded(partial(tasks[task], pulse)) for task, pulse in pulses.items()]
    http = guarded(partial(server.run, [listener]))
    _collect_garbage_until(stopping)

    # Requests in flight still need the tasks, so the server goes first.
    deadline_s = time.monotonic() + _STOP_WITHIN_S
    server.should_exit = True
    http.join(_STOP_WITHIN_S / 2)
    for pulse in pulses.values():
        pulse.stop.set()
    for worker in workers:
        worker.join(max(0, deadline_s - time.monotonic()))
    log.info("stopped", service=name)
    return 0 if not failures else 2 if isinstance(failures[0], ConfigError) else 1


def _collect_garbage_until(stopping: threading.Event) -> None:
    """By the clock. Python would take requests that wait for a write for long-lived, and keep searching all objects."""
    gc.set_threshold(_MOST_NEW_OBJECTS)
    for second in count(1):
        if stopping.wait(1):
            return
        gc.collect(1 if second % _WHOLE_HEAP_EVERY_S else 2)


def _add_probes(app: FastAPI, pulses: Mapping[str, Pulse]) -> None:
    def answer(checks: dict[str, bool]) -> Response:
        return JSONResponse(checks, 200 if all(checks.values()) else 503)

    @app.get("/healthz", summary="Whether every task is making progress")
    async def healthz() -> Response:
        return answer({task: time.monotonic() - pulse.beat_s < _HUNG_AFTER_S for task, pulse in pulses.items()})

    @app.get("/readyz", summary="Whether every task can reach what it needs")
    async def readyz() -> Response:
        return answer({task: pulse.ready for task, pulse in pulses.items()})

    @app.get("/metrics", summary="Prometheus metrics")
    def metrics() -> Response:
        for task, pulse in pulses.items():
            TASK_READY.labels(task).set(pulse.ready)
            TASK_IDLE.labels(task).set(time.monotonic() - pulse.beat_s)
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)
