"""A factory in the running service: changes come one at a time, and are stored before they show."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import chain

from lotgate.factory import Factory, InputError
from lotgate.factory.triggers import Triggers
from lotgate.server import limits
from lotgate.server.monitoring.meters import FactoryMeters
from lotgate.server.page.recent import RecentEvent
from lotgate.server.refusals import Reason, refusal_of
from lotgate.server.rpc.dispatch_list import dispatch_list
from lotgate.server.rpc.queues import Queues
from lotgate.server.solving.jobs import Copy
from lotgate.server.solving.published import Published
from lotgate.server.solving.replanner import Replanner
from lotgate.server.solving.supervisor import Supervisor
from lotgate.server.storage.journal import Journal
from lotgate.server.storage.ledger import EventBatch, Ledger, wall_time
from lotgate.server.threads import in_proportion, is_small
from lotgate.state import checks
from lotgate.state.changes import Changes, encoded
from lotgate.state.redefinition import check_unit, under_definition
from lotgate.state.replanning import is_major
from lotgate.state.state import State
from lotgate.v1 import events_pb2, service_pb2
from lotgate.wire.errors import ServiceError
from lotgate.wire.parts import as_field
from lotgate.wire.states import state_parts
from lotgate.wire.times import optional_timestamp

_PLAN_FIELD = service_pb2.ReportEventsResponse.PLAN_FIELD_NUMBER
_RECENT_EVENTS = 50
_EVENT_SIZE = 10
"""An event takes about as long as so many lots of a snapshot."""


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
        self._queues: Queues | None = None

    async def report(self, request: service_pb2.ReportEventsRequest) -> bytes:
        """Returns the encoded `ReportEventsResponse`."""
        # A caller that hangs up must not come between the journal and the state.
        revision, repeated, due = await asyncio.shield(self._accept(request))
        plan = b""
        if request.wait and (due or repeated):
            full = request.view != service_pb2.PLAN_VIEW_BASIC
            mended = _needs_mended(request, full)
            await (self.replanner.mended() if mended else self.replanner.settled())
            try:
                plan = as_field(_PLAN_FIELD, await self.replanner.encoded_plan(full))
            except ServiceError as error:
                raise Reason.NO_PLAN.error(f"the events are applied, but {error}") from None
        reply = service_pb2.ReportEventsResponse(
            revision=revision,
            repeated_event_ids=repeated,
            next_plan_time=optional_timestamp(self.replanner.next_plan_time()),
        )
        return reply.SerializeToString() + plan

    async def update(self, factory: Factory) -> None:
        async with self._changing:
            self.replanner.check_open()
            ledger = self.ledger
            if await asyncio.to_thread(_same_definition, factory, ledger.factory):
                return
            ahead = ledger.peek.now - wall_time() > limits.MAX_CLOCK_LEAD
            if ahead and factory.planning.clock == "wall":
                raise InputError.at("planning.clock", "the factory's time is ahead of the wall's")
            try:
                check_unit(ledger.factory, factory, ledger.peek)
                state = await asyncio.to_thread(under_definition, factory, ledger.share())
            except InputError as error:
                raise Reason.WOULD_STRAND.of(error) from None
            triggers = await asyncio.to_thread(Triggers.of, factory)
            if self._journal:
                await self._journal.redefine(factory, state, ledger.revision + 1)
            ledger.redefine(factory, state)
            self._queues = None
            self.replanner.triggers = triggers
            self.replanner.request()

    async def delete(self, why: ServiceError) -> None:
        async with self._changing:
            self.replanner.check_open()
            if self._journal:
                await self._journal.delete()
            self.replanner.close(why)
            self._meters.close()

    async def stop(self, why: ServiceError) -> None:
        async with self._changing:
            self.replanner.close(why)

    def state_encoder(self, with_closed_orders: bool) -> Callable[[], bytes]:
        """Returns a function, for any thread, that encodes the State message as of this call."""
        published, state = self.replanner.published, self.present()
        ours = service_pb2.State(
            factory=self.ledger.factory.name,
            revision=self.ledger.revision,
            time=optional_timestamp(self.ledger.now()),
            buffers=published.basic.buffers if published else (),
            solves=published.basic.version if published else 0,
            rebuilds=self.supervisor.rebuilds,
        )

        def complete() -> bytes:
            parts = chain([ours], state_parts(state, with_closed_orders))
            return b"".join([each.SerializeToString() for each in parts])

        return complete

    async def dispatch_list(
        self, station: str, setup: str | None, limit: int
    ) -> service_pb2.DispatchList:
        if self.replanner.published is None:
            await self.replanner.settled()
        targets, queues = self.replanner.latest().targets, self._queues
        factory, revision = self.ledger.factory, self.ledger.revision
        checks.station(factory, station)
        if setup is not None:
            checks.setup(factory, station, setup)
        state = self.ledger.peek
        if queues is None:
            state = self.ledger.share()
            queues = await in_proportion(len(state.lots), Queues, factory, state)
            self._queues = queues if revision == self.ledger.revision else None
        answer = dispatch_list(queues, state, targets, station, setup, limit)
        answer.revision = revision
        return answer

    async def copy(self) -> Copy:
        """The factory as it is now, packed for an analysis in a worker."""
        ledger, published = self.ledger, self.replanner.published
        if ledger.now() is None:
            raise Reason.NO_PLAN.error("on the events clock, time begins with the first event")
        factory, revision, state = ledger.factory, ledger.revision, self.present()
        packed = await in_proportion(state.size, encoded, Changes(state))
        return Copy(factory, packed, published.memory if published else "", revision)

    def present(self) -> State:
        return self.ledger.share().replace(now=self.ledger.now() or 0.0)

    async def _accept(
        self, request: service_pb2.ReportEventsRequest
    ) -> tuple[int, list[str], bool]:
        """Commits a batch. Returns the revision, the ids of repeats, and whether a plan is due."""
        async with self._changing:
            self.replanner.check_open()
            began = time.perf_counter()
            batch = await self._commit(request)
            self._meters.worked("events", time.perf_counter() - began)
            if batch.events:
                newest = zip(
                    batch.messages[-_RECENT_EVENTS:], batch.events[-_RECENT_EVENTS:], strict=True
                )
                self.recent.extend(RecentEvent.of(message.id, event) for message, event in newest)
            self._meters.accepted(len(batch.events), len(batch.repeated_ids))
            return self.ledger.revision, batch.repeated_ids, self._replan(batch, request.wait)

    async def _commit(self, request: service_pb2.ReportEventsRequest) -> EventBatch:
        try:
            size = _size_of(request.events, self.ledger.peek)
            batch = await in_proportion(size, self._prepare, request.events)
            if self._journal and batch.events:
                await self._journal.append(batch)
        except ServiceError as error:
            self._meters.rejected(error.reason, len(request.events))
            raise
        if is_small(batch.size):
            self.ledger.commit(batch)
            self._queues = self._queues and self._queues.after(batch.changes)
        else:
            await self.ledger.commit_large(batch)
            self._queues = None
        return batch

    def _prepare(self, messages: Sequence[events_pb2.Event]) -> EventBatch:
        try:
            limits.check_batch(messages)
            batch = self.ledger.prepare(messages, self.ledger.now())
            self.ledger.check_clock(batch, messages)
        except InputError as error:
            raise refusal_of(error) from None
        return batch

    def _replan(self, batch: EventBatch, wait: int) -> bool:
        replanner = self.replanner
        if any(is_major(replanner.triggers, event) for event in batch.events):
            replanner.request()
            return True
        due = replanner.review()
        if wait == service_pb2.WAIT_FOR_PLAN_ALWAYS:
            replanner.cover()
            return True
        return due


def _needs_mended(request: service_pb2.ReportEventsRequest, full: bool) -> bool:
    """Whether a provisional plan will not do: the call only asks for a plan, or for new dates."""
    if not request.events:
        return request.wait == service_pb2.WAIT_FOR_PLAN_ALWAYS
    return full and any(event.HasField("demand_update") for event in request.events)


def _same_definition(one: Factory, other: Factory) -> bool:
    return one.model_dump(exclude_unset=True) == other.model_dump(exclude_unset=True)


def _size_of(events: Sequence[events_pb2.Event], state: State) -> int:
    """How many lots and orders a batch has to go through, at least."""
    size = _EVENT_SIZE * len(events)
    for event in events if is_small(size) else ():
        if (kind := event.WhichOneof("kind")) == "wip_snapshot":
            snapshot = event.wip_snapshot
            size += max(len(snapshot.lots), len(state.lots)) + len(snapshot.reserved_stock)
        elif kind == "demand_update":
            update = event.demand_update
            size += _EVENT_SIZE * (len(update.orders) + len(update.cancelled_order_ids))
    return size
