"""What each RPC does. `handlers` checks the caller's rights, and turns errors into statuses."""

import asyncio
from collections.abc import AsyncIterator

from google.protobuf.empty_pb2 import Empty

from lotgate.factory import Factory, InputError
from lotgate.planning.formulations.choice import admit
from lotgate.server import limits
from lotgate.server.refusals import Reason
from lotgate.server.registry import Registry
from lotgate.server.rpc.tokens import Rights
from lotgate.server.solving.analyses import Analyses
from lotgate.state import checks
from lotgate.v1 import analysis_pb2, factory_pb2
from lotgate.v1 import service_pb2 as api
from lotgate.wire.factory import factory_message, factory_of

_USUAL_DISPATCH_LIST = 20


class Calls:
    """One method for each RPC. Those whose reply may be large return it encoded.

    Changes are shielded: a caller that hangs up must not leave one stored but not made.
    """

    def __init__(self, registry: Registry, analyses: Analyses) -> None:
        self.watchers = 0
        self._registry, self._analyses = registry, analyses

    async def CreateFactory(
        self, request: api.CreateFactoryRequest, _: Rights
    ) -> factory_pb2.Factory:
        factory = await asyncio.to_thread(_admitted, request.factory)
        await asyncio.shield(self._registry.create(factory))
        return await asyncio.to_thread(factory_message, factory)

    async def GetFactory(self, request: api.GetFactoryRequest, _: Rights) -> factory_pb2.Factory:
        factory = self._registry.get(request.factory).ledger.factory
        return await asyncio.to_thread(factory_message, factory)

    async def ListFactories(
        self, _: api.ListFactoriesRequest, rights: Rights
    ) -> api.ListFactoriesResponse:
        names = filter(rights.may, self._registry.factories)
        return api.ListFactoriesResponse(factories=sorted(names))

    async def UpdateFactory(
        self, request: api.UpdateFactoryRequest, _: Rights
    ) -> factory_pb2.Factory:
        factory = await asyncio.to_thread(_admitted, request.factory)
        await asyncio.shield(self._registry.update(factory))
        return await asyncio.to_thread(factory_message, factory)

    async def DeleteFactory(self, request: api.DeleteFactoryRequest, _: Rights) -> Empty:
        await asyncio.shield(self._registry.delete(request.factory))
        return Empty()

    async def ReportEvents(self, request: api.ReportEventsRequest, _: Rights) -> bytes:
        _is_full(request.view)  # Refuses an unknown view before any event is applied.
        if not 0 <= request.wait <= api.WAIT_FOR_PLAN_ALWAYS:
            raise InputError.at("wait", f"{request.wait} is not a WaitForPlan")
        return await self._registry.get(request.factory).report(request)

    async def GetPlan(self, request: api.GetPlanRequest, _: Rights) -> bytes:
        full, replanner = _is_full(request.view), self._registry.get(request.factory).replanner
        if replanner.published is None:
            await replanner.settled()
        return await replanner.encoded_plan(full)

    async def WatchPlans(
        self, request: api.WatchPlansRequest, _: Rights
    ) -> AsyncIterator[bytes | None]:
        """Yields None first, once the stream is accepted."""
        full, replanner = _is_full(request.view), self._registry.get(request.factory).replanner
        latest = replanner.published.basic.version if replanner.published else 0
        if request.after_version < 0:
            raise InputError.at("after_version", "must not be negative")
        if request.after_version > latest:
            raise Reason.VERSION_UNKNOWN.error(f"after_version is above the latest, {latest}")
        if self.watchers >= limits.MAX_WATCHERS:
            raise Reason.BUSY.error(f"a service takes {limits.MAX_WATCHERS:,} watchers")
        known = request.after_version == latest and not replanner.failure
        sent = replanner.news_count if known else None
        self.watchers += 1
        try:
            yield None
            while True:
                if replanner.published and sent != replanner.news_count:
                    sent = replanner.news_count
                    yield await replanner.encoded_plan(full)
                else:
                    await replanner.news()
        finally:
            self.watchers -= 1

    async def GetDispatchList(
        self, request: api.GetDispatchListRequest, _: Rights
    ) -> api.DispatchList:
        checks.count("limit", request.limit, 0, limits.MAX_DISPATCH_LIST)
        live, limit = self._registry.get(request.factory), request.limit or _USUAL_DISPATCH_LIST
        return await live.dispatch_list(request.station, request.setup or None, limit)

    async def GetState(self, request: api.GetStateRequest, _: Rights) -> bytes:
        encode = self._registry.get(request.factory).state_encoder(request.with_closed_orders)
        return await asyncio.to_thread(encode)

    async def ExplainPlan(
        self, request: api.ExplainPlanRequest, _: Rights
    ) -> analysis_pb2.Explanation:
        return await self._analyses.explain(self._registry.get(request.factory))

    async def EvaluateScenario(
        self, request: api.EvaluateScenarioRequest, _: Rights
    ) -> analysis_pb2.ScenarioResult:
        return await self._analyses.evaluate(self._registry.get(request.factory), request)


def _admitted(message: factory_pb2.Factory) -> Factory:
    limits.check_definition(message)
    factory = factory_of(message)
    admit(factory)
    return factory


def _is_full(view: int) -> bool:
    if not 0 <= view <= api.PLAN_VIEW_FULL:
        raise InputError.at("view", f"{view} is not a PlanView")
    return view != api.PLAN_VIEW_BASIC
