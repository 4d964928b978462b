"""Runs a reader in a child process, because native parsers can crash, hang or eat all memory on a damaged file.

A child is kept for the next file and ends when its parent does. multiprocessing is not used: it would import the
caller's main module again, and it is closed to daemon processes.
"""

import atexit
import faulthandler
import os
import pickle
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from rotorlife.errors import InputRefusedError
from rotorlife.formats import _limits as limits
from rotorlife.formats._source import Source

Child = subprocess.Popen[bytes]
Reader = Callable[[Source], Iterator[pa.Table]]

_CHILD_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# By process id, so that a forked process never talks to its parent's children.
_idle_children: dict[int, list[Child]] = defaultdict(list)


def read_isolated(reader: Reader, source: Source) -> Iterator[pa.Table]:
    """What `reader(source)` gives, or a refusal if it dies or overruns its time."""
    time_limit_s = limits.PARSER_BASE_TIME_S + limits.PARSER_TIME_S_PER_MIB * source.path.stat().st_size / limits.MIB
    request = (reader, replace(source, content=source.path.absolute(), all_findings=[]), time_limit_s)
    # A child that has read a damaged file may die of it later, so only a new child's death counts against this one.
    used_child = _idle_child()
    answer = (used_child and _ask(used_child, request)) or _ask(_new_child(), request)
    if answer is None:
        cause = f"the parser crashed, or needed over {time_limit_s:.0f} s or too much memory"
        raise source.damaged(source.findings.format, cause)
    tables, refusal, findings, part_findings = answer
    vars(source.findings).update(vars(findings))
    source.all_findings.extend(part_findings)
    if refusal:
        raise refusal
    yield from tables


def _ask(child: Child, request: object) -> Any:
    """The child's answer, or None if it died."""
    assert child.stdin
    assert child.stdout
    try:
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        answer = pickle.load(child.stdout)
    except BaseException as error:
        _stop(child)
        if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
            return None
        raise
    _idle_children[os.getpid()].append(child)
    return answer


def _idle_child() -> Child | None:
    try:
        return _idle_children[os.getpid()].pop()
    except IndexError:
        return None


def _new_child() -> Child:
    return subprocess.Popen(
        [sys.executable, "-c", _CHILD_PROGRAM, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Thread stacks and buffers count towards the memory limit, and there would be one for each core.
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )


def _stop(child: Child) -> None:
    child.kill()
    with suppress(OSError), child:
        child.wait()


@atexit.register
def _stop_idle_children() -> None:
    for child in _idle_children.pop(os.getpid(), []):
        _stop(child)


def serve() -> None:
    """The child's side: answer requests until standard input closes."""
    # Whatever a library prints must not get into the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _limit_resources()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        reader, source, time_limit_s = pickle.load(sys.stdin.buffer)
        # Its watchdog is a native thread, which fires even while native code holds the interpreter.
        faulthandler.dump_traceback_later(time_limit_s, exit=True)
        tables, refusal = [], None
        try:
            tables = list(reader(source))
        except InputRefusedError as error:
            refusal = error
        except Exception as error:  # These parsers report damage with every kind of exception.
            refusal = source.damaged(source.findings.format, str(error) or type(error).__name__)
        faulthandler.cancel_dump_traceback_later()
        pickle.dump((tables, refusal, source.findings, source.all_findings), answers)
        answers.flush()
        del tables


def _limit_resources() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # It fails if a lower limit is in force already.
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (limits.MAX_PARSER_MEMORY_BYTES,) * 2)
