"""The commands that need no service, on one machine that takes 10 min a lot."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from openpyxl import load_workbook

SHOP = "shop.toml --demand demand.csv --now 2026-01-05"


def times(plan):
    return [each["time"][11:16] for each in plan["releases"] for _ in range(each["lots"])]


def stop_until_40():
    Path("down.csv").write_text("station,machines,until\nsaw,1,40")
    return f"{SHOP} --down down.csv"


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_three_lots_due_at_60_start_just_in_time(lotgate, solver):
    plan = lotgate(f"plan {SHOP} --json --solver {solver}").json
    assert plan["releases"][0] == {
        "product": "plank",
        "time": "2026-01-05T00:30:00Z",
        "lots": 1,
        "priority": 0,
        "order_id": "A",
        "pieces": 0,
    }
    assert times(plan) == ["00:30", "00:40", "00:50"]
    # One lot waits 20 min in stock and one 10.
    assert (plan["solver"], plan["objective"], plan["gap"]) == (solver, pytest.approx(30), 0)


def test_wip_and_downtime_reach_the_plan(lotgate):
    assert times(lotgate(f"plan {stop_until_40()} --json").json) == ["00:40", "00:50", "01:00"]
    Path("wip.csv").write_text("lot,product,step,remaining\na,plank,finished,\nb,plank,cut,5")
    assert times(lotgate(f"plan {SHOP} --wip wip.csv --json").json) == ["00:50"]


def test_orders_beyond_the_horizon_are_not_left_out_silently(lotgate):
    assert "Not planned" not in lotgate(f"plan {SHOP}").err
    Path("demand.csv").write_text("product,due,lots\nplank,60,1\nplank,900,1\n")
    assert "Not planned: 1 order due after the horizon" in lotgate(f"plan {SHOP}").err


def test_no_orders_no_releases(lotgate):
    Path("demand.csv").write_text("product,due,lots\n")
    assert "Nothing needs to be released" in lotgate(f"plan {SHOP}").out


def test_the_plan_is_saved(lotgate):
    lotgate(f"plan {stop_until_40()} --out plan.csv")
    assert Path("plan.csv").read_text().splitlines()[1] == "2026-01-05 00:40:00+00:00,plank,1,0,A"
    lotgate(f"plan {stop_until_40()} --explain --out plan.xlsx")
    book = load_workbook("plan.xlsx")
    assert (book["releases"].max_row, book["orders"]["F2"].value) == (4, 10)
    assert book["causes"]["C2"].value == "saw"


def test_explain_names_the_stopped_machine(lotgate):
    [late] = lotgate(f"explain {stop_until_40()} --json").json["late_orders"]
    assert late["order"]["lateness_minutes"] == 10
    assert ("downtime", "saw") in [(cause["kind"], cause["station"]) for cause in late["causes"]]
    assert "A: 3 lots of plank, due Mon 2026-01-05 01:00, 10 min late" in (
        lotgate(f"explain {stop_until_40()}").out
    )


@pytest.mark.parametrize(
    ("change", "lateness"),
    [
        ("--machine-down saw=40", [0, 10]),
        ("--machine-down saw=1h@20", [0, 30]),  # Two lots run before the stop, one at 80.
        ("--rush plank=5@50", [0, 20]),
    ],
)
def test_whatif_shows_the_lateness_that_a_change_brings(lotgate, change, lateness):
    changes = lotgate(f"whatif {SHOP} {change} --json").json["lateness_changes"]
    [order] = [each for each in changes if each["order_id"] == "A"]
    assert [order["baseline_minutes"], order["scenario_minutes"]] == lateness


def test_whatif_one_more_machine_and_a_promise(lotgate):
    text = " ".join(lotgate(f"whatif {stop_until_40()} --add-machine saw").out.split())
    assert "Late orders 1 0 -1" in text
    assert "A plank Mon 2026-01-05 01:00 10 min on time" in text
    promise = lotgate(f"whatif {SHOP} --promise plank=4").out
    assert "4 lots of plank can be promised for Mon 2026-01-05 01:10" in promise


def test_check_gives_loads_model_and_solver(lotgate):
    Path("demand.csv").write_text("product,due,lots,every\nplank,20,1,20\nplank,100,4,")
    report = lotgate(f"check {SHOP} --solver highs --json").json
    [saw], [plank] = report["stations"], report["products"]
    assert (saw["load"], saw["repeating_load"]) == pytest.approx((0.7, 0.5))
    assert (plank["most_lots_a_day"], plank["limited_by"]) == (pytest.approx(144), "saw")
    assert (report["formulation"], report["solver"]) == ("exact", "highs")
    assert "saw-shop is valid" in lotgate("check shop.toml").out
    Path("demand.csv").write_text("product,due,lots\nplank,20,3")
    assert "demand exceeds capacity at saw" in lotgate(f"check {SHOP}").err


@pytest.mark.parametrize("example", ["shop", "job-shop", "paper", "minifab"])
def test_init_prints_a_command_that_works(lotgate, example):
    command = lotgate(f"init new --example {example}").out.splitlines()[-1]
    outcome = lotgate(command.replace("lotgate", ""), "--json")
    assert outcome.json["releases"]
    assert not outcome.err


def test_init_loses_no_edit(lotgate):
    assert lotgate("init").status == 2
    assert "A,plank" in Path("demand.csv").read_text()
    assert not Path("factory.toml").exists()
    assert lotgate("init --force").status == lotgate("init").status == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan shop.toml", "--demand: is required"),
        ("plan none.toml --demand demand.csv", "none.toml: cannot be read"),
        (f"plan {SHOP} --gap 5", "--gap: must be less than or equal to 1"),
        (f"plan {SHOP} --gap nan", "--gap: must be"),
        (f"plan {SHOP} --out demand.csv", "is one of the inputs"),
        (f"plan {SHOP} --out plan.pdf", "must end in .csv or .xlsx"),
        (f"plan {SHOP} --out no/plan.xlsx", "cannot be written"),
        (f"plan {SHOP} --now 05/01/2026", "--now: '05/01/2026' may be"),
        (f"plan {SHOP} --wip demand.csv --down demand.csv", "no column for station"),
        ("explain shop.toml", "add --demand to use files, or --server"),
        (f"whatif {SHOP}", "say what to try"),
        (f"whatif {SHOP} --rush plank", "write PRODUCT=QUANTITY@DUE"),
        (f"whatif {SHOP} --promise plank=0", "is not a whole number"),
        (f"whatif {SHOP} --add-machine sow", "did you mean 'saw'"),
        (f"whatif {SHOP} --remove-machine saw", "saw"),
    ],
)
def test_bad_input_exits_2_with_its_cause(lotgate, line, cause):
    status, out, err = lotgate(line)
    assert (status, out) == (2, "")
    assert cause in err


def test_names_reach_the_terminal_as_text(lotgate):
    name = "[bold]:smile:[/]"
    for file in map(Path, ("shop.toml", "demand.csv")):
        file.write_text(file.read_text().replace("plank", name))
    assert name in lotgate(f"plan {SHOP}").out
    Path("demand.csv").write_text("product,due,lots,\x1b[2J\n\x1b[2J,1,1")
    assert "\x1b" not in lotgate(f"plan {SHOP}").err


def test_a_terminal_that_lacks_a_letter_still_gets_the_plan(lotgate):
    for file in map(Path, ("shop.toml", "demand.csv")):
        file.write_text(file.read_text().replace("plank", "Gehäuse"), "utf-8")
    command = [sys.executable, "-m", "lotgate", "plan", *SHOP.split()]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"Geh\\xe4use" in out
