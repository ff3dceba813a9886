"""`lotgate demo`, with its real service and fab."""

import json
import re
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import pytest

from benchmarks.arena.cases import own_cases
from benchmarks.arena.rivals import as_tuned
from lotgate.cli.demo_story import print_breakdown
from lotgate.factory import examples

DEMO = [sys.executable, "-m", "lotgate", "demo"]


def test_a_short_demo_tells_of_a_breakdown_and_compares_three_policies(tmp_path):
    done = subprocess.run([*DEMO, "--days", "1"], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "A machine fails" in done.stdout
    rows = re.findall(r"^(lotgate|The best|Fixed)[a-z ]+(?:\d+%)?([\d. ]+)$", done.stdout, re.M)
    assert len(rows) == 3
    for _, figures in rows:
        late, wip, stock, cost = map(float, figures.split())
        assert cost == pytest.approx(20 * late + wip + stock, abs=0.35)
    assert list(tmp_path.iterdir()) == []


def test_the_demo_has_the_rules_and_the_figure_of_the_arena():
    shown = json.loads(examples.path("made-to-order-arena.json").read_bytes())
    case = next(each for each in own_cases() if each.name == "made-to-order")
    assert {shown["best_rule"], shown["lead_times"]} <= set(as_tuned(case).values())
    assert shown["runs"] == case.replications
    results = (Path(__file__).parents[2] / "docs" / "results.md").read_text("utf-8")
    (row,) = re.findall(r"^\| made-to-order \|.*", results, re.M)
    assert row.split(" | ")[6] == shown["ratio"]


def test_watch_serves_the_page_until_it_is_interrupted():
    with subprocess.Popen([*DEMO, "--watch"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = demo.stdout.readline().split()[-1]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{address}page.json") as reply:
                assert json.load(reply)["factory"]["plan"]["releases"]
            children = psutil.Process(demo.pid).children()
        finally:
            demo.send_signal(signal.SIGTERM)
    assert len(children) == 2
    assert not any(child.is_running() for child in children)


def test_the_story_counts_only_the_releases_of_the_plan_in_force(capsys):
    def plan(minute, *times):
        releases = [["i1", time, 1] for time in times]
        return {"kind": "plan", "minute": minute, "seconds": 0.02, "releases": releases}

    machine = {"station": "w0", "machine": "1"}
    print_breakdown(
        [
            plan(0, 5, 20, 40, 60, 120),
            {"kind": "machine_down", "minute": 10, **machine},
            plan(10, 30, 70),
            plan(50, 50, 130),
            {"kind": "machine_up", "minute": 100, **machine},
            plan(100, 100),
        ],
        "w0",
    )
    assert (
        "2 plans.\nMeanwhile the fab released 2 lots, where the old plan had 3."
        in capsys.readouterr().out
    )
