"""What the live page may see of the service, with the rights of one request's token."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from aiohttp import web

from lotgate.factory import Factory, InputError
from lotgate.factory.units import Moment
from lotgate.planning.analysis.findings import MachineRun
from lotgate.server.live import LiveFactory
from lotgate.server.page.recent import RecentEvent
from lotgate.server.registry import Registry
from lotgate.server.rpc.tokens import Rights
from lotgate.server.solving.analyses import Analyses
from lotgate.server.threads import in_proportion
from lotgate.state.state import State
from lotgate.v1 import analysis_pb2, plan_pb2
from lotgate.wire.errors import ServiceError

_REST_SECONDS = 5.0


class SolverHealth(NamedTuple):
    failure: str | None
    """Why the plan that is due could not be made."""
    solving: bool
    worker_restarts: int
    rebuilds: dict[str, int]
    licence_expiry: Moment | None


_T = TypeVar("_T")


@dataclass
class _Kept(Generic[_T]):
    answer: _T | None = None
    plan_version: int = 0
    rest_until: float = 0.0
    making: asyncio.Task[None] | None = None


class _Latest(Generic[_T]):
    """Each factory's last answer of one kind. Pages that stay open keep one worker busy at most."""

    def __init__(self, ask: Callable[[LiveFactory], Awaitable[_T]]) -> None:
        self._ask = ask
        self._kept: WeakKeyDictionary[LiveFactory, _Kept[_T]] = WeakKeyDictionary()

    def of(self, live: LiveFactory) -> _T | None:
        """It never waits, but has a newer one made for the next call."""
        kept, published = self._kept.setdefault(live, _Kept()), live.replanner.published
        busy = any(each.making for each in self._kept.values())
        outdated = published and published.basic.version != kept.plan_version
        if published and outdated and not busy and time.monotonic() >= kept.rest_until:
            kept.making = asyncio.create_task(self._make(live, kept, published.basic.version))
        return kept.answer

    async def _make(self, live: LiveFactory, kept: _Kept[_T], version: int) -> None:
        began = time.monotonic()
        try:
            with suppress(ServiceError, InputError):  # Tried again after the rest.
                kept.answer, kept.plan_version = await self._ask(live), version
        finally:
            ended = time.monotonic()
            kept.making, kept.rest_until = None, ended + max(ended - began, _REST_SECONDS)


class LastAnalyses:
    def __init__(self, analyses: Analyses) -> None:
        self.explanation, self.schedule = _Latest(analyses.explain), _Latest(analyses.schedule)


class Reader:
    """A name that is unknown or not the token's raises an error that becomes 404 or 403."""

    def __init__(self, registry: Registry, last: LastAnalyses, rights: Rights) -> None:
        self._registry, self._last, self._rights = registry, last, rights

    def names(self) -> list[str]:
        return sorted(filter(self._rights.may, self._registry.factories))

    def definition(self, name: str) -> Factory:
        return self._live(name).ledger.factory

    async def plan(self, name: str) -> plan_pb2.Plan | None:
        replanner = self._live(name).replanner
        if not replanner.published:
            return None
        published, view = await replanner.view()
        return await in_proportion(published.size, published.with_outlook, view)

    def state(self, name: str) -> State:
        return self._live(name).present()

    def recent_events(self, name: str) -> list[RecentEvent]:
        """The last to arrive comes first."""
        return list(reversed(self._live(name).recent))

    def explanation(self, name: str) -> analysis_pb2.Explanation | None:
        return self._last.explanation.of(self._live(name))

    def schedule(self, name: str) -> list[MachineRun] | None:
        return self._last.schedule.of(self._live(name))

    def health(self, name: str) -> SolverHealth:
        live = self._live(name)
        return SolverHealth(
            live.replanner.failure,
            live.replanner.solving,
            live.supervisor.restarts,
            dict(live.supervisor.rebuilds),
            live.supervisor.licence_expiry,
        )

    def _live(self, name: str) -> LiveFactory:
        self._rights.require(name)
        return self._registry.get(name)


READER = web.RequestKey("reader", Reader)
