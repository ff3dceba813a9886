"""Appendix A: how close whole-lot plans come to the LP bound, and how soon."""

import uuid
from dataclasses import dataclass
from typing import Any, NamedTuple

from lotgate.factory.definition import Factory, parse_factory
from lotgate.factory.step import Step
from lotgate.tables.events import table_events
from lotgate.v1 import plan_pb2, service_pb2
from lotgate_sim.paper.cases import paper_factory, steady_demand
from lotgate_sim.scenario import A_MONDAY
from lotgate_sim.studies.cache import code_digest, key_of
from lotgate_sim.studies.services import own_service

COST_RATIOS = (500, 10, 5, 1)
DELAYS = (0, 8)
"""The paper gives no start state. The fab is empty, and demand begins after so many periods: at
once, so that backorders are forced, or late enough that none is."""
_PERIOD, _HORIZON = 48, 2400
_TABLE_4 = {"w0": 40, "w1": 35, "w2": 45, "w3": 120}


class AppendixResult(NamedTuple):
    cost_ratio: int
    delay: int
    lp_bound: float
    first: float
    """The cost of the first plan within 5% of the bound."""
    first_seconds: float
    best: float
    """The cost of the best plan within the time limit."""
    best_seconds: float

    def above_bound(self, objective: float) -> float:
        return objective / self.lp_bound - 1


@dataclass(frozen=True)
class Appendix:
    cost_ratio: int
    delay: int
    seconds: float
    solver: str

    @property
    def title(self) -> str:
        return f"solved Appendix A at {self.cost_ratio}:1, demand after {self.delay} periods"

    @property
    def key(self) -> str:
        return key_of("appendix", code_digest(with_planner=True), self)

    def __call__(self) -> dict[str, Any]:
        first, best = self._solve(gap=0.05), self._solve(gap=0, time_limit=self.seconds / 60)
        return AppendixResult(
            cost_ratio=self.cost_ratio,
            delay=self.delay,
            lp_bound=first.lp_bound,
            first=first.objective,
            first_seconds=first.seconds,
            best=min(best.objective, first.objective),
            best_seconds=best.seconds,
        )._asdict()

    def _solve(self, **planning: float) -> plan_pb2.Solve:
        client, factory = own_service(self.solver), self._factory(planning)
        demand = steady_demand(_PERIOD, A_MONDAY + self.delay * _PERIOD)
        client.create_factory(factory)
        try:
            return client.report_events(
                factory.name, table_events(A_MONDAY, demand), wait=service_pb2.WAIT_FOR_PLAN_ALWAYS
            ).plan.solve
        finally:
            client.delete_factory(factory.name)

    def _factory(self, planning: dict[str, float]) -> Factory:
        """The paper's fab without failures, and with Table 4's times, which allow for them."""
        paper = paper_factory()
        products = [
            {"name": each.name, "route": list(map(_without_failures, each.route))}
            for each in paper.products
        ]
        return parse_factory(
            {
                "name": f"appendix-{uuid.uuid4().hex[:8]}",
                "planning": {"period": _PERIOD, "horizon": _HORIZON, "policy": "pstpt"}
                | {"clock": "events", **planning},
                "costs": {"holding": 1, "backorder": self.cost_ratio},
                "stations": [{"name": s.name, "machines": s.machines} for s in paper.stations],
                "products": products,
            }
        )


def _without_failures(step: Step) -> dict[str, object]:
    return {"step": step.step, "station": step.station, "time": _TABLE_4[step.station or ""]}
