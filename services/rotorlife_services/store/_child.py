"""A call in a child process, for work that would keep the samples waiting for the interpreter, or take much memory."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

from rotorlife.errors import RotorlifeError

Result = TypeVar("Result")

# multiprocessing would import the caller's main module again, and its workers outlive a parent that is killed.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _answer; _answer(int(sys.argv[1]))"


def in_child(call: Callable[[], Result]) -> Result:
    """The call and its result are pickled. It must bear being killed, since it ends when this process does."""
    lifeline, held_end = os.pipe()
    try:
        command = [sys.executable, "-c", _PROGRAM, str(lifeline), *map(str, sys.path)]
        child = subprocess.run(command, input=pickle.dumps(call), capture_output=True, pass_fds=[lifeline])
    finally:
        os.close(lifeline)
        os.close(held_end)
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip()
        raise ChildProcessError(f"its process ended with status {child.returncode}. {said}".strip())
    answer: Result | Exception = pickle.loads(child.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _answer(lifeline: int) -> None:
    threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()
    call = pickle.load(sys.stdin.buffer)
    try:
        answer = call()
    except (RotorlifeError, OSError) as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(1)
