"""The HTTP routes of the ingest stage. Success means that the samples are durable."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.formats import ReadOptions, parse_start
from rotorlife.operations import WithSerials, staged, warning_on
from rotorlife.store import Store
from rotorlife_services.common import logs as log
from rotorlife_services.common.access import BearerGuard
from rotorlife_services.common.metrics import REFUSALS
from rotorlife_services.common.service import STALLED_AFTER_S
from rotorlife_services.common.sink import Sink, UnavailableError, as_named
from rotorlife_services.ingest._bodies import SMALL_BYTES, Bodies, too_busy
from rotorlife_services.ingest._handing_on import hand_on
from rotorlife_services.ingest._posts import LivePosts

_MOST_POSTS_WAITING = 2000
_UNNAMED = "unnamed-upload"
_FOR_ITS_CONTENT = (400, 413, 415)
_FAILURES: dict[int | str, dict[str, Any]] = {
    400: {"description": "Refused, and nothing was kept. `detail` names the line and the cause."},
    401: {"description": "The bearer token is missing or wrong."},
    408: {"description": "The body stopped coming, or came too slowly."},
    413: {"description": "The body is too large, before or after decompression."},
    429: {"description": "Too many requests at once. Send it again after Retry-After."},
    503: {"description": "The samples could not be made durable. Send them again after Retry-After."},
}


@dataclass(frozen=True)
class HttpLimits:
    samples_bytes: int
    recording_bytes: int
    requests_at_once: int
    """Large ones that have arrived whole. Small posts share their work, and many more may wait."""
    stalled_after_s: float = STALLED_AFTER_S


class Accepted(BaseModel):
    samples: int
    note: str | None = None
    """Why a recording does not count as it reads: it was retracted, say, or the engine never ran."""


def _body(*media_types: str) -> dict[str, Any]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}} for media_type in media_types}
    return {"requestBody": {"required": True, "content": content}}


def ingest_routes(
    sink: Sink,
    defaults: ReadOptions,
    token: str | None,
    limits: HttpLimits,
    with_serials: WithSerials = as_named,
    store: Store | None = None,
) -> APIRouter:
    """With `store`, a recording that it has is noticed before it is parsed."""
    at_work, posts = 0, LivePosts(sink, with_serials)
    bodies = Bodies(limits.requests_at_once * max(limits.recording_bytes, limits.samples_bytes), limits.stalled_after_s)

    @contextmanager
    def in_a_place() -> Iterator[None]:
        nonlocal at_work
        if at_work >= limits.requests_at_once:
            raise too_busy()
        at_work += 1
        try:
            yield
        finally:
            at_work -= 1

    router = APIRouter(prefix="/v1", dependencies=[Depends(BearerGuard(token))], responses=_FAILURES)

    @router.post("/samples", openapi_extra=_body("application/x-ndjson", "text/csv"), response_model_exclude_none=True)
    async def post_samples(request: Request) -> Accepted:
        """The next samples of a live feed, as JSON Lines or CSV: `engine`, `time`, `n2_pct`, `egt_c`, `tat_c`."""
        with _failures_as_answers():
            async with bodies.received(request, limits.samples_bytes, on_disk=False) as body:
                if body.size_bytes > SMALL_BYTES:
                    with in_a_place():
                        return Accepted(samples=await posts.store_alone(body.file.read()))
                if len(posts) >= _MOST_POSTS_WAITING:
                    raise too_busy()
                return Accepted(samples=await posts.store(body.file.read()))

    @router.post("/recordings", openapi_extra=_body("application/octet-stream"), response_model_exclude_none=True)
    async def post_recording(
        request: Request,
        name: Annotated[str | None, Query(max_length=255, description="The file's name.")] = None,
        aircraft: Annotated[str | None, Query(description="Engines without a serial become TAIL-1, TAIL-2...")] = None,
        start: Annotated[str | None, Query(description="When a recording with relative time began.")] = None,
    ) -> Accepted:
        """One whole recording, in any format that `rotorlife ingest` reads: as the body, or as the file of a form."""
        try:
            options = replace(
                defaults, aircraft=aircraft or defaults.aircraft, start=parse_start(start) if start else None
            )
        except ConfigError as error:
            raise HTTPException(400, str(error)) from None
        with _failures_as_answers():
            async with bodies.received(request, limits.recording_bytes, on_disk=True) as body:
                path, name = Path(body.file.name), name or body.file_name or _UNNAMED
                with in_a_place():
                    return await run_in_threadpool(_take_recording, sink, store, with_serials, path, options, name)

    return router


@contextmanager
def _failures_as_answers() -> Iterator[None]:
    try:
        yield
    except HTTPException as error:
        if error.status_code in _FOR_ITS_CONTENT:
            _note_refusal(error.detail)
        raise
    except InputRefusedError as error:
        _note_refusal(str(error))
        raise HTTPException(400, str(error)) from None
    except (UnavailableError, ConfigError, OSError) as error:
        log.warning("request not stored", reason=str(error))
        raise HTTPException(503, "the samples could not be stored; send them again", {"Retry-After": "5"}) from None


def _note_refusal(reason: str) -> None:
    REFUSALS.labels("http").inc()
    log.warning("request refused", reason=reason)


def _take_recording(
    sink: Sink, store: Store | None, with_serials: WithSerials, path: Path, options: ReadOptions, name: str
) -> Accepted:
    began_s = time.monotonic()
    with staged(path, options, with_serials, name, store=store) as recording:
        if any(engine.startswith(_UNNAMED) for engine in recording.spans.engine):
            raise InputRefusedError("the recording names neither its engines nor its aircraft; add ?aircraft=TAIL")
        hand_on(recording, sink, name, began_s)
    if recording.entry is None:
        return Accepted(samples=0, note=recording.skipped)
    return Accepted(samples=recording.rows, note=warning_on(store, recording.entry) if store else None)
