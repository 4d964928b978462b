"""The failures file."""

import time
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from rotorlife.durations import DAY_S
from rotorlife.errors import InputRefusedError
from rotorlife.formats.tables import plain_time, read_table

_COLUMNS = ("engine", "time")


class Failure(NamedTuple):
    engine: str
    time_s: int
    where: str


def read_failures(given: str | Path | Iterable[tuple[str, datetime]]) -> list[Failure]:
    """In time order, from a CSV file or from pairs of engine and time. Raises InputRefusedError."""
    if isinstance(given, str | Path):
        rows = [(row.cells["engine"], row.cells["time"], row.where) for row in read_table(Path(given), _COLUMNS)]
    else:
        rows = [(engine, str(at), f"failure {number}") for number, (engine, at) in enumerate(given, 1)]
    if not rows:
        source = given if isinstance(given, str | Path) else "the list of failures"
        raise InputRefusedError(f"{source} has no failure; a fit takes at least one, as an engine and a time")
    return sorted((_failure(*row) for row in rows), key=lambda failure: (failure.time_s, failure.engine))


def _failure(engine: str, cell: str, where: str) -> Failure:
    if not engine:
        raise InputRefusedError(f"{where}: the engine is empty")
    try:
        moment = plain_time(cell)
    except ValueError as error:
        raise InputRefusedError(f"{where}: {error}") from None
    if moment.timestamp() > time.time() + DAY_S:
        raise InputRefusedError(f"{where}: {moment:%Y-%m-%d} is in the future; list only what has happened")
    return Failure(engine, int(moment.timestamp()), where)
