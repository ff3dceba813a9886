import json
import subprocess
import sys

from lotgate.factory import examples


def test_tuning_ends_on_a_run_so_short_that_its_estimated_cost_is_not_positive():
    command = [sys.executable, "-m", "lotgate_sim", "run", examples.path("paper.toml"), "--json"]
    command += ["--demand", examples.path("paper-varying.csv"), "--policy", "base-stock"]
    command += ["--tuning", "0.01", "--minutes", "2880", "--warmup", "1440"]
    done = subprocess.run(command, capture_output=True, check=True, timeout=120)
    assert json.loads(done.stdout)["cost"] > 0
