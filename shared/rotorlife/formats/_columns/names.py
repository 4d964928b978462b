"""What a column name means: its quantity, its engine position and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise


class Fit(IntEnum):
    """How sure it is that a column holds the quantity itself."""

    DOUBTFUL = 0  # The name has words that are not known.
    SECONDARY = 1  # A back-up reading, used when there is no other.
    PRIMARY = 2


@dataclass(frozen=True)
class Meaning:
    """`position` is a digit, "left", "centre", "right" or empty."""

    quantity: str
    position: str = ""
    unit: str = ""
    fit: Fit = Fit.PRIMARY


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _lookup(**spellings: str) -> dict[str, str]:
    return {spelling: word for word, text in spellings.items() for spelling in text.split()}


_TRANSLATIONS = {
    r"(左|右)侧?(发动机|发)": r"\1",
    r"发动机(序列号|序号|编号|号)": "esn",
    "左": "left",
    "右": "right",
    "一号?发(动机)?": "1",
    "二号?发(动机)?": "2",
    "三号?发(动机)?": "3",
    "四号?发(动机)?": "4",
    "序列号": "serial",
    "序号|行号": "row",
    "(飞机)?注册号|机尾号|飞?机号": "tail",
    "号?发动机|号?发": "engine",
    "排气温度|排温|涡轮间温度": "egt",
    "(高压(转子|压气机)?|核心机|燃气发生器)转速": "core speed",
    "转速": "speed",
    "(大气)?总温": "tat",
    "实际值?": "actual",
    "振动|指令|目标|限制|告警|警告|超温|超速": "other",
    "摄氏度": "degc",
    "华氏度": "degf",
    "百分比": "%",
    "转/分钟?": "rpm",
    "北京时间": "time utc+8",
    "时间戳?|时刻": "time",
    "日期": "date",
    "位置": "position",
    "毫秒": "ms",
    "秒": "s",
}
_SPEED_UNITS = _lookup(fraction="fraction frac ratio pu", rpm="rpm rev/min r/min 1/min min-1") | dict.fromkeys(
    _words("% pct percent perc pc %rpm rpm% %n2 %nh %ng pctrpm percentrpm"), "%"
)
_TEMPERATURE_UNITS = _lookup(
    C="c degc degreec degreesc celsius degcelsius degreescelsius centigrade cel dgc oc",
    F="f degf degreef degreesf fahrenheit degfahrenheit degreesfahrenheit dgf",
    K="k degk degreesk kelvin",
)
_TIME_UNITS = _lookup(
    s="s sec secs second seconds srn", ms="ms msec millis milliseconds", min="min mins minutes", h="h hr hrs hours"
)
_UNITS = {"n2": _SPEED_UNITS, "egt": _TEMPERATURE_UNITS, "tat": _TEMPERATURE_UNITS, "time": _TIME_UNITS}
_NO_UNIT = _words("deg degs degree degrees - none na n/a unit units number") | {""}

_QUANTITIES = {
    "n2": r"n[23]|n[gh](?![a-z])|(core|gas gen(erator)?|hp( spool| rotor| shaft)?) (speed|(?=rpm))",
    "egt": r"egt|(itt|tgt|tot|mgt)(?![a-z])|((exhaust|turbine|measured) )?gas temp(erature)?"
    r"|(exhaust|inter ?(stage )?turbine|turbine outlet) temp(erature)?",
    "tat": r"tat(?![a-z])|total (air )?temp(erature)?",
    "serial": r"esn|serial( (number|num|no|nr))?|s ?n(?![a-z0-9])",
}
# Run-together names such as ENG1N2 and LEGT are common, but only after these words is it safe to split.
_QUANTITY_PATTERNS = {
    quantity: re.compile(rf"(?<![a-z])(?P<prefix>eng|engine|left|right|lh|rh|l|r)??(?:{pattern})")
    for quantity, pattern in _QUANTITIES.items()
}
_SIDES = _lookup(left="left l lh port", right="right r rh stbd starboard", centre="centre center ctr")
_NEUTRAL = _words(
    "eng engine e motor no nr num pos position in of speed spd temp temperature core rotor shaft spool hp value "
    "actual act selected sel measured lsp deg degs degree degrees"
)
_SECONDARY = _words("tach tacho indicated ind disp display displayed backup standby raw ch channel a b avg average")
_ANOTHER_QUANTITY = _words(
    "other vib vibration vibr cmd command commanded demand target ref reference limit lim max min margin redline "
    "apu warn warning caution fail fault valid validity status flag exceed exceedance overspeed overtemp over "
    "corrected corr dot rate accel delta diff split trim bug fuel oil phase ips mils probe heat unit units quality "
    "aircraft ac airframe recorder fdr qar"
)
_PLAIN_NAMES = {
    "engine": r"(engine|eng|motor)( ?(id|name))?",
    "position": r"((engine|eng) ?)?(position|pos)|(engine|eng) ?(no|nr|num|number)",
    "aircraft": r"(aircraft|a ?c|tail)( ?(id|no|number|reg|registration|tail))?|reg|registration|tailmark",
    "counter": r"((row|sample|record|frame|subframe|line) ?)?(index|idx|counter|count|no|number|num)?"
    r"|i|n|unnamed 0|index level 0",
}
_CLOCK_WORDS = {
    "time": _words("time timestamp datetime stamp epoch unix elapsed offset t ts zeit uhrzeit heure hora srn"),
    "date": _words("date datum fecha"),
}
_CLOCK_PARTS = _lookup(
    year="year yr",
    month="month",
    day="day",
    hour="hour hours hr hh",
    minute="minute minutes min",
    second="second seconds sec secs",
)
_CLOCK_NEUTRAL = _words(
    "utc gmt z zulu iso local lcl relative rel sample recorder flight gps of day since start in excel h hh mm ss dd yy "
    "yyyy hhmmss yyyymmdd"
)


def plain(name: str) -> str:
    """Lower case, with English for Chinese words and single spaces for punctuation."""
    text = unicodedata.normalize("NFKC", name.replace("º", "°").replace("˚", "°")).replace("°", " deg")
    if not text.isascii():
        for pattern, word in _TRANSLATIONS.items():
            text = re.sub(pattern, f" {word} ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text).lower()
    return " ".join(re.findall(r"[^\W_]+|%|[+-](?<=(?:utc|gmt)[+-])", text))


def unit_of(quantity: str, text: str) -> str | None:
    """The unit that a cell of a units row states: empty if it states none, None if it is not known."""
    bare = unicodedata.normalize("NFKC", text).lower().strip("()[]{} ")
    for spelling in (bare, plain(bare).replace(" ", "")):
        if spelling in _UNITS[quantity]:
            return _UNITS[quantity][spelling]
    return "" if spelling in _NO_UNIT else None


def is_unit(text: str) -> bool:
    return any(unit_of(quantity, text) for quantity in _UNITS)


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning | None:
    """What a column of this name holds, or None if it is nothing of ours."""
    if len(name) > 120:
        return None
    # pandas renames the second of two like-named columns in this way.
    text = plain(re.sub(r"(?<=\d)\.\d$", "", re.sub(r"(?i)\b(r|rev|1)/min\b", "rpm", name)))
    for quantity, pattern in _QUANTITY_PATTERNS.items():
        if match := pattern.search(text):
            rest = pattern.sub(" ", f"{text[: match.start()]} {match['prefix'] or ''} {text[match.end() :]}")
            return _qualified(quantity, re.findall(r"\d+|[^\d\s]+", rest))
    for quantity, names in _PLAIN_NAMES.items():
        if re.fullmatch(names, text):
            return Meaning(quantity)
    return _clock_meaning(re.sub(r"(utc|gmt) [+-][\d ]+", "utc ", text).split())


def position_numbers(positions: set[str]) -> dict[str, int | None]:
    """Engines are numbered from the left."""
    sides = {"": None, "left": 1, "centre": 2, "right": 3 if "centre" in positions else 2}
    return {position: sides[position] if position in sides else int(position) for position in positions}


def _qualified(quantity: str, words: list[str]) -> Meaning | None:
    if _ANOTHER_QUANTITY.intersection(words):
        return None
    known_units = _UNITS.get(quantity, {})
    positions, units, fit = [], set(), Fit.PRIMARY
    for previous, word in pairwise(["", *words]):
        is_rankine = word == "r" and previous.startswith("deg")
        if re.fullmatch("0?[1-8]", word) or (word in _SIDES and not is_rankine):
            positions.append(_SIDES.get(word, word[-1]))
        elif word in known_units:
            units.add(known_units[word])
        elif word in _SECONDARY:
            fit = min(fit, Fit.SECONDARY)
        elif word not in _NEUTRAL:
            fit = Fit.DOUBTFUL
    if "%" in units:
        units.discard("rpm")
    if len(units) > 1 or len(set(positions)) > 1:
        fit = Fit.DOUBTFUL
    return Meaning(quantity, positions[0] if positions else "", min(units, default=""), fit)


def _clock_meaning(words: list[str]) -> Meaning | None:
    parts = set(words) - {"utc", "gmt", "date", "time"}
    if len(parts) == 1 and (part := _CLOCK_PARTS.get(min(parts))) and "time" not in words:
        return Meaning(part)
    if not set(words).issubset(_CLOCK_NEUTRAL.union(_TIME_UNITS, *_CLOCK_WORDS.values())):
        return None
    units = [_TIME_UNITS[word] for word in words if word in _TIME_UNITS and "mm" not in words]
    for quantity, clock_words in _CLOCK_WORDS.items():
        if clock_words.intersection(words):
            return Meaning(quantity, unit=units[0] if units else "")
    return Meaning("time", unit=units[0] if units else "") if units or {"utc", "gmt"}.intersection(words) else None
