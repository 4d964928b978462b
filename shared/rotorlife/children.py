"""Calls in a child process: for work that may crash, takes much memory, or would hold the interpreter's lock.

multiprocessing is not used. It would import the caller's main module again, it is closed to daemon processes, and its
workers outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, BinaryIO, TypeVar

from rotorlife.errors import RotorlifeError

Item = TypeVar("Item")

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
# Libraries would start a thread for each core, whose stacks and buffers count towards a limit on memory.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Child:
    """Takes one call at a time. Calls and results are pickled. It ends when its parent does, even within a call."""

    def __init__(self, environment: dict[str, str] | None = None) -> None:
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
            env=os.environ | (environment or {}),
        )

    @property
    def is_closed(self) -> bool:
        return self._complaints.closed

    def items_of(self, call: Callable[[], Iterable[Item]]) -> Iterator[Item]:
        """What the call yields, or the RotorlifeError or OSError that it raises. If the child dies, ChildProcessError.

        A child that has died is closed, and so is one whose items are not all taken.
        """
        requests, answers = self._process.stdin, self._process.stdout
        assert requests
        assert answers
        try:
            pickle.dump(pickle.dumps(call), requests)
            requests.flush()
            while isinstance(answer := pickle.load(answers), list):
                yield from answer
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise self._death() from error
        except BaseException:
            self.close()
            raise
        if answer is not None:
            raise answer

    def result_of(self, call: Callable[[], Item]) -> Item:
        """Like `items_of`, for a call that returns one thing."""
        (result,) = self.items_of(partial(_as_one_item, call))
        return result

    def close(self) -> None:
        self._process.kill()
        self._complaints.close()
        with suppress(OSError), self._process:
            self._process.wait()

    def _death(self) -> ChildProcessError:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._complaints.seek(0)
        said = self._complaints.read().decode(errors="replace").strip()
        self.close()
        return ChildProcessError(f"its process ended with status {self._process.returncode}. {said}".strip())


def in_child(call: Callable[[], Item]) -> Item:
    """The result of the call in a new child, whose memory is then given back."""
    with closing(Child()) as child:
        return child.result_of(call)


def _as_one_item(call: Callable[[], Item]) -> list[Item]:
    return [call()]


def _serve() -> None:
    """The child's side. It answers with a list for each item, and then with None or the error."""
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=[os.fdopen(os.dup(0), "rb"), requests], daemon=True).start()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not get into the answers.
    while True:
        for answer in _answers(pickle.loads(requests.get())):
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


def _answers(call: Callable[[], Iterable[Item]]) -> Iterator[Any]:
    try:
        yield from ([item] for item in call())
    except (RotorlifeError, OSError) as error:
        yield error
    else:
        yield None


def _listen(parent: BinaryIO, requests: "SimpleQueue[bytes]") -> None:
    try:
        while True:
            requests.put(pickle.load(parent))
    finally:  # The parent has gone.
        os._exit(1)
