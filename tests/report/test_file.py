"""The command, and the file as a whole."""

import base64
import errno
import hashlib
import os
import re

import pytest
import tomli_w
from typer.testing import CliRunner

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.report import _page, write_report
from rotorlife.store import Store
from rotorlife_services.cli import app
from support.flights import CHECK, START_S, short_flight
from support.reports import fleet_table, read_page, report_of, sections
from support.stores import deliver

# As given, and as shown.
NAMES = {
    '</script><img src=x onerror="a()">': '</script><img src=x onerror="a()">',
    "'\"&amp;{{7*7}}$x$": "'\"&amp;{{7*7}}$x$",
    "a\x1b[2J\x00\nb": r"a\x1b[2J\x00\nb",
    "\u202eמנוע-1": r"\u202eמנוע-1",
}
SHORT = '<u>"\u202e'


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("file")
    fleet = {
        "mountings": [{"engine": name, "aircraft": name, "position": 1} for name in NAMES],
        "installations": [{"part": "hpt_disc", "serial": name, "engine": name, "from": "2020-01-01"} for name in NAMES],
    }
    first = next(iter(NAMES))
    fleet["installations"].append({"part": "hpt_blade", "serial": "B", "engine": first, "to": "2023-11-15"})
    fleet["installations"].append({"part": "hpt_blade", "serial": "B", "engine": SHORT, "from": "2023-11-15"})
    (folder / "<u>'f'.toml").write_text(tomli_w.dumps(fleet))
    store = Store.open_or_create(folder / "<u>&store\u202e", CHECK)
    store.adopt(store.fleet(folder / "<u>'f'.toml"))
    later = short_flight().at(START_S + 86_400)
    deliver(store, *(short_flight().table(name) for name in NAMES), later.table(SHORT))
    store.add_samples(later[:300].table(first))
    return store


@pytest.fixture(scope="module")
def page(store):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_page, "_LONG_TABLE", 0)
        return report_of(store)


def test_names_stay_text(page):
    discs = [row for row in fleet_table(page) if row["aircraft"] and row["part"] == "HPT disc"]
    assert {(row["engine"], row["serial"], row["aircraft"]) for row in discs} == {
        (shown, shown, f"{shown} #1") for shown in NAMES.values()
    }
    assert set(NAMES.values()) < set(sections(page))
    assert r'into <u>"\u202e' in [label.text for label in page.all("text", "label")]
    assert page.one("title").text.endswith(r"<u>&store\u202e")
    assert "<u>'f'.toml" in page.one(id="basis").text
    assert (page.all("img"), page.all("u"), len(page.all("script"))) == ([], [], 1)
    assert page.text.isprintable()


def test_nothing_is_fetched_and_every_link_has_its_target(page):
    anchors = {f"#{it.attributes['id']}" for it in page.all() if "id" in it.attributes}
    links = {value for it in page.all() for key, value in it.attributes.items() if re.search("href|src|action", key)}
    assert links - anchors == {"data:,"}
    assert not re.search(r"url\(|@import|fetch|http", page.one("style").text + page.one("script").text)
    policy = page.one("meta", **{"http-equiv": "Content-Security-Policy"}).attributes["content"]
    digest = base64.b64encode(hashlib.sha256(page.one("script").children[0].encode()).digest()).decode()
    assert "default-src 'none'" in policy
    assert f"script-src 'sha256-{digest}'" in policy


def test_it_has_every_note_that_status_prints(tmp_path):
    store = Store.open_or_create(tmp_path / "store", CHECK)
    deliver(store, short_flight().table(), short_flight()[300:].table("CUT"))
    store.add_samples(short_flight()[:300].table("OPEN"))
    notes = invoke("status", "--store", store.path, "--format", "json").stderr.splitlines()
    text = report_of(store).text
    assert len(notes) == 4
    worded = [note.replace("hpt_", "HPT ").replace("no_balance", "no opening balance") for note in notes]
    assert [note for note in worded if note not in text] == []


def test_the_command_passes_its_options_on(store, tmp_path):
    (tmp_path / "other.toml").write_text("[levels.default]\nwarning.flights = 2e9\ncritical.flights = 1e9\n")
    options = ["--fleet", tmp_path / "other.toml", "--forecast", "mean", "--engine", SHORT]
    done = invoke("report", "--store", store.path, "--out", tmp_path / "new" / "r.html", *options)
    assert (done.exception, done.stdout) == (None, "")
    page = read_page(tmp_path / "new" / "r.html")
    assert [row["level"] for row in fleet_table(page)] == ["critical?"] * 2
    assert "mean forecast" in page.one("header").text


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("", "is a folder"),
        ("store.json", "does not end in .html"),
        ("store.json/r.html", "is a file"),
        ("damage/r.html", "Parquet"),
    ],
)
def test_a_path_that_would_do_harm_is_refused(store, out, cause):
    with pytest.raises(ConfigError, match=cause):
        write_report(store.path, store.path / out)


def test_a_failure_leaves_the_last_report_as_it_was(store, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    out = tmp_path / "r.html"
    out.write_text("the last one")
    with pytest.raises(InputRefusedError, match='no engine "E9"'):
        write_report(store.path, out, engines=[SHORT, "E9"])
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*r\.html"):
        write_report(store.path, out, engines=SHORT)
    assert (list(tmp_path.iterdir()), out.read_text()) == ([out], "the last one")
