"""Calendar months in UTC, by which the store's files are divided."""

from collections.abc import Iterator

import numpy as np
import numpy.typing as npt


def rows_by_month(time_ms: npt.NDArray[np.int64]) -> Iterator[tuple[str, npt.NDArray[np.bool_]]]:
    """Each month that occurs, as 2024-03, with a mask of its rows."""
    left = np.ones(len(time_ms), bool)
    while left.any():
        month = np.datetime64(int(time_ms[left.argmax()]), "ms").astype("datetime64[M]")
        first_s, last_s = month_bounds_s(str(month))
        rows = (time_ms >= first_s * 1000) & (time_ms < (last_s + 1) * 1000)
        left &= ~rows
        yield str(month), rows


def month_bounds_s(month: str) -> tuple[int, int]:
    first_s, next_s = (np.datetime64(month, "M") + np.arange(2)).astype("datetime64[s]").astype(np.int64)
    return int(first_s), int(next_s) - 1
