"""Puts the service together, runs it, and takes it down in order."""

import asyncio
import gc
import json
import signal
import sys
from collections.abc import Sequence
from contextlib import AsyncExitStack
from functools import partial

import structlog
from aiohttp import web
from grpc_health.v1 import health, health_pb2
from prometheus_client import ProcessCollector

from lotgate.factory import Factory, InputError
from lotgate.server.monitoring.gauges import Gauges
from lotgate.server.monitoring.meters import Meters
from lotgate.server.monitoring.ops import ops_application
from lotgate.server.page.reader import LastAnalyses, Reader
from lotgate.server.registry import Registry
from lotgate.server.rpc import tls
from lotgate.server.rpc.calls import Calls
from lotgate.server.rpc.handlers import SERVICE, grpc_server
from lotgate.server.rpc.tokens import Tokens
from lotgate.server.settings import Address, Settings
from lotgate.server.solving.analyses import Analyses
from lotgate.server.solving.pool import Pool
from lotgate.server.storage.database import Database
from lotgate.server.storage.restore import restore_all
from lotgate.server.storage.schema import FORMAT_VERSION
from lotgate.server.storage.upgrade import upgrade
from lotgate.twin.cache import is_compiled
from lotgate.wire.errors import ServiceError

_GRACE_SECONDS = 5.0
_CHECK_SECONDS = 0.5
_SWITCH_SECONDS = 0.0005
"""Python's thread switch interval. During a large batch, a call waits this long a dozen times."""

log = structlog.get_logger()


async def run(settings: Settings, factories: Sequence[Factory]) -> None:
    """Serves until SIGTERM or SIGINT. Raises `InputError` if it cannot start as set."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    stop = asyncio.Event()
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)

    def detached() -> None:
        loop.remove_reader(sys.stdin)
        stop.set()

    if settings.attached:
        loop.add_reader(sys.stdin, detached)
    async with AsyncExitStack() as stack:
        service = _Service(settings, stack)
        await service.start(factories)
        gc.freeze()  # Collections would otherwise walk all that was imported.
        await stop.wait()
        log.info("stopping")
    log.info("stopped")


class _Service:
    """The service's parts. Each puts its shutdown on `stack`, so they stop in reverse order."""

    def __init__(self, settings: Settings, stack: AsyncExitStack) -> None:
        self._settings, self._stack = settings, stack
        self._phase: str | None = "starting"
        self._tokens = Tokens(settings.tokens) if settings.tokens else None
        self._ssl = tls.ops_context(settings)
        self._database = Database(settings.data) if settings.data else None
        if self._database:
            stack.callback(self._database.close)
        self._pool = Pool(settings.solver, settings.workers)
        self._analyses = Analyses(settings.solver)
        stack.callback(self._pool.close)
        stack.callback(self._analyses.close)
        self._meters = Meters()
        self._registry = Registry(self._pool, settings.solve_margin, self._database, self._meters)
        self._calls = Calls(self._registry, self._analyses)
        self._health = health.aio.HealthServicer()

    async def start(self, factories: Sequence[Factory]) -> None:
        if not is_compiled():
            log.warning("compiling the model of the floor, once; the first plan waits for that")
        self._pool.warm_up()
        self._stack.push_async_callback(self._registry.stop)
        ops_address = await self._listen_for_operations()
        await self._restore()
        await self._define(factories)
        address = await self._listen_for_calls()
        self._stack.callback(asyncio.create_task(self._keep_checking()).cancel)
        if unprotected := self._settings.unprotected:
            log.warning("listening without encryption or authentication", addresses=unprotected)
        addresses = {"listen": str(address), "ops_listen": str(ops_address)}
        log.info("serving", **addresses, solver=self._settings.solver, tls=bool(self._ssl))
        print(json.dumps(addresses), flush=True)

    def _why_unready(self) -> str | None:
        return self._phase or (self._database.failure if self._database else None)

    async def _listen_for_operations(self) -> Address:
        metrics, database = self._meters.registry, self._database
        gauges = {
            "ready": ("1 if events are accepted.", lambda: float(not self._why_unready())),
            "durable": ("1 if events are stored on disk.", lambda: float(bool(database))),
            "storage_bytes": ("Size of the store.", lambda: database.size() if database else 0),
            "factories": ("Factories held.", lambda: len(self._registry.factories)),
            "watchers": ("Open WatchPlans streams.", lambda: self._calls.watchers),
        }
        metrics.register(Gauges(self._registry.factories, gauges))
        ProcessCollector(registry=metrics)
        reader = partial(Reader, self._registry, LastAnalyses(self._analyses))
        app = ops_application(self._settings, self._tokens, metrics, self._why_unready, reader)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        self._stack.push_async_callback(runner.cleanup)
        address = self._settings.ops_listen
        try:
            await web.TCPSite(runner, *address, ssl_context=self._ssl).start()
        except OSError as error:
            raise InputError.at("--ops-listen", f"cannot listen on {address}: {error}") from None
        return Address(*runner.addresses[0][:2])

    async def _restore(self) -> None:
        if not self._database:
            log.info("nothing is kept: without --data, a restart forgets every factory and event")
            return
        version, found = await asyncio.to_thread(restore_all, self._database.path, alone=True)
        steps = await asyncio.to_thread(upgrade, found) if version < FORMAT_VERSION else ()
        await asyncio.to_thread(self._database.open, steps)
        for restored in found:
            self._registry.restore(restored)
        log.info("restored", data=str(self._settings.data), factories=len(found))

    async def _define(self, factories: Sequence[Factory]) -> None:
        registry = self._registry
        for factory in factories:
            define = registry.update if factory.name in registry.factories else registry.create
            try:
                await define(factory)
            except ServiceError as error:
                if error.reason != "STORAGE_FAILED" or define == registry.create:
                    raise InputError.at(f"factory {factory.name!r}", str(error)) from None
                log.error("factory not updated from its file", factory=factory.name)

    async def _listen_for_calls(self) -> Address:
        server = grpc_server(self._calls, self._tokens, self._meters, self._health)
        address, credentials = self._settings.listen, tls.grpc_credentials(self._settings)
        try:
            if credentials:
                port = server.add_secure_port(str(address), credentials)
            else:
                port = server.add_insecure_port(str(address))
        except RuntimeError:
            cause = f"cannot listen on {address}; is the port in use?"
            raise InputError.at("--listen", cause) from None
        await server.start()
        self._phase = None
        await self._publish_health()

        async def drain() -> None:
            self._phase = "stopping"
            await self._health.enter_graceful_shutdown()
            await asyncio.gather(server.stop(_GRACE_SECONDS), self._registry.stop())

        self._stack.push_async_callback(drain)
        return address._replace(port=port)

    async def _keep_checking(self) -> None:
        was_ready = not self._why_unready()
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            if self._tokens:
                self._tokens.refresh()
            if self._database and self._database.failure:
                await self._database.probe()
            if (ready := not self._why_unready()) != was_ready:
                was_ready = ready
                await self._publish_health()

    async def _publish_health(self) -> None:
        statuses = health_pb2.HealthCheckResponse
        status = statuses.NOT_SERVING if self._why_unready() else statuses.SERVING
        for name in ("", SERVICE.full_name):
            await self._health.set(name, status)
