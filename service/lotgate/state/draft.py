"""A state while a batch of events is applied to it. The state itself stays as it is."""

import math
from functools import cached_property
from typing import Any, Generic, TypeVar

from lotgate.factory.definition import Factory
from lotgate.factory.units import Moment
from lotgate.state import limits
from lotgate.state.changes import Changes
from lotgate.state.edits import EditedDict, EditedTuple
from lotgate.state.interruptions import PastHold, PastMaintenance, PastOutage
from lotgate.state.observations import Outages, Runs
from lotgate.state.state import (
    ClosedOrder,
    EndedLot,
    History,
    KnownLot,
    Maintenance,
    OpenOrder,
    Outage,
    State,
    StockMove,
)

_T = TypeVar("_T")
_OF_HISTORY = frozenset(History.__struct_fields__)
_STORED = _OF_HISTORY | frozenset(State.__struct_fields__)


class _Edited(Generic[_T]):
    """A dict or tuple of the state, made editable when a batch first uses it."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, draft: "Draft", _: type) -> _T:
        part = draft.base.history if self._name in _OF_HISTORY else draft.base
        original = getattr(part, self._name)
        edited: Any = (EditedDict if isinstance(original, dict) else EditedTuple)(original)
        result: _T = vars(draft).setdefault(self._name, edited)
        return result


class Draft:
    """Has the fields of `State` and of `History`, to be changed in place."""

    lots = _Edited[EditedDict[KnownLot]]()
    orders = _Edited[EditedDict[OpenOrder]]()
    stock = _Edited[EditedDict[int]]()
    reserved = _Edited[EditedDict[int]]()
    released = _Edited[EditedDict[int]]()
    withdrawn = _Edited[EditedDict[int]]()
    down = _Edited[EditedDict[dict[str, Outage]]]()
    maintenance = _Edited[EditedDict[Maintenance]]()
    outages = _Edited[EditedDict[Outages]]()
    runs = _Edited[EditedDict[dict[str, Runs]]]()
    past_outages = _Edited[EditedTuple[PastOutage]]()
    past_maintenance = _Edited[EditedTuple[PastMaintenance]]()
    past_holds = _Edited[EditedTuple[PastHold]]()
    ended_lots = _Edited[EditedDict[EndedLot]]()
    stock_moves = _Edited[EditedTuple[StockMove]]()
    closed_orders = _Edited[EditedDict[ClosedOrder]]()
    machines_up = _Edited[EditedDict[dict[str, Moment]]]()
    ended_maintenance = _Edited[EditedDict[Moment]]()
    started = _Edited[EditedDict[int]]()

    def __init__(self, factory: Factory, base: State, acknowledged: bool) -> None:
        self.factory, self.base, self.acknowledged = factory, base, acknowledged
        self.now, self.wip_at, self.demand_updates = base.now, base.wip_at, base.demand_updates
        history = base.history
        self.snapshot_at, self.forgotten_at = history.snapshot_at, history.forgotten_at
        self.extra_repeats = history.extra_repeats
        self.next_maintenance_end = history.next_maintenance_end

    def move_stock(self, move: StockMove) -> None:
        """Counts a move, unless the last snapshot came later and so includes it."""
        if move.time >= self.snapshot_at:
            add(self.stock, move.product, move.lots)
            self.stock_moves.append(move)
            if move.lots > 0 and self.is_open(move.order, move.product):
                add(self.reserved, move.order, move.lots)
            elif move.lots < 0:
                self.unreserve(move.order, -move.lots)

    def is_open(self, order: str, product: str | None = None) -> bool:
        known = self.orders.get(order) if order else None
        return known is not None and product in (None, known.order.product)

    def unreserve(self, order: str, most: float = math.inf) -> None:
        if order in self.reserved and (left := self.reserved.pop(order) - most) > 0:
            self.reserved[order] = int(left)

    def end_maintenance(self, name: str, time: Moment) -> None:
        """Takes it off the schedule, keeping the part of it that has happened by `time`."""
        if known := self.maintenance.pop(name, None):
            was = known.scheduled
            past = PastMaintenance(was.start, min(was.end, time), was.station, was.machines)
            self.past_maintenance.append(past)

    def finish(self) -> Changes:
        self._end_past_maintenance()
        self._trim_history()
        self._forget_interruptions()
        values = {name: value for name, value in vars(self).items() if name in _STORED}
        emptied, removed, dropped = list[str](), dict[str, list[str]](), dict[str, int]()
        for name, value in values.items():
            if isinstance(value, EditedDict):
                values[name] = value.changed
                emptied += [name] * value.emptied
                removed |= {name: list(value.removed)} if value.removed else {}
            elif isinstance(value, EditedTuple):
                values[name] = tuple(value.added)
                dropped |= {name: value.dropped} if value.dropped else {}
        history = History(**{name: values.pop(name) for name in _OF_HISTORY & values.keys()})
        return Changes(State(history=history, **values), tuple(emptied), removed, dropped)

    def _end_past_maintenance(self) -> None:
        """Ends maintenance that is over, unless it was announced in this very batch."""
        if not self.base.maintenance or self.now < self.next_maintenance_end:
            return
        for name, known in self.base.maintenance.items():
            if known.scheduled.end <= self.now and self.maintenance.get(name) == known:
                self.end_maintenance(name, self.now)
                self.ended_maintenance[name] = known.reported_at
        ends = (each.scheduled.end for each in self.maintenance.copy().values())
        self.next_maintenance_end = min(ends, default=limits.LATEST)

    def _trim_history(self) -> None:
        for name, count in (
            ("ended_lots", limits.REMEMBERED),
            ("stock_moves", limits.REMEMBERED),
            ("ended_maintenance", limits.REMEMBERED),
            ("closed_orders", limits.REMEMBERED_ORDERS),
            ("started", limits.REMEMBERED_ORDERS),
        ):
            dropped = vars(self)[name].keep_last(count) if name in vars(self) else ()
            if name in ("ended_lots", "stock_moves"):
                self.forgotten_at = max([self.forgotten_at, *(each.time for each in dropped)])

    def _forget_interruptions(self) -> None:
        """Drops those that ended before the lots were last seen: their effect is known."""
        seen_anew = self.wip_at != self.base.wip_at
        for name in ("past_outages", "past_maintenance", "past_holds"):
            if name in vars(self) or (seen_anew and getattr(self.base, name)):
                past: EditedTuple[PastOutage | PastMaintenance | PastHold] = getattr(self, name)
                past.added = [x for x in past.added if x.end > max(self._last_seen, x.start)]
                if any(each.end <= self._last_seen for each in (past if seen_anew else past.first)):
                    past.replace_all([each for each in past if each.end > self._last_seen])
                past.keep_last(limits.REMEMBERED)

    @cached_property
    def _last_seen(self) -> Moment:
        """When lots were last seen. If only releases are reported, the oldest lot's release."""
        if self.wip_at is not None:
            return self.wip_at
        return next((known.placed_at for known in self.lots.values()), 0.0)


def add(counts: EditedDict[int], name: str, amount: int) -> None:
    counts[name] = counts.get(name, 0) + amount
