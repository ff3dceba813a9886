"""All the factories of one service, by name."""

import asyncio

import structlog

from lotgate.factory import Factory
from lotgate.server.limits import MAX_FACTORIES
from lotgate.server.live import LiveFactory
from lotgate.server.monitoring.meters import FactoryMeters, Meters
from lotgate.server.refusals import Reason, not_found
from lotgate.server.solving.pool import Pool
from lotgate.server.solving.supervisor import Supervisor
from lotgate.server.storage.database import Database
from lotgate.server.storage.journal import Journal
from lotgate.server.storage.ledger import Ledger
from lotgate.server.storage.restored import Restored
from lotgate.state.state import State

log = structlog.get_logger()


class Registry:
    def __init__(
        self, pool: Pool, margin_seconds: float, database: Database | None, meters: Meters
    ) -> None:
        self.factories: dict[str, LiveFactory] = {}
        self._pool, self._margin_seconds = pool, margin_seconds
        self._database, self._meters = database, meters
        self._changing = asyncio.Lock()

    def get(self, name: str) -> LiveFactory:
        try:
            return self.factories[name]
        except KeyError:
            raise not_found(name) from None

    def restore(self, restored: Restored) -> None:
        assert self._database
        self._start(restored, Journal(self._database, restored))

    async def create(self, factory: Factory) -> None:
        async with self._changing:
            if factory.name in self.factories:
                raise Reason.FACTORY_EXISTS.error(f"a factory named {factory.name!r} exists")
            if len(self.factories) >= MAX_FACTORIES:
                raise Reason.LIMIT_EXCEEDED.error(f"a service holds {MAX_FACTORIES} factories")
            blank = Restored(Ledger(factory, State()))
            journal = Journal(self._database, blank) if self._database else None
            if journal:
                await journal.redefine(factory, State(), 0)
            self._start(blank, journal)
        log.info("factory created", factory=factory.name)

    async def update(self, factory: Factory) -> None:
        await self.get(factory.name).update(factory)
        log.info("factory updated", factory=factory.name)

    async def delete(self, name: str) -> None:
        async with self._changing:
            await self.get(name).delete(not_found(name))
            del self.factories[name]
        log.info("factory deleted", factory=name)

    async def stop(self) -> None:
        async with self._changing:
            for live in self.factories.values():
                await live.stop(Reason.STOPPING.error("the service is stopping"))

    def _start(self, restored: Restored, journal: Journal | None) -> None:
        name = restored.ledger.factory.name
        meters = FactoryMeters(self._meters, name)
        supervisor = Supervisor(name, self._pool, self._margin_seconds, meters)
        self.factories[name] = LiveFactory(
            restored.ledger, restored.published, supervisor, journal, meters
        )
