"""The channels, each declared once. Readers, messages and the archive follow this table."""

from dataclasses import dataclass
from math import nan
from typing import Any

EGT_ALL_ONES_C = 1023


@dataclass(frozen=True)
class Channel:
    name: str
    """Of its column, with the unit."""
    label: str
    unit: str
    plausible: tuple[float, float]
    padding: float = nan
    """What recorders write between true values, if a running engine never reads that."""
    all_ones: float = nan
    """Where a corrupt word lies, if that is within the plausible range."""
    costs_life: bool = False
    """Whether recordings that disagree about it are in conflict."""

    @property
    def words(self) -> tuple[float, float, float, float]:
        """What `word_rank` has to know, in a form that compiled code can take."""
        return float(self.plausible[0]), float(self.plausible[1]), float(self.padding), float(self.all_ones)


def word_rank(value: Any, words: tuple[float, float, float, float]) -> Any:
    """0 for a plausible word, 1 for padding or one out of range, and 2 for NaN. Of a number or an array."""
    lowest, highest, padding, all_ones = words
    is_all_ones = (value >= all_ones) & (value < all_ones + 1)
    is_suspect = (value < lowest) | (value > highest) | (value == padding) | is_all_ones
    return is_suspect + 2 * (value != value)


CHANNEL_TABLE = {
    channel.name: channel
    for channel in (
        Channel("n2_pct", "N2", "%", (0.0, 125.0), padding=0.0, costs_life=True),
        Channel("egt_c", "EGT", "°C", (-100.0, 1300.0), padding=0.0, all_ones=EGT_ALL_ONES_C, costs_life=True),
        Channel("tat_c", "TAT", "°C", (-100.0, 100.0), padding=0.0),
        Channel("n1_pct", "N1", "%", (0.0, 125.0), padding=0.0, costs_life=True),
        Channel("fuel_flow_kg_h", "fuel flow", "kg/h", (0.0, 25_000.0), padding=0.0),
        Channel("altitude_ft", "pressure altitude", "ft", (-2000.0, 60_000.0)),
        Channel("mach", "Mach", "", (0.0, 2.5)),
        Channel("airspeed_kt", "airspeed", "kt", (0.0, 800.0)),
    )
}

CHANNELS = ("n2_pct", "egt_c", "tat_c")
"""Those that every table of samples has. Programs, messages and archives rely on it, so it never grows."""
EXTRA_CHANNELS = tuple(name for name in CHANNEL_TABLE if name not in CHANNELS)
PLAUSIBLE_RANGES = {name: channel.plausible for name, channel in CHANNEL_TABLE.items()}
