"""The metrics, the alerts and the dashboard, with Prometheus's own programs."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
import yaml

from lotgate.client import Client
from lotgate.launch import local_service
from tests.server.support import (
    ROOT,
    Shop,
    down,
    eventually,
    fetch,
    free_address,
    metric,
    one_machine,
    order,
    refused,
    snapshot,
    tick,
)

RULES = ROOT / "deploy/prometheus/alerts.yml"
ALERTS = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]
needs_prometheus = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")), reason="needs Prometheus"
)


def test_the_metrics_tell_what_happened(service, shop, client):
    def read(name, **labels):
        return metric(service, f"lotgate_{name}", factory=shop.name, **labels)

    first = snapshot(0, "a")
    shop.plan_after(first, order(10, 0, 3), down(10, until=40))
    shop.report(first, tick(15))
    with refused("INVALID_ARGUMENT"):
        shop.report(tick(15), down(15, machine="another"))
    assert [read("events_total", outcome=each) for each in ("applied", "repeated")] == [4, 1]
    assert read("rejected_events_total", reason="invalid_input") == 2
    assert read("plans_total", status="within_gap") == read("event_to_plan_seconds_count") == 1
    assert (read("plan_age_seconds"), read("wip_age_seconds")) == (5 * 60, 15 * 60)
    # The lot seen at 0 was done when its machine stopped at 10, so two are still owed.
    assert (read("wip_lots"), read("machines_down"), read("backorder_lots")) == (1, 1, 2)
    assert read("projected_late_lots") == 3
    assert 0 < read("station_load_ratio", station="saw") < 1
    client.delete_factory(shop.name)
    assert shop.name not in fetch(service.ops_address, "/metrics")[1]


@needs_prometheus
def test_every_alert_passes_a_unit_test():
    tests = RULES.with_suffix(".test.yml")
    subprocess.run(["promtool", "test", "rules", tests], check=True)
    assert all(f"alertname: {alert['alert']}\n" in tests.read_text() for alert in ALERTS)


def test_the_operations_page_has_every_alert():
    page = (ROOT / "docs/operations.md").read_text()
    assert [each["alert"] for each in ALERTS if f"`{each['alert']}`" not in page] == []


@contextmanager
def prometheus(folder, target):
    """With the shipped settings, but this target and no waiting. Yields a function that queries."""
    settings = yaml.safe_load(RULES.with_name("prometheus.yml").read_text())
    settings["global"]["scrape_interval"] = "200ms"
    settings["rule_files"] = [str(RULES)]
    settings["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(settings))
    address = free_address()

    def query(expression):
        try:
            status, text = fetch(address, f"/api/v1/query?{urlencode({'query': expression})}")
        except OSError:
            return []
        results = json.loads(text)["data"]["result"] if status == 200 else []
        return [each for each in results if each["value"][1] != "NaN"]

    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    command += [f"--web.listen-address={address}", "--log.level=error"]
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            yield query
        finally:
            process.kill()


@needs_prometheus
@pytest.mark.slow
def test_prometheus_scrapes_the_service_and_answers_every_query_of_the_dashboard(tmp_path):
    with (
        local_service("auto") as service,
        prometheus(tmp_path, service.ops_address) as query,
        Client(service.address) as client,
    ):
        shop = Shop(client, client.create_factory(one_machine('the "odd" \\ {name}')))
        shop.plan_after(snapshot(0, "a"), order(0, 60, 3))
        text = fetch(service.ops_address, "/metrics")[1]
        subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
        names = re.findall(r"^# TYPE (lotgate_\w+)", text, re.MULTILINE)
        page = (ROOT / "docs/operations.md").read_text()
        assert [name for name in names if f"`{name}`" not in page] == []

        eventually(lambda: query("lotgate_plans_total"))
        shop.plan_after(down(0, until=40))
        eventually(lambda: query("increase(lotgate_solve_seconds_count[1m]) > 0"))
        dashboard = json.loads((ROOT / "deploy/grafana/dashboards/lotgate.json").read_text())
        expressions = [
            target["expr"].replace("$factory", ".+").replace("$__rate_interval", "1m")
            for panel in dashboard["panels"]
            for target in panel["targets"]
        ]
        in_alerts = re.findall(r"lotgate_\w+", RULES.read_text())
        if not query("lotgate_licence_expiry_timestamp_seconds"):  # Not every licence has an end.
            assert "lotgate_licence_expiry_timestamp_seconds" in names
            expressions = [each for each in expressions if "licence_expiry" not in each]
            in_alerts = [each for each in in_alerts if "licence_expiry" not in each]
        assert [each for each in expressions + in_alerts if not query(each)] == []
