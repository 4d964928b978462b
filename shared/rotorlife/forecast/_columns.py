"""Tables as plain arrays while they are small and many: a DataFrame for each would cost more than the sums in it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

Columns = dict[str, npt.NDArray[Any]]


def columns_of(rows: int, values: dict[str, Any]) -> Columns:
    """A single value stands for every row."""
    return {name: it if isinstance(it, np.ndarray) else _repeated(it, rows) for name, it in values.items()}


def _repeated(value: str | float, rows: int) -> npt.NDArray[Any]:
    return np.array([value], object if isinstance(value, str) else None).repeat(rows)


def stacked(tables: Iterable[Columns]) -> Columns:
    first, *others = tables
    return {name: np.concatenate([first[name], *(other[name] for other in others)]) for name in first}


def frame_of(tables: Iterable[Columns]) -> pd.DataFrame:
    return pd.DataFrame(stacked(tables), copy=False)
