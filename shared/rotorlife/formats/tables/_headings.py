"""What people call the columns of their tables, and which unknown columns are safe to pass over."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

Kind = Literal["text", "serial", "time", "count", "amount", "difference", "hours", "share", "position", "yes_or_no"]


class Column(NamedTuple):
    kind: Kind
    names: str = ""
    """Besides its own, as `heading_key` spells them."""
    loose_names: str = ""
    """These count only where no heading has a better name, and the table has no other use for them."""
    hints: str = ""
    """An unknown heading with one of these words may have been meant for this column."""


_ENGINE = "esn engineserial engineserialnumber engineserialno enginesn engsn engineno enginenumber engineid eng"
_SERIAL = "sn serialno serialnumber serialnr serno"
_TAIL = "registration reg tailnumber tailno aircraftregistration aircraftreg acreg ac"
_WHEN = "date datetime timestamp asof asat asofdate statusdate readingdate"

COLUMNS = {
    "engine": Column("serial", _ENGINE, f"serial {_SERIAL}", "engine esn"),
    "serial": Column("serial", f"{_SERIAL} partserial partsn partserialnumber", f"engine {_ENGINE}", "serial sn"),
    "other": Column("serial", "otherengine"),
    "aircraft": Column("serial", f"tail {_TAIL}"),
    "tail": Column("serial", f"aircraft {_TAIL}"),
    "part": Column("text", "partname", "description partdescription nomenclature component"),
    "part_number": Column("serial", "pn partno partnr", hints="pn number"),
    "profile_hash": Column("serial", hints="profile hash"),
    "type": Column("text", "enginetype", hints="type model profile"),
    "position": Column("position", "pos engineposition engpos"),
    "positions": Column("count", "engines numberofengines"),
    "time": Column("time", f"{_WHEN} failuredate inspectiondate", "at day removaldate removed failed"),
    "at": Column("time", f"{_WHEN} time balancedate"),
    "from": Column(
        "time",
        "installed fitted mounted start since datefrom fromdate startdate dateinstalled installdate installeddate "
        "installationdate installedon datefitted fitteddate dateon ondate",
    ),
    "to": Column(
        "time",
        "removed end until dateto todate enddate dateremoved removaldate removeddate removedon dateoff offdate",
    ),
    "scrapped": Column("yes_or_no", "scrap", hints="scrapped scrap"),
    "cycles": Column(
        "count",
        "csn cyclessincenew totalcycles enginecycles enginecsn flightcycles cyc fc cyclestofailure",
        hints="cycles csn",
    ),
    "approved_cycles": Column(
        "count", "cyclelimit cycleslimit lifelimit limit lifelimitcycles limitcycles", hints="limit approved"
    ),
    "remaining_cycles": Column(
        "count", "cyclesremaining remaining cyclesleft cyclestogo", hints="remaining remain rem left remainder"
    ),
    "hours": Column(
        "hours",
        "tsn timesincenew hourssincenew totalhours totaltime flighthours hrs fh lifeh rupturelifeh rupturetimeh timeh",
        hints="hours hrs tsn",
    ),
    "baseline": Column("yes_or_no"),
    "damage": Column("share", "lifeused", hints="damage dmg used consumed"),
    "damage_exponent": Column("share", "exponent", hints="damage exponent exp"),
    "stress_mpa": Column("amount", "mpa"),
    "hold_s": Column("amount", "holdtimes dwells dwelltimes holdsec holdseconds"),
    "temperature_c": Column("amount", "tempc temperaturedegc tempdegc"),
    "bias_c": Column("difference", "bias biask biasdegc egtbias egtbiasc egtbiask egtbiasdegc"),
    "remarks": Column("text", loose_names="remark note notes comment comments"),
}
_UNITS = dict.fromkeys(["cycles", "approved_cycles", "remaining_cycles"], "cycles|cyc|fc")
_UNITS |= {"hours": "hours|hrs?|f?h", "stress_mpa": "mpa", "hold_s": "sec|s", "temperature_c": "°?c|℃"}
_UNITS |= {"bias_c": "°?c|℃|k"}
REMARKS = ("remarks", *COLUMNS["remarks"].loose_names.split())

# Such a column changes what the other cells of its row mean.
_QUALIFYING = {
    "runout",
    "censored",
    "suspended",
    "failed",
    "broken",
    "unit",
    "units",
    "zone",
    "timezone",
    "tz",
    "offset",
}
# The dates under these words are those of the paperwork.
_CLERICAL = {"updated", "modified", "created", "entered", "exported", "printed", "checked", "signed", "changed"}
_ASIDE = re.compile(r"\b(utc|gmt)\b|\(z\)|\b(dd?|mm?|yy(yy)?)\W(dd?|m+)\W(dd?|yy(yy)?)\b(\W+hh\Wmm(\Wss)?)?|\bh+:mm\b")
_SIMILAR = 0.8


def words_of(heading: str) -> list[str]:
    """In lower case, without what only says how the values are written."""
    text = unicodedata.normalize("NFKC", heading).casefold().replace("_", " ")
    return re.findall(r"[^\W_]+", _ASIDE.sub(" ", text).replace("#", " no "))


@lru_cache(maxsize=4096)
def heading_key(heading: str) -> str:
    """One spelling for `Engine S/N`, `engine_sn` and `ENGINE SN`."""
    return "".join(words_of(heading))


def column_of(name: str) -> Column:
    return COLUMNS.get(name, Column("text"))


def places_of(headings: Sequence[str], known: Sequence[str]) -> dict[str, list[int]]:
    """For each of the `known` columns that the headings name, where they do."""
    keys = [_keys(heading) for heading in headings]
    places: dict[str, list[int]] = {}
    for is_loose in (False, True):
        for name in (name for name in known if name not in places):
            names = set(column_of(name).loose_names.split()) if is_loose else _names(name)
            taken = {place for found in places.values() for place in found}
            if found := [place for place, own in enumerate(keys) if place not in taken and _is_named(own, names)]:
                places[name] = found[:1] if name == "remarks" else found
    return places


def why_not_to_pass_over(heading: str, holds_dates: bool, absent: Collection[str]) -> str | None:
    """Of an unknown column. `absent` are the optional columns that the table lacks."""
    words = set(words_of(heading))
    if words & _QUALIFYING:
        return "and would change what its rows mean"
    for name in (name for name in absent if name != "remarks"):
        is_alike = difflib.get_close_matches(heading_key(heading), [it for it in _names(name) if it], 1, _SIMILAR)
        has_its_values = holds_dates and column_of(name).kind == "time" and not words & _CLERICAL
        if is_alike or has_its_values or words & set(column_of(name).hints.split()):
            return f"and may be meant for `{name}`"
    return None


def _names(name: str) -> set[str]:
    return {heading_key(name), *column_of(name).names.split()}


def _keys(heading: str) -> list[str]:
    """The whole heading's, and then those of its halves if it is like `Cycles (CSN)`."""
    whole = re.sub(r"^#\s*(?=\w)", "", heading)
    return [heading_key(it) for it in (whole, *(whole.split("(", 1) if "(" in whole else ()))]


def _is_named(keys: list[str], names: set[str]) -> bool:
    return keys[0] in names or (len(keys) > 1 and names.issuperset(keys[1:]))


def without_unit(name: str, cell: str) -> str:
    """`1287 MPa` under `stress_mpa` is 1287, and `[MPa]` is nothing. Any other unit stays, to be refused."""
    if name not in _UNITS or cell[-1:].isdigit():
        return cell
    return re.sub(rf"(^|(?<=\d))\s*[(\[]?({_UNITS[name]})[)\]]?$", "", cell, flags=re.IGNORECASE)
