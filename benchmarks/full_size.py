"""From a machine event to a plan on a full-size fab, and how that grows with the fab.

    python -m benchmarks.full_size DIR

DIR holds an imported SMT2020 fab. At scale k it has k copies of each product, with their lots and
orders, on k times the machines. The simulated fab sends each failure with a whole snapshot; every
few events the same state is also planned by a model built afresh.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import typer

from benchmarks.measures import megabytes, milliseconds, timed
from lotgate import console
from lotgate.client import Client
from lotgate.factory import Factory, parse_factory
from lotgate.factory.files import load_factory
from lotgate.launch import local_service
from lotgate.planning.choice import describe
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.choice import opener
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.tables import read_demand, read_wip
from lotgate.v1 import events_pb2, service_pb2
from lotgate.wire.events import events_of
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.scenario import A_MONDAY, Scenario
from lotgate_sim.simulation import simulate

WARM_UP = 5


class Finished(Exception):
    pass


class Stopwatch:
    """Stands between the simulated fab and the service."""

    def __init__(self, client: Client, events: int, fresh_every: int) -> None:
        self.seconds: defaultdict[str, list[float]] = defaultdict(list)
        self._client, self._events, self._fresh_every = client, events, fresh_every
        self._state, self._count = State(), -WARM_UP

    def create_factory(self, factory: Factory) -> None:
        self._factory = self._client.create_factory(factory)

    def delete_factory(self, factory: str) -> None:
        """It stays, so that its memory can be measured."""

    def get_state(self, factory: str) -> service_pb2.State:
        raise Finished

    def report_events(
        self, factory: str, events: Iterable[events_pb2.Event], **options: Any
    ) -> service_pb2.ReportEventsResponse:
        if self._count == self._events:
            raise Finished
        self._count += 1
        batch, seconds = list(events), self.seconds if self._count > 0 else defaultdict(list)
        with timed(seconds["event"]):
            reply = self._client.report_events(factory, batch, **options)
        assert reply.plan.revision == reply.revision and not reply.plan.stale
        seconds["solver"].append(reply.plan.solve.seconds)
        self._state = apply(self._factory, self._state, events_of(batch, None))
        if self._count > 0 and self._count % self._fresh_every == 0:
            with timed(seconds["fresh"]), closing(Planner(self._factory, opener("highs"))) as fresh:
                fresh.plan(self._state, Memory())
        return reply


def scaled(folder: Path, scale: int) -> Scenario:
    factory = load_factory(folder / "factory.toml")
    demand = read_demand(folder / "demand.csv", factory, A_MONDAY)
    wip = read_wip(folder / "wip.csv", factory, A_MONDAY)
    data, copies = factory.model_dump(exclude_unset=True), [f"-{n}" for n in range(scale)]
    for station in data["stations"]:
        station["machines"] *= scale
    data["products"] = [p | {"name": p["name"] + copy} for copy in copies for p in data["products"]]
    return Scenario(
        parse_factory(data),
        tuple(r._replace(order=r.order + c, product=r.product + c) for c in copies for r in demand),
        minutes=factory.horizon,
        wip=tuple(r._replace(lot=r.lot + c, product=r.product + c) for c in copies for r in wip),
        dispatch="setup",
    )


def measure(scenario: Scenario, events: int, fresh_every: int) -> list[object]:
    planning = {"replan_on": ["machine_down", "machine_up"], "major_downtime": 0}
    with local_service("highs") as service, Client(service.address) as client:
        watch = Stopwatch(client, events, fresh_every)
        with suppress(Finished):
            simulate(scenario, ServicePolicy(watch, planning), seed=1)
        memory = sum(megabytes(service))
    event, slow = milliseconds(watch.seconds["event"])
    solver, fresh = (milliseconds(watch.seconds[name])[0] for name in ("solver", "fresh"))
    size = len(scenario.factory.products), len(scenario.wip), describe(scenario.factory).nonzeros
    return [f"{each:,.0f}" for each in (*size, event, slow, solver, fresh, fresh / event, memory)]


def main(folder: Path, scales: str = "1,2,5,10", events: int = 45, fresh_every: int = 15) -> None:
    rows = [measure(scaled(folder, int(k)), events, fresh_every) for k in scales.split(",")]
    header = ["products", "lots", "nonzeros", "median", "95%", "solver", "fresh", "ratio", "MB"]
    console.print_table("Event to plan on HiGHS, in ms", [f">{each}" for each in header], rows)


if __name__ == "__main__":
    typer.run(main)
