"""A factory in the running service: changes come one at a time, and are stored before they show."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from lotgate.factory import Factory, InputError
from lotgate.factory.triggers import Triggers
from lotgate.server import limits
from lotgate.server.dispatch_list import Queues, dispatch_list
from lotgate.server.ledger import Batch, Ledger, wall_time
from lotgate.server.meters import FactoryMeters
from lotgate.server.published import Published
from lotgate.server.recent import RecentEvent
from lotgate.server.refusals import Reason, refusal_of
from lotgate.server.replanner import Replanner
from lotgate.server.solving.jobs import Copy
from lotgate.server.solving.supervisor import Supervisor
from lotgate.server.storage.journal import Journal
from lotgate.state import checks
from lotgate.state.refit import check_unit, refit
from lotgate.state.replanning import is_major
from lotgate.state.state import State
from lotgate.v1 import events_pb2, service_pb2
from lotgate.wire.errors import ServiceError
from lotgate.wire.optional import optional_timestamp
from lotgate.wire.states import state_message

_RECENT_EVENTS = 50
_THREAD_BYTES = 200_000
"""A larger batch is checked on a thread, so that other calls are answered meanwhile."""
_THREAD_LOTS = 5_000


class LiveFactory:
    def __init__(
        self,
        ledger: Ledger,
        published: Published | None,
        supervisor: Supervisor,
        journal: Journal | None,
        meters: FactoryMeters,
    ) -> None:
        self.ledger, self.supervisor = ledger, supervisor
        self.replanner = Replanner(ledger, published, supervisor, journal, meters)
        self.recent: deque[RecentEvent] = deque(maxlen=_RECENT_EVENTS)
        self._journal, self._meters = journal, meters
        self._changing = asyncio.Lock()
        self._closed: ServiceError | None = None
        self._queues: Queues | None = None

    async def report(
        self, request: service_pb2.ReportEventsRequest
    ) -> service_pb2.ReportEventsResponse:
        accepting = self._accept(request)
        # A caller that hangs up must not come between the journal and the state.
        revision, repeated, due = await (asyncio.shield(accepting) if self._journal else accepting)
        plan = None
        if request.wait and (due or repeated):
            await self.replanner.settled()
            try:
                plan = self.replanner.plan(full=request.view != service_pb2.PLAN_VIEW_BASIC)
            except ServiceError as error:
                raise Reason.NO_PLAN.error(f"the events are applied, but {error}") from None
        return service_pb2.ReportEventsResponse(
            revision=revision,
            repeated_event_ids=repeated,
            plan=plan,
            next_plan_time=optional_timestamp(self.replanner.next_plan_time()),
        )

    async def update(self, factory: Factory) -> None:
        async with self._changing:
            self._check_open()
            ledger = self.ledger
            if factory.model_dump(exclude_unset=True) == ledger.factory.model_dump(
                exclude_unset=True
            ):
                return
            ahead = ledger.state.now - wall_time() > limits.MAX_CLOCK_LEAD
            if ahead and factory.planning.clock == "wall":
                raise InputError.at("planning.clock", "the factory's time is ahead of the wall's")
            try:
                check_unit(ledger.factory, factory, ledger.state)
                state = await asyncio.to_thread(refit, factory, ledger.state)
            except InputError as error:
                raise Reason.WOULD_STRAND.of(error) from None
            if self._journal:
                await self._journal.redefine(factory, state, ledger.revision + 1)
            ledger.factory, ledger.state = factory, state
            ledger.revision += 1
            self.replanner.triggers = Triggers.of(factory)
            self.replanner.request()

    async def delete(self, why: ServiceError) -> None:
        async with self._changing:
            self._check_open()
            if self._journal:
                await self._journal.delete()
            self._closed = why
            self.replanner.close(why)
            self._meters.close()

    async def stop(self, why: ServiceError) -> None:
        async with self._changing:
            if not self._closed:
                self._closed = why
                self.replanner.close(why)
                if self._journal:
                    await self._journal.compact(self.ledger.state, self.ledger.revision)

    def state_later(self) -> Callable[[], service_pb2.State]:
        """Notes the present, and leaves the long part to a function that any thread may call."""
        published, state = self.replanner.published, self.present()
        ours = service_pb2.State(
            factory=self.ledger.factory.name,
            revision=self.ledger.revision,
            buffers=published.basic.buffers if published else (),
            solves=published.basic.version if published else 0,
            rebuilds=self.supervisor.rebuilds,
        )

        def complete() -> service_pb2.State:
            ours.MergeFrom(state_message(state))
            return ours

        return complete

    async def dispatch_list(
        self, station: str, setup: str | None, limit: int
    ) -> service_pb2.DispatchList:
        if self.replanner.published is None:
            await self.replanner.settled()
        dues, queues = self.replanner.latest().dues, self._queues
        factory, state, revision = self.ledger.factory, self.ledger.state, self.ledger.revision
        checks.station(factory, station)
        if setup is not None:
            checks.setup(factory, station, setup)
        if queues is None or queues.state is not state or queues.factory is not factory:
            if len(state.lots) > _THREAD_LOTS:
                queues = await asyncio.to_thread(Queues, factory, state)
            else:
                queues = Queues(factory, state)
            self._queues = queues
        answer = dispatch_list(queues, dues, station, setup, limit)
        answer.revision = revision
        return answer

    def copy(self) -> Copy:
        """The present, for an analysis."""
        ledger, published = self.ledger, self.replanner.published
        if not (state := self.present()).now:
            raise Reason.NO_PLAN.error("on the events clock, time begins with the first event")
        return Copy(ledger.factory, state, published.memory if published else "", ledger.revision)

    def present(self) -> State:
        return replace(self.ledger.state, now=self.ledger.now() or 0.0)

    async def _accept(
        self, request: service_pb2.ReportEventsRequest
    ) -> tuple[int, list[str], bool]:
        """The revision with the batch in it, the ids of its repeats, and whether a plan is due."""
        async with self._changing:
            self._check_open()
            batch = await self._commit(request)
            if batch.events:
                newest = zip(
                    batch.messages[-_RECENT_EVENTS:], batch.events[-_RECENT_EVENTS:], strict=True
                )
                self.recent.extend(RecentEvent.of(message.id, event) for message, event in newest)
            self._meters.accepted(len(batch.events), len(batch.repeated_ids))
            return self.ledger.revision, batch.repeated_ids, self._replan(batch, request.wait)

    async def _commit(self, request: service_pb2.ReportEventsRequest) -> Batch:
        try:
            if request.ByteSize() > _THREAD_BYTES:
                batch = await asyncio.to_thread(self._prepare, request.events)
            else:
                batch = self._prepare(request.events)
            if self._journal and batch.events:
                await self._journal.append(batch, self.ledger.revision + len(batch.events))
        except ServiceError as error:
            self._meters.rejected(error.reason, len(request.events))
            raise
        self.ledger.commit(batch)
        return batch

    def _prepare(self, messages: Sequence[events_pb2.Event]) -> Batch:
        try:
            limits.check_batch(messages)
            batch = self.ledger.prepare(messages, self.ledger.now())
            self.ledger.check_clock(batch, messages)
        except InputError as error:
            raise refusal_of(error) from None
        return batch

    def _replan(self, batch: Batch, wait: int) -> bool:
        replanner = self.replanner
        if any(is_major(replanner.triggers, event) for event in batch.events):
            replanner.request()
            return True
        due = replanner.review()
        if wait == service_pb2.WAIT_FOR_PLAN_ALWAYS:
            replanner.cover()
            return True
        return due

    def _check_open(self) -> None:
        if self._closed:
            raise self._closed.with_traceback(None)
