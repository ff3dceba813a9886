"""`lotgate-sim` as a user runs it."""

import csv
import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
from pytest import approx

from lotgate.client import Client
from lotgate.factory import examples
from lotgate.launch import local_service
from lotgate_sim.cli.main import main

PAPER = [str(examples.path("paper.toml")), "--demand", str(examples.path("paper-steady.csv"))]
SHORT = [*PAPER, "--minutes", "4000", "--warmup", "500"]
COMMAND = [sys.executable, "-m", "lotgate_sim"]


@pytest.fixture
def sim(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in an empty folder. Gives its output and its errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["lotgate-sim", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        output = capsys.readouterr()
        assert end.value.code == status, output.err
        return output

    return run


def test_run_gives_the_promised_keys_and_a_trace(sim, tmp_path):
    result = json.loads(sim("run", *SHORT, "--policy", "lags", "--trace", "t", "--json").out)
    assert result["cost"] == approx(
        50 * result["backorders"] + result["wip"] + result["finished_stock"]
    )
    assert 0 < result["queued"] < result["wip"]
    assert (result["completed"], result["rebuilds"]) == approx((105, 0), rel=0.1)
    lines = [json.loads(line) for line in (tmp_path / "t").read_text().splitlines()]
    kinds = [line["kind"] for line in lines]
    assert kinds[:2] == ["start", "plan"]
    assert (kinds.count("plan"), kinds.count("progress")) == (result["solves"], 100)
    assert {"machine_down", "machine_up"} < set(kinds)


def test_run_prints_tables_and_needs_no_length(sim):
    assert "w0" in sim("run", *PAPER, "--policy", "uniform").out


def test_tables_with_dates_are_anchored_by_start(sim, tmp_path):
    (tmp_path / "dates.csv").write_text("product,due,lots\ni1,2031-03-02 10:00,2\n")
    arguments = "run", PAPER[0], "--demand", "dates.csv", "--policy", "conwip", "--tuning", "0"
    result = json.loads(sim(*arguments, "--start", "2031-03-02", "--json").out)
    assert result["completed"] == 2
    assert "--start" in sim(*arguments, "--minutes", "100").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", *PAPER, "--minutes", "10", "--warmup", "10"], "--warmup"),
        (["run", *PAPER, "--minutes", "nan"], "--minutes"),
        (["run", *PAPER, "--minutes", "a while"], "not a duration"),
        (["run", *SHORT, "--order-changes", "2"], "--order-changes"),
        (["run", *SHORT, "--failure-factor", "nan"], "--failure-factor"),
        (["run", *SHORT, "--snapshot-every", "0"], "--snapshot-every"),
        (["run", *SHORT, "--wip", "missing.csv"], "missing.csv"),
        (["run", *SHORT, "--trace", "no/such/folder"], "cannot be written"),
        (["run", *SHORT, "--seed", "-1"], "--seed"),
        (["run", PAPER[0], "--demand", "huge.csv", "--policy", "uniform"], "shorten --minutes"),
        (["compare", PAPER[0], "--demand", "huge.csv", "--jobs", "1"], "shorten --minutes"),
        (["compare", *SHORT, "--policies", "uniform,uniform"], "twice"),
        (["compare", *SHORT, "--out", "huge.csv"], "cannot be made a folder"),
    ],
)
def test_bad_input_exits_2_with_its_cause(sim, tmp_path, arguments, cause):
    (tmp_path / "huge.csv").write_text("product,due,lots,every\ni1,1,1000000,1\n")
    output = sim(*arguments, status=2)
    assert cause in output.err
    assert not output.out


COMPARE = ["compare", *SHORT, "--tuning", "0.002", "--solver", "highs", "--json"]
THREE = ["--policies", "uniform,conwip,lags", "--replications", "2"]


@pytest.mark.slow
def test_processes_and_a_dask_cluster_give_the_same_results(sim):
    distributed = pytest.importorskip("distributed")
    local = sim(*COMPARE, *THREE, "--jobs", "2", "--out", "local").out
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        dask = sim(*COMPARE, *THREE, "--scheduler", cluster.scheduler_address, "--out", "dask").out
        assert cluster.scheduler.n_tasks == 7
    assert dask == local
    policies = json.loads(local)["policies"]
    assert policies["lags"]["solves"] > 0
    assert policies["conwip"]["cost_ratio"]["mean"] == approx(
        policies["conwip"]["cost"] / policies["uniform"]["cost"]
    )


