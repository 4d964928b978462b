"""The names of the history and of profiles, as an engineer would say them."""

import re

_SAID = {
    "approved_cycles": "approved cycles",
    "cut_start": "start not recorded",
    "cut_end": "end not recorded",
    "low_rate": "under one sample a second",
    "stale": "recorder repeated itself",
    "conflict": "recordings disagree",
    "clock_assumed": "date given by the user",
    "no_balance": "no opening balance",
    "stale_data": "no recent data",
    "egt_suspect": "EGT probe suspect",
    "larson_miller": "Larson-Miller",
}
_CAPITALS = re.compile(r"\b([hil]p[ct]?|egt|tat|n[12]|pt|gg)\b")
# In a sentence only what is surely a part's name is reworded: serials, files and `keys` must stay as they are typed.
_PART_IN_A_SENTENCE = re.compile(r'`[^`]*`|"[^"]*"|(?<![\w/.-])((?:[hil]p[ct]|fan|booster)_[a-z0-9_]+)(?![\w/-])')


def words(name: str | None) -> str:
    """Of a part, a location, a flag or a doubt: "hpt_disc.bore" becomes "HPT disc bore"."""
    spaced = re.sub(r"[_.]", " ", re.sub(r"(?<=\d)_(?=\d)", "-", name or "–"))
    return _SAID.get(name or "") or _CAPITALS.sub(lambda it: it[0].upper(), spaced)


def worded(sentence: str) -> str:
    return _PART_IN_A_SENTENCE.sub(lambda it: words(it[1]) if it[1] else it[0], sentence)
