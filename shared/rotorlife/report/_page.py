"""From the contents to HTML. Every value is escaped on its way in, so a name stays text."""

import base64
import hashlib
import shlex
import time
from collections import Counter
from functools import cache, partial
from importlib.resources import files
from urllib.parse import quote

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rotorlife.fleet import EVER_S, OPEN_END_S
from rotorlife.report import _fleet, _rainflow, _text
from rotorlife.report._chart import GRID
from rotorlife.report._contents import Contents
from rotorlife.report._record import SerialRecord
from rotorlife.report._words import worded, words

# With fewer parts than this, the table says it all at a glance.
_LONG_TABLE = 25


def render(contents: Contents) -> str:
    is_long = len(contents.rows) > _LONG_TABLE
    return page(
        "report.html",
        **contents._asdict(),
        levels=Counter(row["level"] for row in contents.rows),
        in_doubt=sum(bool(row["doubts"]) for row in contents.rows),
        anchors={detail.serial: f"engine-{number}" for number, detail in enumerate(contents.details, 1)},
        is_long=is_long,
        due_by_month=_fleet.due_by_month(contents.rows, contents.last_run_end_s) if is_long else None,
    )


def render_record(record: SerialRecord) -> str:
    return page("record.html", **record._asdict())


def page(template: str, is_served: bool = False, **values: object) -> str:
    style, script = (
        files(__package__).joinpath("templates", name).read_text("utf-8") for name in ("report.css", "filter.js")
    )
    script_hash = Markup(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode())
    shared = {"written_s": time.time(), "style": Markup(style), "script": Markup(script), "script_hash": script_hash}
    return _templates(is_served).get_template(template).render(values | shared)


@cache
def _templates(is_served: bool) -> Environment:
    templates = Environment(
        loader=PackageLoader("rotorlife.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: _text.visible(value) if type(value) is str else value,
    )
    filters = (
        _text.number,
        _text.share,
        _text.life_used,
        _text.coverage,
        _text.counted,
        _text.moment,
        shlex.quote,
        np.log1p,
    )
    templates.filters |= {function.__name__: function for function in filters}
    templates.globals |= {"GRID": GRID, "MONTHS": _fleet.MONTHS, "rainflow": _rainflow}
    templates.filters |= {"words": words, "worded": worded, "in_a_path": partial(quote, safe="")}
    templates.globals |= {"is_served": is_served, "anchors": {}}
    templates.globals |= {"EVER_S": EVER_S, "OPEN_END_S": OPEN_END_S}
    return templates
