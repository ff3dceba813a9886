import json
import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.arena.cases import paper
from lotgate.factory import examples
from lotgate_sim.policies.rules import RULES
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.policies.spec import parse_policy
from lotgate_sim.scenario import Reality
from lotgate_sim.simulation import simulate
from lotgate_sim.studies.tuning import tune


def test_tuning_ends_on_a_run_so_short_that_its_estimated_cost_is_not_positive():
    command = [sys.executable, "-m", "lotgate_sim", "run", examples.path("paper.toml"), "--json"]
    command += ["--demand", examples.path("paper-varying.csv"), "--policy", "base-stock"]
    command += ["--tuning", "0.01", "--minutes", "2880", "--warmup", "1440"]
    done = subprocess.run(command, capture_output=True, check=True, timeout=120)
    assert json.loads(done.stdout)["cost"] > 0


def test_the_first_caps_leave_room_for_lots_that_have_left_unseen():
    """With snapshots every 500 min, a cap that only holds the floor's lots starves it."""
    scenario = replace(paper("steady", 20_000, 2_000), reality=Reality(snapshot_every=500))
    spec = parse_policy("base-stock", scenario)
    result = simulate(scenario, RULES["base-stock"].build(tune(spec, 0), Sizing(scenario)), 1)
    assert result.completed == pytest.approx(18_000 * 0.03, rel=0.03)


def test_levels_that_the_floor_cannot_reach_are_brought_down():
    scenario = paper("steady", 12_000, 2_000)
    spec = parse_policy("base-stock:cap=16:product_cap.i1=14:product_cap.i2=6", scenario)
    tuned = tune(spec, 0.001, start={"level.i1": 3000, "level.i2": 3000})
    assert max(tuned["level.i1"], tuned["level.i2"]) < 100
