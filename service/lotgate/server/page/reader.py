"""What the live page may see of the service, with the rights of one request's token."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from aiohttp import web

from lotgate.factory import InputError
from lotgate.server.live import LiveFactory
from lotgate.server.page.data import PageData, SolverHealth
from lotgate.server.registry import Registry
from lotgate.server.rpc.tokens import Rights
from lotgate.server.solving.analyses import Analyses
from lotgate.server.threads import in_proportion
from lotgate.wire.errors import ServiceError
from lotgate.wire.plans import is_late

_REST_SECONDS = 5.0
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
        """The last answer, at once. If the plan has changed since, starts on a newer one."""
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
    """Reads factories for one request. An unknown or forbidden name ends in 404 or 403."""

    def __init__(self, registry: Registry, last: LastAnalyses, rights: Rights) -> None:
        self._registry, self._last, self._rights = registry, last, rights

    def names(self) -> list[str]:
        return sorted(filter(self._rights.may, self._registry.factories))

    async def data(self, name: str) -> PageData:
        live = self._live(name)
        state, plan = live.present(), None
        if live.replanner.published:
            published, view = await live.replanner.view()
            plan = await in_proportion(published.size, published.with_outlook, view)
        # Asking for an explanation has one made, which costs solves.
        any_late = await asyncio.to_thread(any, map(is_late, plan.outlook.orders if plan else ()))
        live = self._live(name)  # It may have been deleted meanwhile.
        return PageData(
            factory=live.ledger.factory,
            state=state,
            plan=plan,
            explanation=self._last.explanation.of(live) if any_late else None,
            runs=self._last.schedule.of(live),
            events=list(reversed(live.recent)),
            health=SolverHealth(
                failure=live.replanner.failure,
                solving=live.replanner.solving,
                worker_restarts=live.supervisor.restarts,
                rebuilds=dict(live.supervisor.rebuilds),
                licence_expiry=live.supervisor.licence_expiry,
            ),
        )

    def _live(self, name: str) -> LiveFactory:
        self._rights.require(name)
        return self._registry.get(name)


READER = web.RequestKey("reader", Reader)
