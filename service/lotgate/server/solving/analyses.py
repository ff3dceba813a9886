"""Explanations, scenarios and schedules. They run in workers of their own, at low priority."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import structlog

from lotgate.planning.analysis.findings import MachineRun
from lotgate.server import limits
from lotgate.server.live import LiveFactory
from lotgate.server.refusals import Reason
from lotgate.server.solving.jobs import (
    AnalysisJob,
    ExplainJob,
    ScenarioJob,
    ScheduleJob,
    WorkerError,
    frame,
)
from lotgate.server.solving.pool import Pool
from lotgate.v1 import analysis_pb2, service_pb2
from lotgate.wire.events import events_of
from lotgate.wire.plans import releases_of
from lotgate.wire.scenarios import more_time_of, promise_of

_AT_ONCE = 2
_NICENESS = 15

log = structlog.get_logger()


class Analyses:
    def __init__(self, solver: str) -> None:
        self._pool = Pool("spare" if solver == "auto" else solver, _AT_ONCE, _NICENESS)
        self._running = asyncio.Semaphore(_AT_ONCE)
        self._under_way = 0

    async def explain(self, live: LiveFactory) -> analysis_pb2.Explanation:
        with self._slot():
            job = ExplainJob(await live.copy())
            return analysis_pb2.Explanation.FromString(await self._ask(job))

    async def evaluate(
        self, live: LiveFactory, request: service_pb2.EvaluateScenarioRequest
    ) -> analysis_pb2.ScenarioResult:
        with self._slot():
            copy, now = await live.copy(), live.ledger.now()
            await asyncio.to_thread(limits.check_batch, request.events)
            events = await asyncio.to_thread(events_of, request.events, now)
            promise, more_time = promise_of(request), more_time_of(request)
            job = ScenarioJob(copy, events, dict(request.extra_machines), promise, more_time)
            return analysis_pb2.ScenarioResult.FromString(await self._ask(job))

    async def schedule(self, live: LiveFactory) -> list[MachineRun]:
        with self._slot():
            _, view = await live.replanner.view()
            releases = await asyncio.to_thread(releases_of, view)
            runs: list[MachineRun] = await self._ask(ScheduleJob(await live.copy(), releases))
            return runs

    def close(self) -> None:
        self._pool.close()

    @contextmanager
    def _slot(self) -> Iterator[None]:
        if self._under_way >= limits.MAX_ANALYSES:
            raise Reason.BUSY.error(f"{limits.MAX_ANALYSES} analyses are under way; try later")
        self._under_way += 1
        try:
            yield
        finally:
            self._under_way -= 1

    async def _ask(self, job: AnalysisJob) -> Any:
        try:
            async with self._running:
                framed = await asyncio.to_thread(frame, job)
                line = await self._pool.open()
                try:
                    answer = await line.ask(framed, limits.ANALYSIS_SECONDS)
                finally:
                    line.close()  # If the caller has hung up, this ends the work.
        except WorkerError as error:
            log.error("analysis failed", factory=job.copy.factory.name, detail=error.detail)
            raise Reason.ANALYSIS_FAILED.error(str(error)) from None
        return answer
