"""No container runs here. The compose file's own commands run as local processes instead."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from rotorlife.fleet import NO_FLEET, load_fleet
from rotorlife.fleet._thresholds import DEFAULT_LEVELS
from rotorlife.store import Store
from rotorlife_services.common.kafka_settings import KafkaSettings, load_kafka_settings
from support.commands import run
from support.processes import wait_until

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_file_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    assert subprocess.run(check, cwd=ROOT).returncode == 0


@pytest.mark.parametrize(("options", "has_feed"), [([], False), (["--profile", "demo"], True)])
def test_compose_itself_accepts_the_file_and_starts_the_made_up_feed_only_if_asked(options, has_feed):
    commands = [["docker-compose"], ["docker", "compose"]]
    found = (it for it in commands if shutil.which(it[0]) and not subprocess.run([*it, "version"]).returncode)
    compose = next(found, None) or pytest.skip("Docker Compose is not installed")
    environment = os.environ | {"ROTORLIFE_TOKEN": "secret", "GRAFANA_PASSWORD": "secret"}
    listed = subprocess.check_output([*compose, *options, "config", "--services"], cwd=ROOT, env=environment, text=True)
    assert set(listed.split()) == set(SERVICES) - (set() if has_feed else {"feed"})


def test_only_the_made_up_feed_is_behind_a_profile():
    assert {name: it["profiles"] for name, it in SERVICES.items() if "profiles" in it} == {"feed": ["demo"]}


def test_ports_stay_on_loopback_images_are_pinned_and_accumulators_can_be_many():
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service.get("ports", []))
    assert all(re.search(r":v?\d+\.\d+\.\d+$", service["image"]) for service in SERVICES.values() if "image" in service)
    assert not {"ports", "container_name"} & set(SERVICES["accumulator"])


def mounted(name, inside):
    """The path here of one inside a container. Only a folder shows a file that an editor has replaced."""
    for source, target, *mode in (volume.split(":") for volume in SERVICES[name]["volumes"]):
        if source.startswith("./") and Path(inside).is_relative_to(target):
            assert (ROOT / source).is_dir()
            assert mode == ["ro"]
            return ROOT / source / Path(inside).relative_to(target)
    raise AssertionError(f"{name} cannot see {inside}")


def settings_of(name):
    flag = SERVICES[name]["command"][0]
    return yaml.safe_load(mounted(name, flag.removeprefix("--config.file=")).read_text())


def test_ingest_and_the_store_see_one_fleet_file_and_it_has_the_built_in_thresholds():
    (path,) = {mounted(it, re.search(r"--fleet \S+:-(.+)}", SERVICES[it]["command"])[1]) for it in ("ingest", "store")}
    fleet = load_fleet(path)
    assert (fleet.levels, fleet.alerts) == ({"default": DEFAULT_LEVELS}, NO_FLEET.alerts)


def test_prometheus_finds_every_service_and_alertmanager():
    prometheus = settings_of("prometheus")
    (by_name,) = prometheus["scrape_configs"][0]["dns_sd_configs"]
    assert set(by_name["names"]) == {name for name, it in SERVICES.items() if "serve " in it.get("command", "")}
    assert all(f"--port {by_name['port']} " in SERVICES[name]["command"] for name in by_name["names"])
    assert prometheus["alerting"]["alertmanagers"][0]["static_configs"] == [{"targets": ["alertmanager:9093"]}]
    assert settings_of("alertmanager")["receivers"]


def test_grafana_finds_its_dashboards_and_prometheus_and_has_no_default_password():
    def provisioned(kind):
        (path,) = mounted("grafana", f"/etc/grafana/provisioning/{kind}").glob("*.yml")
        return yaml.safe_load(path.read_text())

    environment = SERVICES["grafana"]["environment"]
    assert re.fullmatch(r"\$\{\w+:\?.+}", environment["GF_SECURITY_ADMIN_PASSWORD"])
    assert mounted("grafana", environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]).is_file()
    folder = mounted("grafana", provisioned("dashboards")["providers"][0]["options"]["path"])
    assert {path.stem for path in folder.glob("*.json")} == {"fleet", "engine", "pipeline"}
    (source,) = provisioned("datasources")["datasources"]
    assert source["url"] == "http://prometheus:9090"
    assert source["jsonData"]["timeInterval"] == settings_of("prometheus")["global"]["scrape_interval"]


def test_the_example_settings_are_the_defaults():
    servers = "127.0.0.1:9092"
    assert load_kafka_settings(servers, ROOT / "config" / "kafka.example.toml") == KafkaSettings(servers=servers)


@pytest.mark.kafka
def test_its_commands_and_health_checks_bring_flights_into_the_store(cluster, tmp_path):
    local = {"kafka:19092": cluster.broker.address, "0.0.0.0": "127.0.0.1", "/data": str(tmp_path / "data")}
    local["/config"] = str(ROOT / "config")

    def command(name):
        text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", SERVICES[name]["command"])
        for inside, here in local.items():
            text = text.replace(inside, here)
        return text.split()

    for name in ("store", "accumulator", "accumulator", "accumulator", "ingest"):
        service = cluster.start(*command(name), ROTORLIFE_TOKEN="secret").wait_ready()
    *_, probe = SERVICES["ingest"]["healthcheck"]["test"]
    assert subprocess.run([sys.executable, "-c", probe.replace("http://127.0.0.1:8080", service.url)]).returncode == 0
    local["http://ingest:8080"] = service.url
    run(*command("feed"), "--flights", 1, "--speed", 4000, env=os.environ | {"ROTORLIFE_TOKEN": "secret"})
    store = Store(tmp_path / "data" / "store")
    wait_until(lambda: len(store.read_history()) == 12 * 2, "a flight of each engine")
    wait_until(lambda: cluster.started[0].scrape().value("parts", level="ok") == 12 * 2, "the life of their parts")
