"""Charts as shapes in a box that the page stretches, so that their text keeps its size on a phone and on paper."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats

# Shapes have whole coordinates from 0 to this, and are thinned to a few points in each of _COLUMNS.
GRID = 1000
_COLUMNS = 250


class Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]

    def share(self, values: npt.ArrayLike) -> Floats:
        return np.asarray((np.asarray(values, float) - self.low) / (self.high - self.low))


def axis(low: float, high: float, most_ticks: int = 5, label: Callable[[float], str] | None = None) -> Axis:
    """With ticks at multiples of 1, 2 or 5 times a power of ten."""
    high = high if high - low > 1e-300 else low + max(abs(low), 1)
    power = 10.0 ** math.floor(math.log10((high - low) / most_ticks))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (power * factor) <= most_ticks)
    values = [step * n for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    return Axis(low, high, {value: (label or short_number)(value) for value in values})


def short_number(value: float) -> str:
    if abs(value) >= 1e9 or 0 < abs(value) < 1e-4:
        return f"{value:.3g}"
    return f"{value / 1e6:g}M" if value and value % 100_000 == 0 and value >= 1e6 else f"{value:,.10g}"


class Label(NamedTuple):
    style: str
    x_pct: float
    y_pct: float
    text: str


@dataclass
class Chart:
    """A style is a class of report.css."""

    x: Axis
    y: Axis
    shapes: list[tuple[str, str]] = field(default_factory=list)
    """Style and SVG path, the hindmost first."""
    marks: list[tuple[str, str]] = field(default_factory=list)
    """Like `shapes`, but in front and not cut off at the box's edge."""
    labels: list[Label] = field(default_factory=list)

    def line(self, style: str, x: npt.ArrayLike, y: npt.ArrayLike) -> None:
        """`x` never falls. NaN in `y` breaks the line."""
        self.shapes.append((f"line {style}", self._path(*self._thinned(np.asarray(x, float), np.asarray(y, float)))))

    def polygon(self, style: str, x: npt.ArrayLike, y: npt.ArrayLike) -> None:
        self.shapes.append((style, self._path(x, y) + "Z"))

    def stack(self, x: Floats, layers: Mapping[str, Floats]) -> None:
        """Areas by style, the first at the bottom."""
        tops = np.cumsum(list(layers.values()), axis=0)
        for (style, layer), top in reversed(list(zip(layers.items(), tops, strict=True))):
            if layer.any():
                along, height = self._thinned(x, top)
                self.polygon(style, [x[0], *along, x[-1]], [self.y.low, *height, self.y.low])

    def dot(self, style: str, x: float, y: float) -> None:
        self.marks.append((f"line dot {style}", self._path([x], [y]) + "h0"))

    def label(self, style: str, x: float, y: float, text: str) -> None:
        self.labels.append(Label(style, round(100 * float(self.x.share(x)), 2), self.y_pct(y), text))

    def y_pct(self, y: float) -> float:
        return round(100 - 100 * float(self.y.share(y)), 2)

    def _path(self, x: npt.ArrayLike, y: npt.ArrayLike) -> str:
        points = np.rint(GRID * np.column_stack([self.x.share(x), 1 - self.y.share(y)])).clip(-1e6, 1e6)
        steps, last = [], None
        for across, down in points.tolist():
            point = None if math.isnan(down) else f"{int(across)} {int(down)}"
            if point is not None and point != last:
                steps.append(("M" if last is None else " ") + point)
            last = point
        return "".join(steps)

    def _thinned(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Keeps the ends and extremes of every column, so that no peak, step or gap is lost."""
        if len(x) <= _COLUMNS:
            return x, y
        opens = np.append(True, np.diff(np.floor(_COLUMNS * self.x.share(x))) != 0)
        opens[1:] |= np.diff(np.isnan(y))
        firsts = np.flatnonzero(opens)
        lasts, by_height = np.append(firsts[1:], len(x)) - 1, np.lexsort((y, np.cumsum(opens)))
        kept = np.unique([firsts, lasts, by_height[firsts], by_height[lasts]])
        return x[kept], y[kept]
