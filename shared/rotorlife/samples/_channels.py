"""The channels, each declared once. Readers, messages and the archive follow this table."""

from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

EGT_ALL_ONES_C = 1023
_KG_PER_LB = 0.45359237
_KG_PER_LITRE_OF_FUEL = 0.8
_HOUR = "( per)? ?(h|hr|hour)"


class Unit(NamedTuple):
    symbol: str
    spelled: str
    """A pattern for how exports write it, in lower case and with a space for any punctuation."""
    factor: float = 1.0
    """To the channel's own unit."""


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

    # The rest says how an extra channel is found in an export. N2, EGT and TAT have stricter rules of their own.
    names: tuple[str, ...] = ()
    """Patterns like those of units. A column that fits an earlier one is preferred."""
    look_alikes: str = ""
    """Words that make a column something else."""
    units: tuple[Unit, ...] = ()
    needs_unit: bool = False
    """No unit is usual enough to be assumed."""
    is_of_aircraft: bool = False
    """One column serves every engine."""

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


_SET_BY_THE_CREW = "selected sel select preselect preselected set hold mcp fcu ap fd fms fmc mode alert trend"
_ROWS = (
    Channel("n2_pct", "N2", "%", (0.0, 125.0), padding=0.0, costs_life=True),
    Channel("egt_c", "EGT", "°C", (-100.0, 1300.0), padding=0.0, all_ones=EGT_ALL_ONES_C, costs_life=True),
    Channel("tat_c", "TAT", "°C", (-100.0, 100.0), padding=0.0),
    Channel(
        "n1_pct",
        "N1",
        "%",
        (0.0, 125.0),
        padding=0.0,
        costs_life=True,
        names=(r"n1( fan)?|fan n1|nl(?![a-z])|(fan|lp( spool| rotor| shaft)?|风扇|低压(转子)?) ?(speed|spd|(?=rpm))",),
        look_alikes="c t co",
        # A column that really is in rpm fails the check of its range.
        units=(Unit("%", "% ?(rpm|n1)?|rpm ?%?|pct|percent|perc"), Unit("fraction", "fraction|frac|ratio", 100)),
    ),
    Channel(
        "fuel_flow_kg_h",
        "fuel flow",
        "kg/h",
        (0.0, 25_000.0),
        padding=0.0,
        names=(r"fuel ?(mass )?(flow( rate)?|rate)|f ?flow|(ff|wf)(?![a-z])|燃油流量",),
        look_alikes="total tot used",
        units=(
            Unit("kg/h", f"kgs?{_HOUR}|kg?ph|千克 小时|公斤 小时"),
            Unit("lb/h", f"(lb[sm]?|pounds){_HOUR}|pph|lbph|磅 小时", _KG_PER_LB),
            Unit("kg/s", "kg( per)? (s|sec)", 3600),
            Unit("lb/s", "lb[sm]?( per)? (s|sec)|pps", 3600 * _KG_PER_LB),
            Unit("kg/min", "kg( per)? min", 60),
            Unit("lb/min", "lb[sm]?( per)? min", 60 * _KG_PER_LB),
            Unit("t/h", f"t{_HOUR}", 1000),
            Unit("gal/h", f"(us ?)?gals?{_HOUR}|gph", 3.785411784 * _KG_PER_LITRE_OF_FUEL),
            Unit("l/h", f"(l|ltr|lit(re|er)s?){_HOUR}|lph", _KG_PER_LITRE_OF_FUEL),
        ),
        needs_unit=True,
    ),
    Channel(
        "altitude_ft",
        "pressure altitude",
        "ft",
        (-2000.0, 60_000.0),
        names=(
            r"(pressure|press|pres|std|standard|p) ?alt(itude)?|alt(itude)? ?(std|standard|pressure|press|p)|气压高度",
            r"(baro(metric)? )?alt(itude)?( (baro|b))?|高度",
            r"alt(itude)? ?msl",
        ),
        look_alikes=f"{_SET_BY_THE_CREW} radio radar rad ra r agl aal gps gnss cabin cab density",
        units=(Unit("ft", "(ft|feet|英尺)( (baro|msl))?"), Unit("m", "m|met(re|er)s?|米", 1 / 0.3048)),
        is_of_aircraft=True,
    ),
    Channel(
        "mach",
        "Mach",
        "",
        (0.0, 2.5),
        names=(r"mach( ?(number|num|no))?|马赫数?",),
        look_alikes=_SET_BY_THE_CREW,
        units=(Unit("", "mach|m|ma"),),
        is_of_aircraft=True,
    ),
    Channel(
        "airspeed_kt",
        "airspeed",
        "kt",
        (0.0, 800.0),
        names=(
            r"k?cas|(calibrated|computed) air ?(speed|spd)|air ?(speed|spd) (calibrated|computed)|(校准|计算)空速",
            r"k?ias|air ?(speed|spd)|(指示)?空速",
            r"k?tas|true air ?(speed|spd)|air ?(speed|spd) true|真空速",
        ),
        look_alikes=f"{_SET_BY_THE_CREW} message msg",
        units=(
            Unit("kt", "kts?|kn|knots?|k[ci]as|节"),
            Unit("km/h", f"km{_HOUR}|km?ph", 1 / 1.852),
            Unit("m/s", "m (s|sec)|mps", 3.6 / 1.852),
            Unit("mph", "mph", 1.609344 / 1.852),
        ),
        is_of_aircraft=True,
    ),
    Channel(
        "anti_ice",
        "engine anti-ice",
        "",
        (0.0, 255.0),
        names=(r"eai(?![a-z])|(cowl |nacelle )?anti ?ice( on)?",),
        look_alikes="wing tail airframe window windshield pitot pressure press",
        is_of_aircraft=True,
    ),
)
CHANNEL_TABLE = {channel.name: channel for channel in _ROWS}

CHANNELS = ("n2_pct", "egt_c", "tat_c")
"""Those that every table of samples has. Programs, messages and archives rely on it, so it never grows."""
PLAUSIBLE_RANGES = {name: channel.plausible for name, channel in CHANNEL_TABLE.items()}


def extra_channels() -> list[Channel]:
    """Those that a table of samples has only if they were recorded."""
    return [channel for channel in CHANNEL_TABLE.values() if channel.name not in CHANNELS]
