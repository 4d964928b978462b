"""No container runs here. The compose file's own commands run as local processes instead."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from rotorlife.store import Store
from rotorlife_services.common._kafka_settings import KafkaSettings, load_kafka_settings
from support.commands import run
from support.processes import wait_until

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_file_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    assert subprocess.run(check, cwd=ROOT).returncode == 0


def test_ports_stay_on_loopback_images_are_pinned_and_accumulators_can_be_many():
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service.get("ports", []))
    assert all(re.search(r":\d+\.\d+\.\d+$", service["image"]) for service in SERVICES.values() if "image" in service)
    assert not {"ports", "container_name"} & set(SERVICES["accumulator"])


def test_the_example_settings_are_the_defaults():
    servers = "127.0.0.1:9092"
    assert load_kafka_settings(servers, ROOT / "config" / "kafka.example.toml") == KafkaSettings(servers=servers)


@pytest.mark.kafka
def test_its_commands_and_health_checks_bring_flights_into_the_store(cluster, tmp_path):
    local = {"kafka:19092": cluster.broker.address, "0.0.0.0": "127.0.0.1", "/data": str(tmp_path / "data")}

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
