"""Reading the next small files on all cores, while the last ones are being stored."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from pathlib import Path

from rotorlife.cores import usable_cores
from rotorlife.formats import Readers
from rotorlife.operations._staging import Recording

Staged = AbstractContextManager[Recording]
_Coming = Future[tuple[ExitStack, Recording]]

# A larger file keeps the cores busy by itself, and two at once would double the memory.
_LARGEST_BYTES = 16 << 20
_MOST_THREADS, _FILES_AHEAD, _MOST_BYTES_AHEAD = 3, 32, 128 << 20


def read_ahead(files: Sequence[Path], stage: Callable[[int, Readers], Staged]) -> Iterator[Staged]:
    """`stage(n, readers)` for each file in order. A refusal is raised on entering it, as if it were read only then."""
    coming: deque[tuple[_Coming, int]] = deque()
    with closing(Readers()) as readers, ThreadPoolExecutor(usable_cores(_MOST_THREADS)) as pool:
        try:
            for number, size_bytes in enumerate(map(_size_bytes, files)):
                is_alone = size_bytes > _LARGEST_BYTES or len(files) == 1
                while coming and (
                    is_alone or len(coming) >= _FILES_AHEAD or sum(size for _, size in coming) > _MOST_BYTES_AHEAD
                ):
                    yield _once_read(coming.popleft()[0])
                if is_alone:
                    yield stage(number, readers)
                else:
                    coming.append((pool.submit(_entered, stage(number, readers)), size_bytes))
            while coming:
                yield _once_read(coming.popleft()[0])
        finally:
            for read in [read for read, _ in coming if not read.cancel() and not read.exception()]:
                read.result()[0].close()


def _size_bytes(path: Path) -> int:
    """Roughly, once it is unpacked."""
    with suppress(OSError):
        is_plain = path.suffix.lower() not in (".gz", ".bz2", ".xz", ".zip", ".parquet")
        return path.stat().st_size * (1 if is_plain else 10)
    return 0


def _entered(staged: Staged) -> tuple[ExitStack, Recording]:
    stack = ExitStack()
    return stack, stack.enter_context(staged)


@contextmanager
def _once_read(read: _Coming) -> Iterator[Recording]:
    stack, recording = read.result()
    with stack:
        yield recording
