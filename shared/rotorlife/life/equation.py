from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

Function = TypeVar("Function", bound=Callable[..., Any])

# A number, or a numpy array of them.
Quantity = Any

# Rows of (x, y), with x rising.
Table = npt.NDArray[np.float64]

# The kernel hands these to numba, so that checking a profile does not have to load it.
UNREGISTERED: list[Callable[..., Any]] = []


def equation(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it."""
    UNREGISTERED.append(function)
    return function


@equation
def segment_of(x: float, table: Table) -> int:
    """The row that ends the segment around x, or the nearest segment. For two rows or more."""
    upper = len(table) - 1
    while upper > 1 and x < table[upper - 1, 0]:
        upper -= 1
    return upper


@equation
def along_table(x: float, table: Table) -> float:
    """Straight lines between the rows, level before the first, and on at the last slope after the last."""
    if len(table) == 1 or x <= table[0, 0]:
        return float(table[0, 1])
    upper = segment_of(x, table)
    share = (x - table[upper - 1, 0]) / (table[upper, 0] - table[upper - 1, 0])
    return float(table[upper - 1, 1] + share * (table[upper, 1] - table[upper - 1, 1]))
