"""One factory's facts, with their revision and the memory of event ids.

A change takes two steps. `prepare` checks it and alters nothing; `commit` cannot fail. The
journal is written between them.
"""

import asyncio
import re
import time
from collections.abc import Sequence
from typing import NamedTuple

from lotgate.factory import Factory
from lotgate.factory.errors import InputError, Problem
from lotgate.factory.units import Moment, format_duration
from lotgate.server.limits import MAX_CLOCK_LEAD
from lotgate.server.refusals import Reason
from lotgate.server.storage.event_ids import KEY_BYTES, EventIds, mark_of
from lotgate.state import checks
from lotgate.state.apply import changes_of
from lotgate.state.changes import Changes
from lotgate.state.events import Event
from lotgate.state.state import State
from lotgate.v1 import events_pb2
from lotgate.wire.events import events_of


def wall_time() -> Moment:
    return time.time_ns() // 10**6 / 60_000


class EventBatch(NamedTuple):
    """The new events of one request, and what they change."""

    messages: list[events_pb2.Event]
    events: list[Event]
    marks: bytes
    repeated_ids: list[str]
    changes: Changes

    @property
    def size(self) -> int:
        return len(self.events) + self.changes.size


class Ledger:
    """Holds the state. A commit changes its dicts in place, so large ones cost no more.

    Attributes:
        peek: The state, for a look that is over before the next commit. Keep no part of it.
    """

    def __init__(
        self, factory: Factory, state: State, revision: int = 0, ids: EventIds | None = None
    ) -> None:
        self.factory, self.peek, self.revision = factory, state, revision
        self.ids = ids or EventIds()
        self._own: set[str] = set()  # The state's dicts that nobody else holds, by name.

    def share(self) -> State:
        """The state, to keep or to hand to a thread. The next commit copies what it changes."""
        self._own.clear()
        return self.peek

    def redefine(self, factory: Factory, state: State) -> None:
        self.factory, self.peek, self._own = factory, state, set()
        self.revision += 1

    @property
    def on_wall_clock(self) -> bool:
        return self.factory.planning.clock == "wall"

    def now(self) -> Moment | None:
        """None on the events clock before the first event."""
        if self.on_wall_clock:
            return max(wall_time(), self.peek.now)
        return self.peek.now if self.ids.count else None

    def prepare(self, messages: Sequence[events_pb2.Event], now: Moment | None) -> EventBatch:
        new, marks, repeated_ids = self._sort_out(messages)
        fresh = list(new.values())
        try:
            events = events_of(fresh, now)
            changes = changes_of(self.factory, self.peek, events)
        except InputError as error:
            raise _renumbered(error, list(new)) from None
        return EventBatch(fresh, events, marks, repeated_ids, changes)

    def check_clock(self, batch: EventBatch, messages: Sequence[events_pb2.Event]) -> None:
        """Refuses an event from the future: all later ones would look late, and be ignored."""
        if not self.on_wall_clock or batch.changes.new.now <= self.peek.now:
            return
        now = wall_time()
        for message, event in zip(batch.messages, batch.events, strict=True):
            if event.time - now > MAX_CLOCK_LEAD:
                raise InputError.at(
                    f"events[{list(messages).index(message)}].time",
                    f"is {format_duration(event.time - now)} ahead of the service's clock; check"
                    ' the time zone, or for simulated time set planning.clock = "events"',
                )

    def commit(self, batch: EventBatch) -> None:
        if batch.events:
            self.peek = batch.changes.applied_to(self.peek, self._own)
            self.revision += len(batch.events)
            self.ids.add(batch.marks)

    async def commit_large(self, batch: EventBatch) -> None:
        """As `commit`, but the work is done on a thread and in pieces. It must not be cancelled."""
        own: set[str] = set()

        def apply() -> tuple[State, list[object]]:
            state = old = self.peek
            for piece in batch.changes.in_pieces():
                state = piece.applied_to(state, own)
            self.ids.add(batch.marks)
            return state, [*old.lots.values(), *old.orders.values()]

        self.peek, replaced = await asyncio.to_thread(apply)
        self._own, self.revision = own, self.revision + len(batch.events)
        asyncio.get_running_loop().run_in_executor(None, _free_slowly, replaced)

    def _sort_out(
        self, messages: Sequence[events_pb2.Event]
    ) -> tuple[dict[int, events_pb2.Event], bytes, list[str]]:
        """The new events by their place in the request, their marks, and the ids of repeats."""
        new: dict[int, events_pb2.Event] = {}
        marks: dict[bytes, bytes] = {}
        repeated_ids = []
        for index, message in enumerate(messages):
            checks.name(f"events[{index}].id", message.id)
            mark = mark_of(message)
            key = mark[:KEY_BYTES]
            earlier = marks.get(key) or self.ids.find(key)
            if earlier is None:
                new[index], marks[key] = message, mark
            elif earlier == mark:
                repeated_ids.append(message.id)
            else:
                cause = f"{message.id!r} was used before, for an event with other content"
                raise Reason.EVENT_ID_REUSED.of(InputError.at(f"events[{index}].id", cause))
        return new, b"".join(marks.values()), repeated_ids


def _free_slowly(items: list[object]) -> None:
    """Frees the items a thousand at a time, so that other threads can run in between."""
    while items:
        del items[-1_000:]


def _renumbered(error: InputError, places: list[int]) -> InputError:
    """`error`, with events numbered by their place in the request, which includes repeats."""

    def in_request(field: str) -> str:
        return re.sub(r"^events\[(\d+)\]", lambda found: f"events[{places[int(found[1])]}]", field)

    return type(error)(Problem(in_request(field), cause) for field, cause in error.problems)
