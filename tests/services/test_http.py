"""The ingest routes in this process, before a sink that the test holds up."""

import asyncio
import socket
import threading

import httpx
from fastapi import FastAPI

from rotorlife.formats import ReadOptions
from rotorlife_services.common.service import listen
from rotorlife_services.ingest.http import HttpLimits, ingest_routes
from support.commands import as_csv
from support.flights import short_flight

SMALL, LARGE = as_csv(short_flight()[:10].table()), as_csv(short_flight().then(short_flight()).table())


class SlowDisk:
    def __init__(self):
        self.writes, self.is_writing, self.may_finish = [], threading.Event(), threading.Event()

    def send_live(self, samples):
        self.is_writing.set()
        assert self.may_finish.wait(60)
        self.writes.append(len(samples))


def posted_during_a_write(first, others):
    disk, app = SlowDisk(), FastAPI()
    app.include_router(ingest_routes(disk, ReadOptions(), None, HttpLimits(10**6, 10**6, requests_at_once=1)))

    async def post_all():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://test") as client:
            posts = [asyncio.create_task(client.post("/v1/samples", content=first))]
            await asyncio.to_thread(disk.is_writing.wait, 60)
            posts += [asyncio.create_task(client.post("/v1/samples", content=body)) for body in others]
            for _ in range(200):
                await asyncio.sleep(0)
            assert 200 not in [post.result().status_code for post in posts if post.done()]
            disk.may_finish.set()
            return await asyncio.gather(*posts)

    return asyncio.run(post_all()), disk.writes


def test_small_posts_share_a_write_and_are_answered_only_after_it():
    answers, writes = posted_during_a_write(SMALL, [SMALL] * 30)
    assert ([answer.status_code for answer in answers], writes) == ([200] * 31, [10, 300])


def test_too_many_large_requests_at_once_are_told_to_come_back():
    (first, second), _ = posted_during_a_write(LARGE, [LARGE])
    assert (first.status_code, second.status_code, second.headers["retry-after"]) == (200, 429, "1")


def test_answers_on_a_kept_connection_are_not_held_back():
    with listen("127.0.0.1", 0) as listener, socket.create_connection(listener.getsockname()):
        connection, _ = listener.accept()
        with connection:
            assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
