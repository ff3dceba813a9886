"""How long the twin takes to compile, and to play a fab, beside the simulator's fab.

    python -m benchmarks.play DIR

DIR holds an imported SMT2020 fab. Both play its lots in process and its own starts for 80 days.
"""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
import typer

from benchmarks.certain_shops import state_of
from lotgate.factory.files import load_factory
from lotgate.factory.units import DAY
from lotgate.planning.inputs.pools import pools_of
from lotgate.planning.inputs.situation import situation_of
from lotgate.tables import read_demand, read_wip
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.loading import Room
from lotgate.twin.play import Releases, Twin
from lotgate_sim.policies.timetable import SCHEDULED, scheduled_starts
from lotgate_sim.scenario import A_MONDAY, Scenario
from lotgate_sim.simulation import simulate

COMPILE = """
import time
from lotgate.twin import cache, entry
cache._folders = lambda: []
entry.engine()
print(time.process_time())
"""


def cpu_seconds(work, *arguments):
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def main(folder: Path, days: int = 80):
    print(f"Compiling: {float(subprocess.check_output([sys.executable, '-c', COMPILE])):.1f} s")
    factory = load_factory(folder / "factory.toml").with_planning(dispatch="setup")
    demand = tuple(read_demand(folder / "demand.csv", factory, A_MONDAY))
    wip = tuple(read_wip(folder / "wip.csv", factory, A_MONDAY))
    scenario = Scenario(factory, demand, days * DAY, wip=wip, dispatch="setup")
    rows = [
        (factory.product_index[s.product], s.time, s.priority) for s in scheduled_starts(scenario)
    ]
    product, times, priority = np.array(rows).T
    product, ones, state = product.astype(int), np.ones(len(rows)), state_of(scenario)
    keys, sizes = np.arange(len(rows)), (ones.astype(int), ones)
    releases = Releases(product, times, priority.astype(int), times, keys, product, *sizes)
    situation = situation_of(factory, state, pools_of(factory, state))
    twin = Twin(Blueprint(factory), situation, Room(days * DAY, len(rows)))
    all_of_them = np.full(len(factory.products), len(rows) + len(wip))
    ours = median(cpu_seconds(twin.play, releases, all_of_them, [n]) for n in range(1, 6))
    fab = cpu_seconds(simulate, scenario, SCHEDULED, 1)
    print(f"{days} days: twin {ours:.2f} s, fab {fab:.1f} s, ratio {fab / ours:.0f}")


if __name__ == "__main__":
    typer.run(main)
