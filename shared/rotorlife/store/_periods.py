"""Calendar months and days in UTC, by which the store's files are divided."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Literal

import numpy as np
import numpy.typing as npt

Period = Literal["month", "day"]

MONTH_NAME = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])")
_TYPES = {"month": "datetime64[M]", "day": "datetime64[D]"}


def rows_by_period(time_ms: npt.NDArray[np.int64], period: Period) -> Iterator[tuple[str, npt.NDArray[np.bool_]]]:
    """Each that occurs, as 2024-03 or 2024-03-09, with a mask of its rows."""
    left = np.ones(len(time_ms), bool)
    while left.any():
        name = str(np.datetime64(int(time_ms[left.argmax()]), "ms").astype(_TYPES[period]))
        first_s, last_s = period_bounds_s(name)
        rows = (time_ms >= first_s * 1000) & (time_ms < (last_s + 1) * 1000)
        left &= ~rows
        yield name, rows


@cache
def period_bounds_s(name: str) -> tuple[int, int]:
    first_s, next_s = (np.datetime64(name) + np.arange(2)).astype("datetime64[s]").astype(np.int64)
    return int(first_s), int(next_s) - 1