def test_a_study_reuses_what_it_has_and_redoes_what_is_damaged_or_changed(sim, tmp_path):
    rules = [*COMPARE, "--jobs", "1", "--policies", "conwip,uniform"]
    first = sim(*rules, "--replications", "2")
    next((tmp_path / "comparison/cache").glob("run-*")).write_text('{"cost": 1')
    more = sim(*rules, "--replications", "3")
    assert "Tuning: 1 of 1 are in the cache" in more.err
    assert "Simulating: 3 of 6 are in the cache" in more.err
    before, after = (json.loads(each.out)["policies"]["conwip"]["costs"] for each in (first, more))
    assert after[:2] == before
    assert "in the cache" not in sim(*rules, "--replications", "1", "--dispatch", "edd").err


def test_reports_keep_names_as_text_and_stand_alone(sim, tmp_path, monkeypatch):
    name = "<script>$x^$[red]"
    route = [{"step": "s", "station": name, "time": 5}]
    shop = {
        "name": name,
        "stations": [{"name": name}],
        "products": [{"name": name, "route": route}],
    }
    (tmp_path / "f.json").write_text(json.dumps(shop))
    (tmp_path / "d.csv").write_text(f"product,due,lots,every\n{name},20,1,10\n")
    policy = f"conwip:cap=3:lookahead.{name}=5"
    arguments = "compare", "f.json", "--demand", "d.csv", "--policies", f"uniform,{policy}"
    assert policy in sim(*arguments, "--jobs", "1").out
    page = (tmp_path / "comparison/report.html").read_text()
    assert page.count('src="data:image/svg+xml') == page.count("src=") == 2
    assert "<script" not in page
    with (tmp_path / "comparison/runs.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    # Released just in time, each lot is on the floor for half of its ten minutes.
    assert [float(row["cost"]) for row in rows if row["policy"] == policy] == approx([0.5] * 5)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    sim(*arguments, "--jobs", "1")
    assert "lotgate[plot]" in (tmp_path / "comparison/report.html").read_text()


def test_the_report_opens_with_a_verdict_and_says_when_nothing_was_random(sim, tmp_path):
    route = [{"step": "s", "station": "m", "time": 10}]
    shop = {"stations": [{"name": "m"}], "products": [{"name": "p", "route": route}]}
    (tmp_path / "f.json").write_text(json.dumps(shop))
    (tmp_path / "d.csv").write_text("product,due,lots\np,100,1\n")
    policies = "lead-time:lookahead=40,lead-time:lookahead=10"
    out = sim("compare", "f.json", "--demand", "d.csv", "--policies", policies, "--jobs", "1").out
    page = (tmp_path / "comparison/report.html").read_text()
    said = "lead-time:lookahead=10 costs 75% less than lead-time:lookahead=40, with 100% against"
    assert said in " ".join(out.split())
    assert page.index(said) < page.index("Nothing in the run was random") < page.index("<table")


def start_run(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *arguments, "--trace", "-"], **pipes)


def read_until_plan(process, version):
    for line in process.stderr:
        if json.loads(line).get("version") == version:
            return
    pytest.fail("the run ended early")


def test_a_run_rides_through_a_killed_service_and_cleans_up_when_terminated(sim, tmp_path):
    token = "a-token-for-the-simulator"
    (tmp_path / "token").write_text(token)
    (tmp_path / "tokens").write_text(f'[[tokens]]\nname = "sim"\ntoken = "{token}"\nwrite = ["*"]')
    settings = "--data", "data", "--tokens", "tokens"
    with ExitStack() as stack:
        first = stack.enter_context(local_service("highs", *settings))
        play = "run", *PAPER, "--policy", "pstpt", "--minutes", "9000", "--server", first.address
        assert "token" in sim(*play, status=1).err
        play += "--token-file", "token"
        unbroken = json.loads(sim(*play, "--json").out)

        run = stack.enter_context(start_run(*play, "--pace", "4000", "--json"))
        stack.callback(run.kill)
        read_until_plan(run, 2)
        os.kill(first.pid, signal.SIGKILL)
        os.waitpid(first.pid, 0)
        stack.enter_context(local_service("highs", *settings, "--listen", first.address))
        result = json.loads(run.communicate()[0])
        # A solver that starts cold may pick another of several equally good plans.
        assert result["completed"] == approx(unbroken["completed"], abs=4)
        assert (result["solves"], result["stale_plans"]) == (unbroken["solves"], 0)

        client = stack.enter_context(Client(first.address, token=token))
        slow = stack.enter_context(start_run(*play, "--pace", "10"))
        stack.callback(slow.kill)
        read_until_plan(slow, 1)
        assert len(client.list_factories()) == 1
        slow.terminate()
        assert slow.wait() == 128 + signal.SIGTERM
        assert client.list_factories() == []
