"""What the page is made from: one factory at one moment, and what its reader asks to see."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.planning.analysis.findings import MachineRun
from lotgate.server.page.reader import Reader, SolverHealth
from lotgate.server.page.recent import RecentEvent
from lotgate.state.state import State
from lotgate.v1 import analysis_pb2, plan_pb2
from lotgate.wire.times import minutes_of

_RELEASES, _MOST_RELEASES = 12, 50_000


class PageQuery(NamedTuple):
    """Texts are in lower case."""

    releases: int
    """How many to list."""
    find: str
    """Only releases whose order or product holds this."""
    station: str
    """Only stations whose name holds this."""

    @classmethod
    def of(cls, query: Mapping[str, str]) -> "PageQuery":
        rows = query.get("releases", "")[:6]
        count = min(int(rows), _MOST_RELEASES) if rows.isdecimal() else _RELEASES
        return cls(count, query.get("find", "").casefold(), query.get("station", "").casefold())


class PageData(NamedTuple):
    factory: Factory
    state: State
    plan: plan_pb2.Plan | None
    explanation: analysis_pb2.Explanation | None
    runs: list[MachineRun] | None
    events: list[RecentEvent]
    health: SolverHealth

    @classmethod
    async def of(cls, reader: Reader, name: str) -> "PageData":
        state, plan = reader.state(name), await reader.plan(name)
        # Asking for an explanation has one made, which costs solves.
        wanted = await asyncio.to_thread(any, map(is_late, plan.outlook.orders if plan else ()))
        return cls(
            reader.definition(name),
            state,
            plan,
            reader.explanation(name) if wanted else None,
            reader.schedule(name),
            reader.recent_events(name),
            reader.health(name),
        )


def is_late(order: plan_pb2.OrderOutlook) -> bool:
    return minutes_of(order.lateness) > 0
