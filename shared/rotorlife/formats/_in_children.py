"""Reading many files on several cores. Threads gain little, since most steps of a reader hold the interpreter."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from threading import Lock

import pyarrow as pa

from rotorlife.children import ONE_THREAD, Child
from rotorlife.errors import InputRefusedError
from rotorlife.formats._options import ReadOptions
from rotorlife.formats._read import read_samples
from rotorlife.formats._source import printable

# A child takes most of a second to start, which a few files would not repay.
_FILES_BEFORE_CHILDREN = 16


class Readers:
    """For several threads at once. One of them reads in this process, and each other in a child."""

    def __init__(self) -> None:
        self._files, self._reading_here = count(), Lock()
        self._idle: list[Child] = []

    def read(
        self, path: Path, options: ReadOptions, name: str | None, on_remark: Callable[[str], None]
    ) -> Generator[pa.Table, None, None]:
        """As `read_samples` with all channels. The caller closes it."""
        call = partial(_tables_and_remarks, path, options, name)
        try:
            for item in self._items_of(call):
                if isinstance(item, str):
                    on_remark(item)
                else:
                    yield item
        except ChildProcessError as error:
            raise InputRefusedError(f"{name or path}: was not read ({printable(error, 160)}); send it again") from error

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _items_of(self, call: Callable[[], Iterator[pa.Table | str]]) -> Iterator[pa.Table | str]:
        if next(self._files) < _FILES_BEFORE_CHILDREN:
            yield from call()
        elif self._reading_here.acquire(blocking=False):
            try:
                yield from call()
            finally:
                self._reading_here.release()
        else:
            items = (child := self._child()).items_of(call)
            try:
                for item in items:  # noqa: UP028, since `yield from` would close the child along with this.
                    yield item
            finally:
                with suppress(InputRefusedError, ChildProcessError):
                    deque(items, maxlen=0)
                self._idle += [] if child.is_closed else [child]

    def _child(self) -> Child:
        try:
            return self._idle.pop()
        except IndexError:
            return Child(ONE_THREAD)


def _tables_and_remarks(path: Path, options: ReadOptions, name: str | None) -> Iterator[pa.Table | str]:
    remarks: list[str] = []
    yield from read_samples(path, options, name=name, on_remark=remarks.append, all_channels=True)
    yield from remarks
