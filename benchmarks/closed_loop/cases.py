"""The closed loops that are recorded."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from benchmarks.arena.cases import hvlm, paper
from benchmarks.arena.shops import shop
from lotgate.factory import parse_factory
from lotgate.factory.units import DAY
from lotgate_sim.paper.cases import paper_factory, steady_demand
from lotgate_sim.scenario import A_MONDAY, Scenario

_EVERY_FAILURE = {"replan_on": ["machine_down", "machine_up"], "major_downtime": 0}


class Case(NamedTuple):
    """Calls before the scenario's warm-up ends are replayed, and not measured."""

    name: str
    scenario: Scenario
    planning: Mapping[str, object]
    fresh_every: int
    """Of each kind of plan, every so many are also made by a planner built afresh."""


def _paper_at(period, minutes):
    factory = paper_factory().with_planning(period=period, horizon=60 * period)
    return Scenario(factory, steady_demand(period, A_MONDAY), minutes, 2_000)


def own_cases():
    pstpt = {"policy": "pstpt", "gap": 0.05, **_EVERY_FAILURE}
    yield Case("paper-pstpt", _paper_at(48, 22_000), pstpt, 3)
    yield Case("paper-pstpt-96", _paper_at(47, 22_000), pstpt, 10)
    yield Case("paper-adaptive", paper("steady", 22_000, 2_000), {}, 10)
    yield Case("shop", Scenario(*shop(1, 300 * DAY), 42 * DAY, 14 * DAY), {}, 8)


def smt2020_cases(folder):
    """`folder` is what `lotgate import autosched` wrote."""
    fab = replace(hvlm(folder), minutes=15 * DAY, warmup=DAY)
    yield Case("hvlm", fab, {}, 50)
    yield Case("hvlm-x10", scaled(replace(fab, minutes=5 * DAY), 10), {}, 1_000)


def scaled(scenario, scale):
    """With so many copies of each product, its lots and orders, on so many times the machines."""
    data, copies = scenario.factory.model_dump(exclude_unset=True), [f"-{n}" for n in range(scale)]
    for station in data["stations"]:
        station["machines"] *= scale
    data["products"] = [p | {"name": p["name"] + copy} for copy in copies for p in data["products"]]
    demand, wip = scenario.demand, scenario.wip
    return replace(
        scenario,
        factory=parse_factory(data),
        demand=tuple(
            r._replace(order=r.order + c, product=r.product + c) for c in copies for r in demand
        ),
        wip=tuple(r._replace(lot=r.lot + c, product=r.product + c) for c in copies for r in wip),
    )
