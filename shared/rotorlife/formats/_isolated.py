"""Runs a reader in a child process, because native parsers can crash, hang or eat all memory on a damaged file.

A child is kept for the next file.
"""

import atexit
import faulthandler
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pyarrow as pa

from rotorlife.children import ONE_THREAD, Child
from rotorlife.errors import InputRefusedError
from rotorlife.formats import _limits as limits
from rotorlife.formats._source import Findings, Source

Reader = Callable[[Source], Iterator[pa.Table]]
# The tables or the refusal, and the findings of the source and of its parts.
_Answer = tuple[list[pa.Table], InputRefusedError | None, Findings, list[Findings]]

# By process id, so that a forked process never talks to its parent's children.
_idle_children: dict[int, list[Child]] = defaultdict(list)


def read_isolated(reader: Reader, source: Source) -> Iterator[pa.Table]:
    """What `reader(source)` gives, or a refusal if it dies or overruns its time."""
    time_limit_s = limits.PARSER_BASE_TIME_S + limits.PARSER_TIME_S_PER_MIB * source.path.stat().st_size / limits.MIB
    call = partial(_read, reader, replace(source, content=source.path.absolute(), all_findings=[]), time_limit_s)
    # A child that has read a damaged file may die of it later, so only a new child's death counts against this one.
    used_child = _idle_child()
    answer = (used_child and _ask(used_child, call)) or _ask(Child(ONE_THREAD), call)
    if answer is None:
        cause = f"the parser crashed, or needed over {time_limit_s:.0f} s or too much memory"
        raise source.damaged(source.findings.format, cause)
    tables, refusal, findings, part_findings = answer
    vars(source.findings).update(vars(findings))
    source.all_findings.extend(part_findings)
    if refusal:
        raise refusal
    yield from tables


def _ask(child: Child, call: Callable[[], _Answer]) -> _Answer | None:
    """None if the child died."""
    try:
        answer = child.result_of(call)
    except ChildProcessError:
        return None
    _idle_children[os.getpid()].append(child)
    return answer


def _idle_child() -> Child | None:
    try:
        return _idle_children[os.getpid()].pop()
    except IndexError:
        return None


@atexit.register
def _stop_idle_children() -> None:
    for child in _idle_children.pop(os.getpid(), []):
        child.close()


def _read(reader: Reader, source: Source, time_limit_s: float) -> _Answer:
    """The child's side."""
    _limit_resources()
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
    return tables, refusal, source.findings, source.all_findings


def _limit_resources() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # It fails if a lower limit is in force already.
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (limits.MAX_PARSER_MEMORY_BYTES,) * 2)
