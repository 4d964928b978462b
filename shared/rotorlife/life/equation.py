"""What the equations share: their types, and looking a value up in a table."""

from typing import Any

import numpy as np
import numpy.typing as npt

# A number, or a numpy array of them.
Quantity = Any

# Rows of (x, y), with x rising.
Table = npt.NDArray[np.float64]


def as_quantity(values: npt.ArrayLike) -> Quantity:
    """A plain float in place of numpy's result for a single number."""
    array = np.asarray(values)
    return array if array.ndim else float(array)


def along_table(x: Quantity, table: Table) -> Quantity:
    """Straight lines between the rows, level before the first, and on at the last slope after the last."""
    xs, ys = table.T
    last_slope = (ys[-1] - ys[-2]) / (xs[-1] - xs[-2]) if len(table) > 1 else 0.0
    return as_quantity(np.interp(x, xs, ys) + last_slope * np.maximum(x - xs[-1], 0))
