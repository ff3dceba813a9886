"""Plays make-to-order shops in closed loop, to see whether the chances given are true.

    python -m benchmarks.chances OUT_DIR SHOP_DIR... --seed 7000 --replications 4

Each SHOP_DIR holds factory.toml and demand.csv, with orders that do not repeat and no yield loss.
An order's given chance is that of the plan in force when its first lot is released. Finished runs
are kept in OUT_DIR, which also gets the plot.
"""

import json
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import typer

from lotgate.client import Client
from lotgate.factory.files import load_factory
from lotgate.factory.units import DAY, TICK
from lotgate.launch import local_service
from lotgate.tables import read_demand
from lotgate.v1.service_pb2 import PLAN_VIEW_FULL
from lotgate_sim.fab.observer import Observer
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.reports.plot import plot
from lotgate_sim.scenario import A_MONDAY, Scenario
from lotgate_sim.simulation import simulate
from lotgate_sim.studies import estimates

BANDS = (0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.97, 1.001)


class WithOutlooks(Client):
    def report_events(self, *arguments, **keywords):
        return super().report_events(*arguments, **keywords | {"view": PLAN_VIEW_FULL})


class Chances(Observer):
    def __init__(self):
        self.given, self.late = {}, set()
        self._plan, self._released, self._first_lots = None, Counter(), {}

    def watch(self, fab):
        self._fab, ordered = fab, Counter()
        for due in fab.warehouse.dues:
            if fab.scenario.warmup <= due.time <= fab.scenario.minutes:
                self._first_lots[due.row.product, ordered[due.row.product]] = due.row.order
                self.late.add(due.row.order)
            ordered[due.row.product] += due.lots
        fab.observers.append(self)

    def on_plan(self, plan, seconds):
        self._plan = plan

    def lot_released(self, lot):
        if name := self._first_lots.get((lot.product, self._released[lot.product])):
            chances = [o.on_time_chance for o in self._plan.outlook.orders if o.order_id == name]
            if chances:
                self.given[name] = chances[0]
        self._released[lot.product] += 1

    def shipped(self, due, lots):
        if due.shipped == due.lots and self._fab.env.now <= due.time + TICK:
            self.late.discard(due.row.order)


def scenario_of(shop, days):
    factory = load_factory(shop / "factory.toml")
    demand = tuple(read_demand(shop / "demand.csv", factory, A_MONDAY))
    return Scenario(factory, demand, (42 + days) * DAY, 42 * DAY)


def adaptive(scenario, seed):
    seen = Chances()
    with local_service(solver="highs") as service, WithOutlooks(service.address) as client:
        policy = ServicePolicy(client, {"policy": "adaptive"}, seen.on_plan)
        simulate(scenario, policy, seed, seen.watch)
    return {"orders": [(chance, name not in seen.late) for name, chance in seen.given.items()]}


def kept(file, work, *arguments):
    if not file.exists():
        file.write_text(json.dumps(work(*arguments)))
    return json.loads(file.read_text())


def draw(figure, orders_by_shop):
    axes = figure.subplots()
    axes.plot([0, 100], [0, 100], "--", color="#9aa3ad", label="given = observed")
    for name, orders in orders_by_shop.items():
        given, on_time = np.array(orders).T
        bands = [np.digitize(given, BANDS) == band for band in range(1, len(BANDS))]
        rows = [(given[b].mean(), on_time[b].mean(), b.sum()) for b in bands if b.sum() >= 10]
        x, y, count = np.array(rows).T
        margin = 1.96 * np.sqrt(y * (1 - y) / count)
        label = f"{name}, {len(given):,} orders"
        axes.errorbar(100 * x, 100 * y, 100 * margin, marker="o", capsize=3, label=label)
    axes.set(xlabel="Chance given at the order's first release, %", ylabel="Orders on time, %")
    axes.legend(frameon=False)


def main(
    out: Path,
    shops: list[Path],
    seed: int = 7000,
    replications: int = 4,
    days: int = 365,
    jobs: int = 2,
):
    out.mkdir(parents=True, exist_ok=True)
    seeds, runs = range(seed, seed + replications), {}
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        for shop in shops:
            scenario, stem = scenario_of(shop, days), f"{shop.name}-{days}"
            for each in seeds:
                file = out / f"{stem}-adaptive-{each}.json"
                runs[shop, each] = pool.submit(kept, file, adaptive, scenario, each)
    orders = {}
    for shop in shops:
        ours = [runs[shop, each].result() for each in seeds]
        orders[shop.name] = [each for run in ours for each in run["orders"]]
        sure = [[on_time for chance, on_time in run["orders"] if chance >= 0.9] for run in ours]
        share = estimates.mean_of([np.mean(each) for each in sure])
        print(f"{shop.name}: {sum(map(len, sure))} orders were given 90% or more; on time {share}")
    (out / "chances.svg").write_bytes(plot("", (6, 4), lambda figure: draw(figure, orders)).svg)


if __name__ == "__main__":
    typer.run(main)
