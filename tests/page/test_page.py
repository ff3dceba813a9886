"""The live page in a real Chromium, on a service that asks for tokens."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from lotgate.client import Client
from lotgate.factory import parse_factory
from lotgate.launch import local_service
from lotgate.tables.events import new_event, table_events
from lotgate.tables.rows import DemandRow, DownRow
from lotgate.v1.service_pb2 import WAIT_FOR_PLAN_ALWAYS

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH")
expect.set_options(timeout=60_000)

NOW = 29_459_520.0  # 2026-01-05 00:00 UTC, which is 09:00 in Tokyo.
SCRIPT = "<script>alert(1)</script>"
IMAGE = '"><img src=x onerror=alert(2)>'
SHOP = f"../{IMAGE}&x=#"
WRITER, VIEWER = "the-token-that-writes", "the-token-of-one-viewer"
TOKENS = f"""tokens = [
  {{ name = "mes", token = "{WRITER}", write = ["*"] }},
  {{ name = "viewer", token = "{VIEWER}", read = ["large"] }},
]"""


def factory(name, product, stations):
    route = [{"step": each, "station": each, "time": 10} for each in stations]
    return parse_factory(
        {
            "name": name,
            "timezone": "Asia/Tokyo",
            "planning": {"policy": "pstpt", "clock": "events", "period": 10 * len(stations)},
            "stations": [{"name": each} for each in stations],
            "products": [{"name": product, "route": route}],
        }
    )


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    tokens = tmp_path_factory.mktemp("secrets") / "tokens.toml"
    tokens.write_text(TOKENS)
    with (
        local_service("highs", "--tokens", str(tokens)) as running,
        Client(running.address, token=WRITER) as client,
    ):
        client.create_factory(factory(SHOP, SCRIPT, [IMAGE]))
        late = table_events(
            NOW, [DemandRow(SCRIPT, SCRIPT, NOW + 60, 3)], down=[DownRow(IMAGE, 1, None, NOW + 40)]
        )
        client.report_events(SHOP, late, wait=WAIT_FOR_PLAN_ALWAYS)
        large = factory("large", "wafer", [f"station {n}" for n in range(100)])
        client.create_factory(large.with_planning(formulation="aggregated", horizon=10_000))
        orders = table_events(NOW, [DemandRow("steady", "wafer", NOW + 4000, 50, 1000)])
        client.report_events("large", orders, wait=WAIT_FOR_PLAN_ALWAYS)
        client.create_factory(factory("new", "wafer", ["saw"]))
        yield running


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--no-proxy-server"])


@pytest.fixture
def visit(browser, service):
    """Opens the page, and fails on any dialog, script error or request to another address."""

    @contextmanager
    def opened(token=WRITER, query="", **options):
        origin, faults = f"http://{service.ops_address}/", []
        credentials = {"username": "anyone", "password": token}
        with browser.new_context(http_credentials=credentials, **options) as context:
            page = context.new_page()
            page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
            page.on("pageerror", faults.append)
            page.on("console", lambda m: "Security Policy" in m.text and faults.append(m.text))
            page.on("request", lambda r: r.url.startswith(origin) or faults.append(r.url))
            yield page, page.goto(origin + query)
        assert not faults

    return opened


def test_every_panel_shows_names_as_text_and_follows_events(visit, service):
    with visit() as (page, reply):
        assert "default-src 'none'" in reply.headers["content-security-policy"]
        expect(page).to_have_title(f"{SHOP} · lotgate")
        first = page.locator("#releases tbody tr").first.locator("td")
        expect(first).to_have_text(["Mon 5 Jan 09:40", "40 min", SCRIPT, SCRIPT, "1"])
        expect(page.locator("#curves")).to_be_hidden()  # Three lots make no curve.
        bars = page.locator("#gantt .run-late")
        expect(bars).to_have_count(3)
        expect(page.locator("#gantt title").first).to_contain_text(
            f"{SCRIPT}, {IMAGE}: Mon 5 Jan 09:40"
        )
        expect(page.locator("#stations .station")).to_have_text(f"{IMAGE}1 down")
        expect(page.locator("#late .late")).to_have_text("10 min late")
        expect(page.locator("#late li")).to_contain_text(IMAGE)
        expect(page.locator("#solver")).to_contain_text("highs")
        assert page.locator("main script, main img").count() == 0

        with Client(service.address, token=WRITER) as client:
            up = new_event(NOW, machine_up={"station": IMAGE, "machine": "table#1"})
            client.report_events(SHOP, [up], wait=WAIT_FOR_PLAN_ALWAYS)
        expect(page.locator("#late")).to_contain_text("on time")
        expect(bars).to_have_count(0)
        expect(page.locator("#events tbody tr").first).to_contain_text("machine up")

        page.select_option("#factory", "new")
        expect(page.locator("#releases")).to_have_text("There is no plan yet.")
        page.select_option("#factory", SHOP)
        expect(page.locator("#releases tbody tr")).to_have_count(3)
        page.fill("#find", "another order")
        expect(page.locator("#releases")).to_have_text("No release has that order or product.")


def test_a_hundred_stations_stay_readable_on_a_phone(visit):
    with visit(VIEWER, viewport={"width": 390, "height": 800}) as (page, _):
        stations = page.locator("#stations .station")
        expect(stations).to_have_count(12)
        expect(page.locator("#products figcaption")).to_have_text("wafer")
        page.get_by_text("Show all 100 stations").click()
        expect(stations).to_have_count(100)
        assert page.locator("body").bounding_box()["width"] == 390
        sections = page.locator("section:not(#corrected[hidden])").all()
        assert all(box.bounding_box()["width"] <= 390 for box in sections)
        page.fill("#filter", "STATION 42")
        expect(stations).to_have_text(["station 42"])

        page.context.set_offline(True)
        expect(page.locator("#notice")).to_contain_text("out of date")
        page.context.set_offline(False)
        expect(page.locator("#status")).to_have_text("Live")


def test_a_token_sees_only_its_factories(visit):
    with visit(VIEWER) as (page, _):
        expect(page.locator("#factory option")).to_have_text(["large"])
    with visit(VIEWER, "?factory=new") as (page, _):
        expect(page.locator("#notice")).to_contain_text("may not read 'new'")
        expect(page.locator("main")).to_be_hidden()
    with visit("not-a-token-of-this-service") as (_, reply):
        assert reply.status == 401


def test_corrections_appear_once_there_are_any(visit, service):
    machine = {"station": IMAGE, "machine": "1"}
    events = [
        new_event(NOW + 100 * turn + delay, **{kind: machine})
        for turn in range(8)
        for kind, delay in (("machine_down", 0), ("machine_up", 20))
    ]
    with Client(service.address, token=WRITER) as client:
        client.create_factory(factory("wrong", "wafer", [IMAGE]))
        with visit(query="?factory=wrong") as (page, _):
            expect(page.locator("#releases")).to_contain_text("no plan yet")
            expect(page.locator("#corrected")).to_be_hidden()
            client.report_events("wrong", events, wait=WAIT_FOR_PLAN_ALWAYS)
            expect(page.locator("#corrections")).to_contain_text(f"{IMAGE}Repair timenone20 min8")
        client.delete_factory("wrong")
