"""The HTTP routes of the ingest stage. Success means that the samples are durable."""

import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.formats import ReadOptions, parse_samples, parse_start
from rotorlife.operations import WithSerials, placed, staged, warning_on
from rotorlife.samples import SortedSamples
from rotorlife.store import Store
from rotorlife_services.common import logs as log
from rotorlife_services.common.metrics import REFUSALS, count_ingested
from rotorlife_services.common.sink import Sink, UnavailableError, as_named
from rotorlife_services.ingest._bodies import received
from rotorlife_services.ingest._handing_on import hand_on

_UNNAMED = "unnamed-upload"
_FOR_ITS_CONTENT = (400, 413, 415)
_FAILURES: dict[int | str, dict[str, Any]] = {
    400: {"description": "Refused, and nothing was kept. `detail` names the line and the cause."},
    401: {"description": "The bearer token is missing or wrong."},
    413: {"description": "The body is too large, before or after decompression."},
    429: {"description": "Too many requests at once. Send it again after Retry-After."},
    503: {"description": "The samples could not be made durable. Send them again after Retry-After."},
}


@dataclass(frozen=True)
class HttpLimits:
    samples_bytes: int
    recording_bytes: int
    requests_at_once: int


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
    in_flight = 0

    async def authorise(
        request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
    ) -> None:
        if token is None:
            # Any web page can make a browser post to loopback.
            if "origin" in request.headers and urlsplit(request.headers["origin"]).netloc != request.url.netloc:
                raise HTTPException(403, "requests from other sites' pages need a token")
        elif bearer is None or not secrets.compare_digest(bearer.credentials.encode(), token.encode()):
            raise HTTPException(401, "send the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})

    @asynccontextmanager
    async def admitted() -> AsyncIterator[None]:
        nonlocal in_flight
        if in_flight >= limits.requests_at_once:
            raise HTTPException(429, "too many requests at once", {"Retry-After": "1"})
        in_flight += 1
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
        finally:
            in_flight -= 1

    router = APIRouter(prefix="/v1", dependencies=[Depends(authorise)], responses=_FAILURES)

    @router.post("/samples", openapi_extra=_body("application/x-ndjson", "text/csv"), response_model_exclude_none=True)
    async def post_samples(request: Request) -> Accepted:
        """The next samples of a live feed, as JSON Lines or CSV: `engine`, `time`, `n2_pct`, `egt_c`, `tat_c`."""
        async with admitted(), received(request, limits.samples_bytes) as body:
            return await run_in_threadpool(_take_samples, sink, with_serials, body.path)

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
        async with admitted(), received(request, limits.recording_bytes) as body:
            return await run_in_threadpool(
                _take_recording, sink, store, with_serials, body.path, options, name or body.file_name or _UNNAMED
            )

    return router


def _note_refusal(reason: str) -> None:
    REFUSALS.labels("http").inc()
    log.warning("request refused", reason=reason)


def _take_samples(sink: Sink, with_serials: WithSerials, path: Path) -> Accepted:
    began_s = time.monotonic()
    samples = SortedSamples.of(parse_samples(path.read_bytes(), name="body")).thinned().to_table()
    sink.send_live(placed(samples, with_serials, "body"))
    count_ingested(len(samples), began_s)
    return Accepted(samples=len(samples))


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
