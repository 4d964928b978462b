"""Time zones as exports state them: an offset, an abbreviation, a name in words or an IANA name."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats
from rotorlife.durations import DAY_S

_HOUR_MS = 3_600_000
# Every change of the clocks falls on a quarter of an hour.
_QUARTER_MS = _HOUR_MS // 4
_LATEST_RULES_MS = 200 * 365 * 24 * _HOUR_MS

# Hours ahead of UTC.
_ABBREVIATIONS: dict[str, float] = (
    {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "TRT": 3}
    | {"NST": -3.5, "NDT": -2.5, "ADT": -3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
    | {"AKST": -9, "AKDT": -8, "HST": -10, "BRT": -3, "ART": -3, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "IRST": 3.5}
    | {"PKT": 5, "NPT": 5.75, "ICT": 7, "WIB": 7, "HKT": 8, "SGT": 8, "MYT": 8, "PHT": 8, "BJT": 8, "JST": 9, "KST": 9}
    | {"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "ChST": 10}
)
_AMBIGUOUS = {
    "CST": "North America (UTC-6) or China (UTC+8)",
    "IST": "India (UTC+5:30), Israel (UTC+2) or Ireland (UTC+1)",
    "AST": "the Atlantic (UTC-4) or Arabia (UTC+3)",
    "GST": "the Gulf (UTC+4) or Guam (UTC+10)",
    "SST": "Samoa (UTC-11) or Singapore (UTC+8)",
}
# A region's IANA zone, its standard offset in hours, and how it is named before "time".
_REGIONS = {
    "America/St_Johns": (-3.5, "newfoundland"),
    "America/Halifax": (-4, "atlantic"),
    "America/New_York": (-5, "eastern"),
    "America/Chicago": (-6, "central"),
    "America/Denver": (-7, "mountain"),
    "America/Los_Angeles": (-8, "pacific"),
    "America/Anchorage": (-9, "alaska|alaskan"),
    "Pacific/Honolulu": (-10, "hawaii|hawaiian|hawaii-aleutian"),
    "Europe/London": (0, "british|uk"),
    "Europe/Lisbon": (0, "western european|west european|western europe"),
    "Europe/Berlin": (1, "central european|central europe"),
    "Europe/Athens": (2, "eastern european|east european|eastern europe"),
    "Europe/Moscow": (3, "moscow"),
    "Africa/Maputo": (2, "central africa|south africa|south african"),
    "Asia/Riyadh": (3, "arabia"),
    "Asia/Dubai": (4, "gulf"),
    "Asia/Kolkata": (5.5, "india|indian"),
    "Asia/Kathmandu": (5.75, "nepal"),
    "Asia/Shanghai": (8, "china|beijing"),
    "Asia/Singapore": (8, "singapore|hong kong"),
    "Asia/Tokyo": (9, "japan|korea|korean"),
    "Pacific/Guam": (10, "chamorro|guam"),
    "Australia/Perth": (8, "australian western"),
    "Australia/Adelaide": (9.5, "australian central"),
    "Australia/Sydney": (10, "australian eastern|aus eastern"),
    "Pacific/Auckland": (12, "new zealand"),
}
_REGION_BY_NAME = {name: (key, hours) for key, (hours, names) in _REGIONS.items() for name in names.split("|")}
# Between them, these have the days on which clocks change in most of the world.
_SUMMER_TIME_ZONES = (
    *("Europe/Berlin", "America/New_York", "America/Mexico_City", "America/Sao_Paulo", "America/Santiago"),
    *("Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem", "Africa/Cairo"),
)
_OFFSET = r"(?P<sign>[-+]) ?(?P<hours>\d\d?)(?:[:h]?(?P<minutes>[0-5]\d)(?::00)?|[.,](?P<decimals>\d\d?))?(?!\d)"
_ZONE = re.compile(
    r"(?<![A-Za-z])(?:(?P<iana>(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada|Etc)"
    r"(?:/[A-Za-z][\w+-]*){1,2})"
    rf"|(?:(?i:utc|gmt)[ _]?|^|(?<=[(\[])(?=[-+]\d\d?:\d\d)){_OFFSET}"
    rf"|(?i:(?P<region>{'|'.join(_REGION_BY_NAME)})(?P<season> standard| daylight(?: savings?)?| summer)? time)"
    rf"|(?P<abbreviation>{'|'.join([*_ABBREVIATIONS, *_AMBIGUOUS])})(?![A-Za-z])"
    r"|(?P<utc>(?i:utc|gmt|zulu|universal time|greenwich)|^Z$|(?<=\()Z(?=\)))(?![a-z]))"
)
# Not those that are also words, such as "est" and "west".
_LOWER_CASE_ABBREVIATION = re.compile(r"(?<![a-z])([cmp]st|[ecmp]dt|ces?t|ees?t|jst|a[ec][sd]t|nz[sd]t)(?![a-z])")
_ADVICE = 'set time.zone in a mapping, as in zone = "Asia/Kolkata" or "UTC+5:30"'


class UnclearZoneError(ValueError):
    """A zone is stated, but not which. The message says what to do."""


@dataclass(frozen=True)
class Zone:
    """A fixed offset from UTC, or rules that change it with the date."""

    offset_ms: float = 0.0
    rules: ZoneInfo | None = None

    def __str__(self) -> str:
        minutes = round(abs(self.offset_ms) / 60_000)
        offset = f"{'-' if self.offset_ms < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}" if minutes else ""
        return self.rules.key if self.rules else f"UTC{offset}"

    def offset_at_ms(self, utc_ms: float) -> float:
        return _offset_ms(datetime.fromtimestamp(utc_ms / 1000, self.rules)) if self.rules else self.offset_ms

    def to_utc(self, wall_ms: Floats, recorders: npt.NDArray[np.int32]) -> Floats:
        """Times as the zone's clocks show them, in UTC. Rows with the same code in `recorders` share a clock."""
        if self.rules is None:
            return wall_ms - self.offset_ms
        quarters, rows = np.unique(
            np.clip(np.nan_to_num(wall_ms), 0, _LATEST_RULES_MS) // _QUARTER_MS, return_inverse=True
        )
        walls = [datetime.fromtimestamp(quarter * _QUARTER_MS / 1000, UTC) for quarter in quarters]
        offsets_ms, later_offsets_ms = (
            np.array([_offset_ms(wall.replace(tzinfo=self.rules, fold=fold)) for wall in walls])[rows]
            for fold in (0, 1)
        )
        # The hour that summer time repeats: its second pass begins where the clock steps back, or runs on out of it.
        repeated = later_offsets_ms < offsets_ms
        for recorder in np.unique(recorders[repeated]):
            own = np.flatnonzero((recorders == recorder) & ~np.isnan(wall_ms))
            for first, end in np.flatnonzero(np.diff(repeated[own], prepend=False, append=False)).reshape(-1, 2):
                steps_back = np.flatnonzero(np.diff(wall_ms[own[first:end]]) < -_QUARTER_MS)
                runs_on = end < len(own) and wall_ms[own[end]] - wall_ms[own[end - 1]] < 60_000
                second_pass = own[first + steps_back[0] + 1 if len(steps_back) else first if runs_on else end : end]
                offsets_ms[second_pass] = later_offsets_ms[second_pass]
        return np.asarray(wall_ms - offsets_ms, np.float64)


