"""The read-only pages and JSON routes. docs/pages.md describes them."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, TypeVar
from urllib.parse import parse_qs, quote

import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse

from rotorlife.errors import InputRefusedError, RotorlifeError, unknown_engine
from rotorlife.forecast import PlanBy, plan_of, remaining_life, status_of, trend_row
from rotorlife.report import FleetQuery, Shown, Site, message_page
from rotorlife.store import Store
from rotorlife.store.listings import runs_of
from rotorlife_services.common.access import COOKIE, LOGGED_IN_S, ReaderGuard
from rotorlife_services.common.fleet_file import FleetFile
from rotorlife_services.common.rows import rows_of
from rotorlife_services.store.monitor import Monitor

Result = TypeVar("Result")

_HEADERS = {"Cache-Control": "no-store", "X-Frame-Options": "DENY", "X-Content-Type-Options": "nosniff"}
_KEPT_S = 60
_MOST_ENGINES_OF_FLIGHTS = 20
_MOST_FORM_BYTES = 4096


class Sites:
    """The monitor's figures where it keeps them, and otherwise some that are worked out when they are asked for."""

    def __init__(self, store: Store, fleet_file: FleetFile, monitor: Monitor) -> None:
        self._store, self._fleet_file, self._monitor = store, fleet_file, monitor
        self._site: Site | None = None
        # One thread of its own, so that however many people look, the samples keep theirs.
        self._thread = ThreadPoolExecutor(1)

    async def answer(self, work: Callable[[Site], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(lambda: work(self._latest())))

    def _latest(self) -> Site:
        if figures := self._monitor.figures():
            if self._site is None or self._site.life is not figures.life:
                self._site = Site(self._store, *figures)
        elif self._site is None or time.time() - self._site.worked_out_s > _KEPT_S:
            fleet = self._fleet_file.fleet
            self._site = Site(self._store, fleet, remaining_life(self._store, fleet, with_health=True), time.time())
        return self._site


def page_routes(sites: Sites, guard: ReaderGuard) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    async def shown(request: Request, render: Callable[[Site], str]) -> Response:
        try:
            await guard(request)
            return _html(200, await sites.answer(render))
        except HTTPException as error:
            asks = error.status_code == 401
            message = "Give the token that the service was started with." if asks else error.detail
            return _html(error.status_code, message_page("Log in" if asks else "Not allowed", message, asks))
        except InputRefusedError as error:
            return _html(404, message_page("Not found", str(error)))
        except RotorlifeError as error:
            return _html(503, message_page("No figures", str(error)))

    @router.get("/")
    async def fleet(
        request: Request, q: str = "", show: Shown = "all", page: Annotated[int, Query(ge=1)] = 1
    ) -> Response:
        return await shown(request, lambda site: site.fleet_page(FleetQuery(q, show, page)))

    @router.get("/plan")
    async def plan(request: Request) -> Response:
        return await shown(request, Site.plan_page)

    @router.get("/engines/{serial:path}")
    async def engine(request: Request, serial: str) -> Response:
        return await shown(request, lambda site: site.engine_page(serial))

    @router.get("/parts/{serial:path}")
    async def part(request: Request, serial: str) -> Response:
        return await shown(request, lambda site: site.part_page(serial))

    async def log_in(request: Request) -> Response:
        """The form posts to the page that was asked for."""
        form = b""
        async for chunk in request.stream():
            if len(form := form + chunk) > _MOST_FORM_BYTES:
                raise HTTPException(413, "this is no token")
        if (cookie := guard.cookie_for(parse_qs(form.decode(errors="replace")).get("token", [""])[0].strip())) is None:
            return _html(401, message_page("Log in", "That is not the service's token.", asks_for_token=True))
        answer = RedirectResponse(f"{quote(request.scope['path'])}?{request.url.query}".rstrip("?"), 303)
        answer.set_cookie(COOKIE, cookie, LOGGED_IN_S, httponly=True, secure=request.url.scheme == "https")
        return answer

    for path in ("/", "/plan", "/engines/{serial:path}", "/parts/{serial:path}"):
        router.add_api_route(path, log_in, methods=["POST"])
    return router


def _html(status: int, page: str) -> Response:
    return HTMLResponse(page, status, _HEADERS | ({"WWW-Authenticate": "Bearer"} if status == 401 else {}))


def listing_routes(sites: Sites, guard: ReaderGuard) -> APIRouter:
    """Each answers with the rows that its command prints with `--format json`."""
    router = APIRouter(prefix="/v1", dependencies=[Depends(guard)])

    async def listed(engine: str | None, table_of: Callable[[Site], pd.DataFrame]) -> Response:
        def answer(site: Site) -> Response:
            if engine is not None and engine not in site.life.engines.index and engine not in site.store.engines():
                raise HTTPException(404, str(unknown_engine(site.store.path.name, engine)))
            return JSONResponse(
                rows_of(table_of(site)), headers=_HEADERS | {"Age": f"{time.time() - site.worked_out_s:.0f}"}
            )

        try:
            return await sites.answer(answer)
        except RotorlifeError as error:
            raise HTTPException(503, str(error)) from error

    @router.get("/status", summary="Each part's damage and remaining life, the most urgent first")
    async def status(engine: str | None = None) -> Response:
        return await listed(engine, lambda site: status_of(site.life, engine))

    @router.get("/flights", summary="Each run, with its damage and flags")
    async def flights(engine: str | None = None) -> Response:
        def runs(site: Site) -> pd.DataFrame:
            if engine is None and len(site.life.engines) > _MOST_ENGINES_OF_FLIGHTS:
                raise HTTPException(400, f"a fleet of over {_MOST_ENGINES_OF_FLIGHTS} engines needs ?engine=SERIAL")
            return runs_of(site.store.read_history(engine))

        return await listed(engine, runs)

    @router.get("/plan", summary="Each engine's next shop visit")
    async def plan(by: PlanBy = "engine", run_flights: Annotated[int | None, Query(ge=0)] = None) -> Response:
        return await listed(
            None, lambda it: plan_of(it.life, it.fleet.plan.run_flights if run_flights is None else run_flights, by)
        )

    @router.get("/trend", summary="Each engine's EGT margin, and its steps, drifts and suspect probes")
    async def trend(engine: str | None = None) -> Response:
        def rows(site: Site) -> pd.DataFrame:
            return pd.DataFrame(
                trend_row(it, site.life.condition) for it in ([engine] if engine else site.store.engines())
            )

        return await listed(engine, rows)

    return router
