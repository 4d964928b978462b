"""No Grafana runs here. The files are held against its schema; test_whole_chain.py runs their queries."""

import json
from itertools import combinations
from urllib.parse import parse_qsl, urlsplit

import pytest
import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models import dashboard, units

from support.monitoring import CONFIG, DASHBOARDS

pytestmark = pytest.mark.monitoring

PANELS = [panel for board in DASHBOARDS.values() for panel in board["panels"] if panel["type"] != "text"]


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    elif value is not None:
        yield path, value


def settings_of(panel, key):
    overrides = (it for override in panel["fieldConfig"]["overrides"] for it in override["properties"])
    return [it["value"] for it in overrides if it["id"] == key] + [panel["fieldConfig"]["defaults"].get(key)]


@pytest.mark.parametrize("name", ["fleet", "engine", "pipeline"])
def test_grafanas_schema_knows_every_field(name):
    """Its models drop a field that they do not know."""
    register_default_plugins()
    kept = json.loads(JSONEncoder().encode(dashboard.Dashboard.from_json(DASHBOARDS[name])))
    assert set(leaves(DASHBOARDS[name])) - set(leaves(kept)) == set()


@pytest.mark.parametrize("name", DASHBOARDS)
def test_no_panel_covers_another(name):
    places = [panel["gridPos"] for panel in DASHBOARDS[name]["panels"]]
    cells = [{(it["x"] + x, it["y"] + y) for x in range(it["w"]) for y in range(it["h"])} for it in places]
    assert not any(one & other for one, other in combinations(cells, 2))
    assert max(x for panel in cells for x, _ in panel) == 23


def test_panels_use_the_provisioned_data_source_and_units_that_grafana_has():
    provisioned = yaml.safe_load((CONFIG / "grafana/provisioning/datasources/prometheus.yml").read_text())
    assert {panel["datasource"]["uid"] for panel in PANELS} == {provisioned["datasources"][0]["uid"]}
    used = {unit for panel in PANELS for unit in settings_of(panel, "unit") if unit}
    assert {unit for unit in used if not unit.startswith(("suffix:", "time:"))} <= {
        value for value in vars(units).values() if isinstance(value, str)
    }


def test_a_click_on_an_engine_in_fleet_opens_it_in_engine():
    (table,) = [panel for panel in DASHBOARDS["fleet"]["panels"] if panel["title"] == "Due first"]
    (override,) = [it for it in table["fieldConfig"]["overrides"] if "links" in str(it["properties"])]
    assert override["matcher"]["options"] == table["transformations"][-1]["options"]["renameByName"]["engine"]
    url = urlsplit(settings_of(table, "links")[0][0]["url"])
    (variable,) = DASHBOARDS["engine"]["templating"]["list"]
    assert url.path == f"/d/{DASHBOARDS['engine']['uid']}"
    assert parse_qsl(url.query) == [(f"var-{variable['name']}", "${__value.raw:percentencode}")]


def test_no_panel_is_green_for_want_of_data():
    """Grafana gives a missing value the colour of the lowest threshold."""
    figures = [panel["fieldConfig"]["defaults"] for panel in PANELS if panel["type"] == "stat"]
    green = [it for it in figures if it.get("thresholds", {}).get("steps", [{}])[0].get("color") == "green"]
    assert len(green) >= 7
    for figure in green:
        (missing,) = [it["options"] for it in figure["mappings"] if it["type"] == "special"]
        assert (missing["match"], missing["result"]["color"] == "green") == ("null+nan", False)