UTC_ZONE = Zone()


def find_zone(*texts: str) -> Zone | None:
    """The first zone that the texts state. An ambiguous one raises UnclearZoneError, unless a clear one follows."""
    matches = [match for text in texts for match in _ZONE.finditer(_normalised(text))]
    if matches and (abbreviation := matches[0]["abbreviation"]) in _AMBIGUOUS:
        matches = [match for match in matches if match["abbreviation"] not in _AMBIGUOUS and not match["utc"]]
        if not matches:
            raise UnclearZoneError(f'the time zone "{abbreviation}" may be {_AMBIGUOUS[abbreviation]}; {_ADVICE}')
    return _zone(matches[0]) if matches else None


def clocks_change_on(wall_ms: float) -> bool:
    """Whether summer time begins or ends somewhere on the day of this local time."""
    midnight = datetime.fromtimestamp(min(max(wall_ms, 0), _LATEST_RULES_MS) // (24 * _HOUR_MS) * DAY_S, UTC)
    ends = (midnight - timedelta(minutes=1), midnight + timedelta(days=1))
    return any(len({end.replace(tzinfo=ZoneInfo(key)).utcoffset() for end in ends}) > 1 for key in _SUMMER_TIME_ZONES)


def names_a_zone(text: str) -> bool:
    return bool(_ZONE.search(_normalised(text)))


def parse_zone(text: str, number_unit_h: float = 1) -> Zone:
    """A text that is a zone and nothing else, such as a cell of offsets. Raises UnclearZoneError."""
    text = _normalised(text).strip(" ([")
    if re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", text) and (number_unit_h != 1 or not re.fullmatch(r"[-+]\d{4}", text)):
        return _fixed(float(text) * number_unit_h, text)
    text = re.sub(r"^(?=\d)", "+", text.upper() if text.isalpha() else text)
    if not _ZONE.match(text.removeprefix("Coordinated ")) or not (zone := find_zone(text)):
        raise unknown_zone(text)
    return zone


def unknown_zone(text: str) -> UnclearZoneError:
    return UnclearZoneError(f"the time zone {text[:40]!a} is not known; {_ADVICE}".replace("'", '"', 2))


def without_zone(heading: str) -> str:
    """A heading with "local time" in place of its zone. An abbreviation that opens it may mean something else."""

    def replacement(match: re.Match[str]) -> str:
        if match["utc"] or (match["abbreviation"] and not match.start()):
            return match[0]
        return " utc " if match[0][:3].lower() in ("utc", "gmt") else " local time " if match["region"] else " local "

    return _ZONE.sub(replacement, _normalised(heading))


def _normalised(text: str) -> str:
    text = _LOWER_CASE_ABBREVIATION.sub(lambda match: match[0].upper(), unicodedata.normalize("NFKC", text))
    return text.replace("−", "-").replace("–", "-").replace("北京时间", " time UTC+8 ")


def _zone(match: re.Match[str]) -> Zone:
    if match["iana"]:
        return _by_rules(match["iana"])
    if match["sign"]:
        hours = float(f"{match['hours']}.{match['decimals'] or 0}") + int(match["minutes"] or 0) / 60
        return _fixed(-hours if match["sign"] == "-" else hours, match[0])
    if match["region"]:
        key, standard_h = _REGION_BY_NAME[match["region"].lower()]
        season = (match["season"] or "").strip().lower()
        return _fixed(standard_h + (season != "standard"), match[0]) if season else _by_rules(key)
    return _fixed(_ABBREVIATIONS[match["abbreviation"]], match[0]) if match["abbreviation"] else UTC_ZONE


def _fixed(hours: float, text: str) -> Zone:
    offset_ms = round(hours * _HOUR_MS)
    if abs(hours) > 14 or offset_ms % _QUARTER_MS:
        raise unknown_zone(text)
    return Zone(float(offset_ms))


def _by_rules(key: str) -> Zone:
    try:
        return Zone(rules=ZoneInfo(key))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise unknown_zone(key) from None


def _offset_ms(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()) / timedelta(milliseconds=1)
