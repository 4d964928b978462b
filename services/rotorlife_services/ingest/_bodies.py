"""Request bodies, within a size limit before and after decompression."""

import asyncio
import gzip
import tempfile
import zlib
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import IO, NamedTuple

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 20
_STALLED_AFTER_S = 60


class Body(NamedTuple):
    path: Path
    file_name: str | None


@asynccontextmanager
async def received(request: Request, limit_bytes: int) -> AsyncIterator[Body]:
    """The body, or the one file of a form, unpacked into a temporary file."""
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise HTTPException(415, f"Content-Encoding {encoding} is not supported; use gzip or none")
    _check_size(int(request.headers.get("content-length", 0)), limit_bytes)
    with tempfile.SpooledTemporaryFile(_CHUNK_BYTES) as raw, tempfile.NamedTemporaryFile() as unpacked:
        file_name = None
        if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            file_name = await _unpack_form(request, unpacked, limit_bytes)
        else:
            async for chunk in _chunks(request, limit_bytes):
                raw.write(chunk)
            await run_in_threadpool(_unpack, raw, unpacked, limit_bytes)
        yield Body(Path(unpacked.name), file_name)


async def _chunks(request: Request, limit_bytes: int) -> AsyncGenerator[bytes, None]:
    size, stream = 0, request.stream()
    while True:
        try:
            async with asyncio.timeout(_STALLED_AFTER_S):
                chunk = await anext(stream, None)
        except (TimeoutError, ClientDisconnect):
            raise HTTPException(408, "the body stopped coming; nothing of it was kept") from None
        if chunk is None:
            return
        size += len(chunk)
        _check_size(size, limit_bytes)
        yield chunk


async def _unpack_form(request: Request, target: IO[bytes], limit_bytes: int) -> str | None:
    try:
        form = await MultiPartParser(request.headers, _chunks(request, limit_bytes), max_files=1, max_fields=0).parse()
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
