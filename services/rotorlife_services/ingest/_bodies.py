"""Request bodies, within a size limit before and after decompression."""

import asyncio
import gzip
import os
import tempfile
import time
import zlib
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from functools import partial
from typing import IO, NamedTuple

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 20
SMALL_BYTES = 1 << 16
# A client that trickles is stalled too. A satellite link is quicker than this.
_SLOWEST_BYTES_PER_S = 100


class Body(NamedTuple):
    file: IO[bytes]
    """Unpacked, and at its start. A small one is in memory."""
    size_bytes: int
    file_name: str | None


class Bodies:
    """A client holds no place while it sends, but only room for what it has sent."""

    def __init__(self, room_bytes: int, stalled_after_s: float) -> None:
        self._room_bytes, self._stalled_after_s = room_bytes, stalled_after_s

    @asynccontextmanager
    async def received(self, request: Request, limit_bytes: int, on_disk: bool) -> AsyncIterator[Body]:
        """The body, or the one file of a form."""
        encoding = request.headers.get("content-encoding", "identity").lower()
        if encoding not in ("identity", "gzip"):
            raise HTTPException(415, f"Content-Encoding {encoding} is not supported; use gzip or none")
        _check_size(int(request.headers.get("content-length", 0)), limit_bytes)
        with ExitStack() as stack:
            chunks, file_name = self._chunks(request, limit_bytes, stack), None
            new_file = tempfile.NamedTemporaryFile if on_disk else partial(tempfile.SpooledTemporaryFile, SMALL_BYTES)
            file: IO[bytes] = stack.enter_context(new_file())
            if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
                file_name = await _unpack_form(request, chunks, file, limit_bytes)
            else:
                async for chunk in chunks:
                    file.write(chunk)
                file.seek(0)
                if file.read(2) == _GZIP_MAGIC:
                    packed, file = file, stack.enter_context(new_file())
                    await run_in_threadpool(_unpack, packed, file, limit_bytes)
            size_bytes = file.seek(0, os.SEEK_END)
            file.seek(0)
            yield Body(file, size_bytes, file_name)

    async def _chunks(self, request: Request, limit_bytes: int, held: ExitStack) -> AsyncGenerator[bytes, None]:
        size, stream, began_s = 0, request.stream(), time.monotonic()

        def give_back() -> None:
            self._room_bytes += size

        held.callback(give_back)
        while True:
            behind_s = max(0.0, time.monotonic() - began_s - size / _SLOWEST_BYTES_PER_S)
            try:
                async with asyncio.timeout(self._stalled_after_s - behind_s):
                    chunk = await anext(stream, None)
            except (TimeoutError, ClientDisconnect):
                cause = "the body stopped coming, or came too slowly; nothing of it was kept"
                raise HTTPException(408, cause, {"Connection": "close"}) from None
            if chunk is None:
                return
            size, self._room_bytes = size + len(chunk), self._room_bytes - len(chunk)
            _check_size(size, limit_bytes)
            if self._room_bytes < 0 and size > SMALL_BYTES:
                raise too_busy()
            yield chunk


def too_busy() -> HTTPException:
    return HTTPException(429, "too many requests at once", {"Retry-After": "1"})


async def _unpack_form(
    request: Request, chunks: AsyncGenerator[bytes, None], target: IO[bytes], limit_bytes: int
) -> str | None:
    try:
        form = await MultiPartParser(request.headers, chunks, max_files=1, max_fields=0).parse()
    except (MultiPartException, ValueError) as error:
        raise HTTPException(
            400, f"a form must hold one file and nothing else; options go in the URL ({error})"
        ) from None
    try:
        for upload in form.values():
            if not isinstance(upload, str):
                await run_in_threadpool(_unpack, upload.file, target, limit_bytes)
                return upload.filename
        raise HTTPException(400, "the form holds no file")
    finally:
        await form.close()


def _unpack(source: IO[bytes], target: IO[bytes], limit_bytes: int) -> None:
    source.seek(0)
    is_packed = source.read(2) == _GZIP_MAGIC
    source.seek(0)
    reader = gzip.GzipFile(fileobj=source, mode="rb") if is_packed else source
    try:
        while chunk := reader.read(_CHUNK_BYTES):
            _check_size(target.tell() + len(chunk), limit_bytes)
            target.write(chunk)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise HTTPException(400, f"the body is damaged or cut gzip: {error}") from None
    target.flush()


def _check_size(size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise HTTPException(413, f"the body, unpacked, is over the limit of {limit_bytes:,} bytes; send it in parts")
