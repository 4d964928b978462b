"""The damage of an engine's flights to come, from its own past and from how the others of its type have worn.

    ln(damage per flight) = level + pace·(exp(growth·flights) − 1)/growth + a yearly sine + changes of use

`_blocks`, `_uses` and `_trends` reduce a series of flights to a few sums. `_patterns` weighs a grid of ways to wear
against those, `_fleet` adds what the other engines show, and `_futures` flies on. docs/forecast.md gives the reasons.
"""

from rotorlife.forecast._wear._blocks import FEWEST_FLIGHTS, Blocks, blocks_of
from rotorlife.forecast._wear._fleet import NO_ENGINES, learn_from
from rotorlife.forecast._wear._futures import UPPER_QUANTILE, Futures, Interval, Outlook, futures_of
from rotorlife.forecast._wear._patterns import measured_pace
from rotorlife.forecast._wear._trends import Trends, fit_trends

__all__ = [
    "FEWEST_FLIGHTS",
    "NO_ENGINES",
    "UPPER_QUANTILE",
    "Blocks",
    "Futures",
    "Interval",
    "Outlook",
    "Trends",
    "blocks_of",
    "fit_trends",
    "futures_of",
    "learn_from",
    "measured_pace",
]
