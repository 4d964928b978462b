"""Posts of live samples. Those that come together are parsed together, and share one durable write."""

import asyncio
import time
from collections.abc import Sequence

from fastapi.concurrency import run_in_threadpool

from rotorlife.operations import WithSerials
from rotorlife_services.common.metrics import count_ingested
from rotorlife_services.common.sink import Sink
from rotorlife_services.ingest._messages import take_messages

_MOST_AT_ONCE = 500
_GATHER_S = 0.001


class LivePosts:
    """For the server's event loop only."""

    def __init__(self, sink: Sink, with_serials: WithSerials) -> None:
        self._sink, self._with_serials = sink, with_serials
        self._waiting: list[tuple[bytes, asyncio.Future[int]]] = []
        self._worker: asyncio.Task[None] | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    async def store(self, body: bytes) -> int:
        """Return the number of its samples, once they are durable."""
        began_s, stored = time.monotonic(), asyncio.get_running_loop().create_future()
        self._waiting.append((body, stored))
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._store_waiting())
        rows: int = await stored
        count_ingested(rows, began_s)
        return rows

    async def store_alone(self, body: bytes) -> int:
        """For a large body, which would keep the small ones waiting."""
        began_s = time.monotonic()
        (outcome,) = await run_in_threadpool(self._outcomes, [body])
        if isinstance(outcome, Exception):
            raise outcome
        count_ingested(outcome, began_s)
        return outcome

    async def _store_waiting(self) -> None:
        while self._waiting:
            await self._gather()
            lot, self._waiting = self._waiting[:_MOST_AT_ONCE], self._waiting[_MOST_AT_ONCE:]
            outcomes: Sequence[int | Exception]
            try:
                outcomes = await run_in_threadpool(self._outcomes, [body for body, _ in lot])
            except Exception as error:
                outcomes = [error] * len(lot)
            for (_, stored), outcome in zip(lot, outcomes, strict=True):
                if not stored.cancelled():
                    stored.set_exception(outcome) if isinstance(outcome, Exception) else stored.set_result(outcome)

    async def _gather(self) -> None:
        """A lot costs about the same whatever its size, so wait for as long as more posts keep coming at once."""
        waiting = 0
        while waiting < len(self._waiting) < _MOST_AT_ONCE:
            waiting = len(self._waiting)
            await asyncio.sleep(_GATHER_S)

    def _outcomes(self, bodies: list[bytes]) -> list[int | Exception]:
        taken = take_messages(bodies, self._with_serials, "body")
        if len(taken.samples):
            self._sink.send_live(taken.samples)
        return [taken.failures.get(place, rows) for place, rows in enumerate(taken.rows.tolist())]
