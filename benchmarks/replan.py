"""From a machine event to a plan at the client, beside a fresh MIP and the bare warm LP.

    python -m benchmarks.replan

The paper's fab runs at period 48 under PSTPT, and every failure and repair brings a plan. Each
call goes in turn to a service without and one with a journal, and its state to the two rivals, so
that all four meet the same load on the computer. Gurobi's pip licence forbids publishing timings.
"""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from typing import Annotated, Any

import typer

from benchmarks.measures import milliseconds, timed
from lotgate import console
from lotgate.client import Client
from lotgate.factory import Factory, examples
from lotgate.factory.files import load_factory
from lotgate.launch import local_service
from lotgate.planning.limits import pose
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.choice import SolverName, opener
from lotgate.solvers.protocol import Goal, Limits
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.tables.rows import DemandRow
from lotgate.v1 import events_pb2, plan_pb2, service_pb2
from lotgate.wire.events import events_of
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.scenario import A_MONDAY, Scenario
from lotgate_sim.simulation import simulate

PERIOD = 48
GAP = 0.05
WARM_UP = 20
"""Machine events that fill the floor, and are not measured."""
SERVICES = ("service", "service with journal")


class Finished(Exception):
    pass


def _limits(planner: Planner, state: State) -> Limits:
    scope, stance, _ = planner.prepare(state, Memory())
    return pose(planner.engine.model, scope.facts, stance).limits


class Race:
    """Stands between the simulated fab and the services."""

    def __init__(self, clients: list[Client], solver: SolverName, events: int, mip_every: int):
        self.seconds: defaultdict[str, list[float]] = defaultdict(list)
        self.plans: Counter[str] = Counter()
        self._clients, self._open_solver = dict(zip(SERVICES, clients, strict=True)), opener(solver)
        self._events, self._mip_every = events, mip_every
        self._state, self._count = State(), -WARM_UP

    def create_factory(self, factory: Factory) -> None:
        self._factory, self._warm = factory, Planner(factory, self._open_solver)
        for client in self._clients.values():
            client.create_factory(factory)

    def delete_factory(self, factory: str) -> None:
        self._warm.close()

    def get_state(self, factory: str) -> service_pb2.State:
        raise Finished

    def report_events(
        self, factory: str, events: Iterable[events_pb2.Event], **options: Any
    ) -> service_pb2.ReportEventsResponse:
        if self._count == self._events:
            raise Finished
        batch = list(events)
        self._state = apply(self._factory, self._state, events_of(batch, None))
        machine = any(each.WhichOneof("kind") in ("machine_down", "machine_up") for each in batch)
        self._count += machine
        measured = machine and self._count > 0
        seconds = self.seconds if measured else defaultdict(list)
        for name, client in self._clients.items():
            with timed(seconds[name]):
                reply = client.report_events(factory, batch, **options)
            seconds[f"{name}, outside the solver"].append(
                seconds[name][-1] - reply.plan.solve.seconds
            )
        bound = self._warm_lp(seconds["bare warm LP"])
        if measured:
            self._check(reply.plan, bound)
            if self._count % self._mip_every == 0:
                self._fresh_mip(bound)
        return reply

    def _warm_lp(self, seconds: list[float]) -> float:
        limits, solver = _limits(self._warm, self._state), self._warm.engine.solver
        with timed(seconds):
            solver.load(limits)
            solution = solver.solve_lp(60)
        assert solution
        return solution.objective

    def _fresh_mip(self, bound: float) -> None:
        """Told the LP bound for free, it stops at the first of two 5% rules that it meets."""
        goal = Goal((1 + GAP) * bound, GAP / (1 + GAP), nodes=2**31 - 1, seconds=60)
        with (
            timed(self.seconds["fresh MIP"]),
            closing(Planner(self._factory, self._open_solver)) as planner,
        ):
            planner.engine.solver.load(_limits(planner, self._state))
            planner.engine.solver.solve_mip(None, goal)

    def _check(self, plan: plan_pb2.Plan, bound: float) -> None:
        solve, slack = plan.solve, 1e-6 * bound + 0.01
        assert not plan.stale and abs(solve.lp_bound - bound) <= slack
        within = solve.objective <= (1 + GAP) * bound + slack
        assert solve.status == plan_pb2.SOLVE_STATUS_GAP_MISSED or within
        self.plans[plan_pb2.SolveMethod.Name(solve.method)] += 1
        self.plans[plan_pb2.SolveStatus.Name(solve.status)] += 1

    def report(self) -> None:
        seconds, every = self.seconds, self._mip_every
        rows = [(name, len(each), *milliseconds(each)) for name, each in seconds.items()]
        header = ["", ">events", ">median", ">95th percentile"]
        console.print_table("Milliseconds", header, [(*r[:2], *_two(r[2:])) for r in rows])
        ratios = []
        for name in SERVICES:
            if fresh := seconds.get("fresh MIP"):
                same_events = seconds[name][every - 1 :: every]
                ratios.append((f"fresh MIP / {name}", *_ratios(fresh, same_events)))
            outside = f"{name}, outside the solver"
            ratios.append((f"{outside} / LP", *_ratios(seconds[outside], seconds["bare warm LP"])))
        console.print_table("Ratios", [header[0], *header[2:]], ratios)
        console.print_table("Plans", ["", ">count"], sorted(self.plans.items()))


def _two(numbers: Iterable[float]) -> list[str]:
    return [f"{number:,.2f}" for number in numbers]


def _ratios(above: list[float], below: list[float]) -> list[str]:
    return _two(a / b for a, b in zip(milliseconds(above), milliseconds(below), strict=True))


def main(
    solver: SolverName = "highs",
    events: int = 300,
    mip_every: Annotated[int, typer.Option(help="The fresh MIP takes every Nth event.")] = 1,
    seed: int = 1,
) -> None:
    factory = load_factory(examples.path("paper.toml"))
    factory = factory.with_planning(period=PERIOD, horizon=60 * PERIOD)
    demand = tuple(
        DemandRow(product, product, A_MONDAY + every, 1, every=every)
        for product, every in (("i1", PERIOD), ("i2", 2 * PERIOD))
    )
    planning = {
        "policy": "pstpt",
        "gap": GAP,
        "replan_on": ["machine_down", "machine_up"],
        "major_downtime": 0,
    }
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        services = [stack.enter_context(local_service(solver, *a)) for a in ([], ["--data", data])]
        clients = [stack.enter_context(Client(service.address)) for service in services]
        race = Race(clients, solver, events, mip_every)
        with suppress(Finished):
            scenario = Scenario(factory, demand, minutes=200 * (events + WARM_UP))
            simulate(scenario, ServicePolicy(race, planning), seed)
    race.report()


if __name__ == "__main__":
    typer.run(main)
