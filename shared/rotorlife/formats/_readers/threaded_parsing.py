"""Parsing the next blocks of a large file in threads, while the last ones are being checked."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from rotorlife.formats import _limits as limits

Parsed = TypeVar("Parsed")

_THREADS = 2
# About one window of rows.
_BLOCKS_AHEAD = 5
# Smaller files are read several at a time, and a new thread would only have to fetch new memory.
_SMALLEST_BYTES = 16 * limits.MIB


def parse_in_threads(blocks: Iterator[bytes], parse: Callable[[bytes], Parsed]) -> Iterator[tuple[bytes, Parsed]]:
    """Each block with what `parse` makes of it, in order. Small input starts no thread."""
    coming: deque[tuple[bytes, Future[Parsed]]] = deque()
    size_bytes = 0
    with ThreadPoolExecutor(_THREADS) as pool:
        for block in blocks:
            if (size_bytes := size_bytes + len(block)) < _SMALLEST_BYTES:
                yield block, parse(block)
                continue
            coming.append((block, pool.submit(parse, block)))
            if len(coming) > _BLOCKS_AHEAD:
                yield coming[0][0], coming.popleft()[1].result()
        for block, parsed in coming:
            yield block, parsed.result()
