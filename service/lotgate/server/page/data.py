"""What the page is made from: one factory at one moment, and what its reader asks to see."""

from collections.abc import Mapping
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import Moment
from lotgate.planning.analysis.findings import MachineRun
from lotgate.server.page.recent import RecentEvent
from lotgate.state.state import State
from lotgate.v1 import analysis_pb2, plan_pb2

_RELEASES, _MOST_RELEASES = 12, 50_000


class PageQuery(NamedTuple):
    """What the page asks to see. The search texts are in lower case."""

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


class SolverHealth(NamedTuple):
    failure: str | None
    """Why the plan that is due could not be made."""
    solving: bool
    worker_restarts: int
    rebuilds: dict[str, int]
    licence_expiry: Moment | None


class PageData(NamedTuple):
    factory: Factory
    state: State
    plan: plan_pb2.Plan | None
    explanation: analysis_pb2.Explanation | None
    runs: list[MachineRun] | None
    events: list[RecentEvent]
    """The last to arrive comes first."""
    health: SolverHealth
