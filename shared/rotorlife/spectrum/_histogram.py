"""Sums in bins of equal width, kept only for the bins that are hit."""

from collections import defaultdict

import numpy as np
import pandas as pd

from rotorlife.arrays import Floats

# In binary, 0.3/0.1 is a little under 3.
_ROUNDING_BINS = 1e-9


class Histogram:
    def __init__(self, axes: list[str], sums: list[str], width: float) -> None:
        self._axes, self._sums, self._width = axes, sums, width
        self._cells: dict[tuple[int, ...], Floats] = defaultdict(lambda: np.zeros(len(sums)))

    def add(self, values: list[Floats], weights: list[Floats]) -> None:
        """An array for each axis, none negative, and one for each sum."""
        bins = np.floor(np.array(values) / self._width + _ROUNDING_BINS).astype(np.int64)
        shape = bins.max(axis=1) + 1
        cells, cell_of_value = np.unique(np.ravel_multi_index(tuple(bins), shape), return_inverse=True)
        sums = np.column_stack([np.bincount(cell_of_value, weight) for weight in weights])
        for cell, row in zip(np.column_stack(np.unravel_index(cells, shape)).tolist(), sums, strict=True):
            self._cells[tuple(cell)] += row

    def table(self) -> pd.DataFrame:
        rows = [
            [*(round((number + edge) * self._width, 9) for number in cell for edge in (0, 1)), *sums]
            for cell, sums in sorted(self._cells.items())
            if sums.any()
        ]
        edges = [f"{axis}_{edge}" for axis in self._axes for edge in ("from", "to")]
        return pd.DataFrame(rows, columns=[*edges, *self._sums], dtype=float)
