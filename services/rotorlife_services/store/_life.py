"""One turn of working out life for the monitor, in this process or in a child."""

import pickle
import subprocess
import sys
from typing import Any, NamedTuple

import pandas as pd
from prometheus_client import Metric

from rotorlife._alerts import record_levels
from rotorlife.errors import RotorlifeError
from rotorlife.fleet import Fleet
from rotorlife.store import Store
from rotorlife_services.store._part_metrics import exported_parts, part_metrics

# multiprocessing would import the caller's main module again, and its workers outlive a parent that is killed.
_CHILD_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _answer; _answer()"


class Life(NamedTuple):
    of_parts: list[Metric]
    engines_of_parts: set[str]
    health: pd.DataFrame
    """By serial."""
    changes: list[dict[str, Any]]
    """Of level. They have been recorded."""


def work_out_life(store: Store, fleet: Fleet, engine_limit: int) -> Life:
    life, changes = record_levels(store, fleet, with_health=True)
    exported = exported_parts(life, engine_limit)
    return Life(list(part_metrics(life, exported)), set(exported["engine"].dropna()), life.engines, changes)


def work_out_life_in_child(store: Store, fleet: Fleet, engine_limit: int) -> Life:
    """A large fleet takes seconds, for which the samples would wait for the interpreter, and much memory."""
    command = [sys.executable, "-c", _CHILD_PROGRAM, *map(str, sys.path)]
    child = subprocess.run(command, input=pickle.dumps((store.path, fleet, engine_limit)), capture_output=True)
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip()
        raise ChildProcessError(f"the process that works it out ended with status {child.returncode}. {said}".strip())
    answer: Life | Exception = pickle.loads(child.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _answer() -> None:
    path, fleet, engine_limit = pickle.load(sys.stdin.buffer)
    try:
        answer: Life | Exception = work_out_life(Store(path), fleet, engine_limit)
    except (RotorlifeError, OSError) as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)
