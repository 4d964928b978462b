"""Reading a report as a browser would, with no code of rotorlife's."""

import re
from html.parser import HTMLParser

import numpy as np

from rotorlife.report import write_report

_VOID = {"meta", "link", "input", "br"}


class Element:
    def __init__(self, tag="", attributes=()):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    @property
    def text(self):
        return " ".join(self._raw_text().split())

    def _raw_text(self):
        return "".join(child if isinstance(child, str) else child._raw_text() for child in self.children)

    def all(self, tag=None, style="", **attributes):
        found = []
        for child in (child for child in self.children if isinstance(child, Element)):
            has_style = set(style.split()) <= set(child.attributes.get("class", "").split())
            if tag in (None, child.tag) and has_style and attributes.items() <= child.attributes.items():
                found.append(child)
            found += child.all(tag, style, **attributes)
        return found

    def one(self, *arguments, **attributes):
        (found,) = self.all(*arguments, **attributes)
        return found


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element()]

    def handle_starttag(self, tag, attributes):
        element = Element(tag, attributes)
        self.open[-1].children.append(element)
        if tag not in _VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


def read_page(path):
    return parse_page(path.read_text("utf-8"))


def parse_page(html):
    parser = _Parser()
    parser.feed(html)
    (page,) = parser.open
    return page


def report_of(store, **options):
    return read_page(write_report(store.path, store.path.parent / "report.html", **options))


def fleet_table(page):
    table = page.one(id="parts")
    titles = [cell.text for cell in table.all("th")]
    return [dict(zip(titles, (cell.text for cell in row.all("td")), strict=True)) for row in table.all("tr")[1:]]


def sections(page):
    return {section.one("h2").one("bdi").text: section for section in page.all("section", "engine-section")}


def facts(card):
    return {row.one("dt").text: row.one("dd").text for row in card.one("dl").all("div")}


def points(plot, style, x_ticks_of=None):
    """[point, x and y] of the path of that style, read against the labels on the axes. Percentages stay so."""
    grid = np.array(re.findall(r"-?\d+", plot.all("path", style)[-1].attributes["d"].removesuffix("h0")), float)
    values = []
    for name, chart, along in (("x", x_ticks_of or plot, grid[::2]), ("y", plot, grid[1::2])):
        ticks = [tick for tick in chart.all("text", name) if "title" not in tick.attributes["class"]]
        at = [10 * float(tick.attributes[name].rstrip("%")) for tick in ticks]
        labels = [float(tick.text.rstrip("%").replace(",", "")) for tick in ticks]
        values.append(np.polyval(np.polyfit(at, labels, 1), along))
    return np.column_stack(values)
