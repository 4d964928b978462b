import os
import shutil
from urllib.parse import quote

import httpx
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.simulate import SimulatedEngine, simulate_flights
from rotorlife.store import Store
from support.commands import as_csv, listing
from support.flights import CHECK, short_flight
from support.processes import Services, wait_until
from support.reports import fleet_table, parse_page
from support.stores import deliver

pytestmark = pytest.mark.slow

TOKEN, ODD = "a-long-secret", "<i>7/8 & ?"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
FLEET = f"""
mountings = [{{ engine = "E1", aircraft = "XX-AAA", position = 1 }}]
installations = [{{ part = "hpt_disc", serial = "{ODD}", engine = "E1", from = 2010-01-01 }}]
opening_balances = [{{ part = "hpt_disc", serial = "{ODD}", at = 2014-01-01, cycles = 19900, damage = 0.5 }}]
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = Store.open_or_create(tmp_path_factory.mktemp("pages") / "store", CHECK)
    for seed, (serial, flights) in enumerate({"E1": 20, ODD: 2}.items()):
        engine = SimulatedEngine(serial, seed, cruise_minutes=5)
        deliver(store, pa.concat_tables(simulate_flights(engine, flights, all_channels=True)))
    (store.path / "fleet.toml").write_text(FLEET)
    store.adopt(store.fleet(store.path / "fleet.toml"))
    return store.path


@pytest.fixture(scope="module")
def services(store):
    services = Services(store.parent)
    yield services
    services.close()


@pytest.fixture(scope="module")
def service(services, store):
    return services.start("serve", "all", "--store", store, "--commit-s", 0.2, ROTORLIFE_TOKEN=TOKEN).wait_ready()


@pytest.fixture
def client(service):
    with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as client:
        yield client


def page(client, path):
    answer = client.get(path, headers=BEARER)
    assert answer.status_code == 200, answer.text
    return parse_page(answer.text)


@pytest.mark.parametrize("name", ["status", "flights", "plan", "trend"])
def test_a_route_gives_the_rows_of_its_command_to_those_with_the_token(client, store, name):
    assert client.get(f"/v1/{name}").status_code == 401
    assert client.get(f"/v1/{name}", headers=BEARER).json() == listing(name, "--store", store)
    if name != "plan":
        assert {row["engine"] for row in client.get(f"/v1/{name}?engine=E1", headers=BEARER).json()} == {"E1"}
        assert client.get(f"/v1/{name}?engine=none", headers=BEARER).status_code == 404


def test_the_fleet_can_be_searched_and_filtered(client):
    def found(query):
        return [(row["engine"], row["part"]) for row in fleet_table(page(client, f"/?{query}"))]

    assert len(found("")) == 4
    assert found("q=xx-aaa+disc") == found("show=alerting") == [("E1", "HPT disc")]
    assert [engine for engine, _ in found("show=first")] == ["E1", ODD]
    assert "No part matches" in page(client, "/?q=nothing").text


def test_every_link_leads_somewhere_and_names_stay_text(client):
    waiting, seen = ["/"], set()
    while waiting:
        seen.add(path := waiting.pop())
        shown = page(client, path)
        assert not [it for it in shown.all("i") if it.text]
        assert not any(name in shown.one("main").text for name in ("hpt_disc", "approved_cycles", "no_balance", "ppm"))
        waiting = list({*waiting, *(link.attributes["href"] for link in shown.all("a"))} - seen)
    assert seen == {"/", "/plan", "/engines/E1", *(f"/{it}/{quote(ODD, safe='')}" for it in ("engines", "parts"))}
    assert [client.get(f"/{it}/none", headers=BEARER).status_code for it in ("engines", "parts")] == [404, 404]


def test_a_login_lets_a_browser_read_and_not_write(client):
    refused = client.get("/engines/E1")
    assert (refused.status_code, "XX-AAA" in refused.text) == (401, False)
    assert client.post("/engines/E1", data={"token": "wrong"}).status_code == 401
    assert "XX-AAA" in client.post("/engines/E1", data={"token": TOKEN}, follow_redirects=True).text
    assert client.get("/v1/status").status_code == 200
    assert client.post("/v1/samples", content=as_csv(short_flight().table())).status_code == 401
    (name, cookie), *_ = client.cookies.items()
    assert TOKEN not in cookie
    client.cookies.clear()
    assert client.get("/", headers={"Cookie": f"{name}=9{cookie}"}).status_code == 401


@pytest.mark.browser
@pytest.mark.parametrize("width", [1280, 375])
def test_in_a_browser(service, store, monkeypatch, width):
    from selenium import webdriver

    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        assert not os.environ.get("CI"), "Chromium and its driver are missing"
        pytest.skip("needs Chromium and its driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    quiet = "headless disable-gpu disable-quic disable-background-networking disable-component-update disable-sync"
    for flag in [*quiet.split(), "no-proxy-server", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.add_experimental_option("mobileEmulation", {"deviceMetrics": {"width": width, "height": 800}})
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:

        def arrive(title):
            wait_until(lambda: chrome.title.startswith(title), title, 30)
            assert chrome.execute_script("return document.documentElement.scrollWidth") <= width
            assert chrome.execute_script("return performance.getEntriesByType('resource').length") == 0
            assert chrome.find_elements("css selector", "meta[http-equiv=refresh]")
            chrome.save_screenshot(store.parent / f"{title.split()[0]}-{width}.png")

        chrome.get(service.url)
        chrome.find_element("name", "token").send_keys(TOKEN + "\n")
        arrive("Fleet")
        chrome.find_element("name", "q").send_keys("E1 disc\n")
        wait_until(lambda: len(chrome.find_elements("css selector", "#parts tbody tr")) == 1, "the search", 30)
        for link, title in (("E1", "Engine E1"), (ODD, f"Life record of {ODD}"), ("Plan", "Plan")):
            chrome.execute_script("arguments[0].click()", chrome.find_element("link text", link))
            arrive(title)


def test_an_engines_page_shows_its_open_run_and_then_the_flight(client, store):
    flight = short_flight().table("NEW")
    assert client.post("/v1/samples", content=as_csv(flight[:500]), headers=BEARER).status_code == 200
    wait_until(lambda: "open-run" in client.get("/engines/NEW", headers=BEARER).text, "the open run")
    assert "95.2" in page(client, "/engines/NEW").one(id="open-run").text
    assert client.post("/v1/samples", content=as_csv(flight[500:]), headers=BEARER).status_code == 200
    wait_until(lambda: "NEW" in page(client, "/").text, "the flight")
    assert len(page(client, "/engines/NEW").one(id="flights").all("tr")) == 1 + len(rotorlife.flights(store, "NEW"))


def test_without_a_token_only_loopback_names_are_answered(services, service, store):
    """It shares the store with the first, which holds the monitor's lock."""
    second = services.start("serve", "all", "--store", store).wait_ready()
    assert "XX-AAA" in second.get("/").text
    for path in ("/", "/v1/status"):
        assert httpx.get(second.url + path, headers={"Host": "other.example"}, trust_env=False).status_code == 403
