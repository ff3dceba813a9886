"""A working copy of a state. Only the parts that a batch touches are copied."""

import math
from dataclasses import fields, replace
from functools import cached_property
from typing import TypeVar

from lotgate.factory.definition import Factory
from lotgate.factory.units import Moment
from lotgate.state.interruptions import PastHold, PastMaintenance, PastOutage, ended_after
from lotgate.state.limits import REMEMBERED, REMEMBERED_ORDERS
from lotgate.state.observations import Outages, Runs
from lotgate.state.state import (
    ClosedOrder,
    EndedLot,
    History,
    KnownLot,
    Maintenance,
    OpenOrder,
    State,
    StockMove,
)

_T = TypeVar("_T")
_STATE_FIELDS = frozenset(field.name for field in fields(State))
_HISTORY_FIELDS = frozenset(field.name for field in fields(History))


class Draft:
    """Has the fields of `State` and of `History`, to be changed in place."""

    def __init__(self, factory: Factory, base: State, acknowledged: bool) -> None:
        self.factory, self.acknowledged = factory, acknowledged
        self.outages_ended: list[PastOutage] = []
        self.maintenance_ended: list[PastMaintenance] = []
        self.holds_ended: list[PastHold] = []
        self._base = base
        self.now = base.now
        self.wip_at = base.wip_at
        self.demand_updates = base.demand_updates
        self.stock = dict(base.stock)
        self.released = dict(base.released)
        self.withdrawn = dict(base.withdrawn)
        self.down = dict(base.down)
        self.machines_up = dict(base.history.machines_up)
        self.snapshot_at = base.history.snapshot_at
        self.forgotten_at = base.history.forgotten_at

    @cached_property
    def lots(self) -> dict[str, KnownLot]:
        return self._base.lots.copy()

    @cached_property
    def orders(self) -> dict[str, OpenOrder]:
        return self._base.orders.copy()

    @cached_property
    def maintenance(self) -> dict[str, Maintenance]:
        return self._base.maintenance.copy()

    @cached_property
    def ended_lots(self) -> dict[str, EndedLot]:
        return self._base.history.ended_lots.copy()

    @cached_property
    def stock_moves(self) -> list[StockMove]:
        return list(self._base.history.stock_moves)

    @cached_property
    def closed_orders(self) -> dict[str, ClosedOrder]:
        return self._base.history.closed_orders.copy()

    @cached_property
    def ended_maintenance(self) -> dict[str, Moment]:
        return self._base.history.ended_maintenance.copy()

    @cached_property
    def reserved(self) -> dict[str, int]:
        return self._base.reserved.copy()

    @cached_property
    def started(self) -> dict[str, int]:
        return self._base.history.started.copy()

    @cached_property
    def outages(self) -> dict[str, Outages]:
        return self._base.outages.copy()

    @cached_property
    def runs(self) -> dict[str, dict[str, Runs]]:
        return self._base.runs.copy()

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
        known = vars(self).get("orders", self._base.orders).get(order)
        return known is not None and product in (None, known.order.product)

    def unreserve(self, order: str, most: float = math.inf) -> None:
        reserved = vars(self).get("reserved", self._base.reserved)
        if order in reserved and (left := self.reserved.pop(order) - most) > 0:
            self.reserved[order] = int(left)

    def end_maintenance(self, name: str, time: Moment) -> None:
        """Takes it off the schedule, keeping the part of it that has happened by `time`."""
        if known := self.maintenance.pop(name, None):
            was = known.scheduled
            past = PastMaintenance(was.start, min(was.end, time), was.station, was.machines)
            self.maintenance_ended.append(past)

    def finish(self) -> State:
        for name, (scheduled, reported_at) in self._base.maintenance.items():
            if scheduled.end <= self.now and self.maintenance.get(name) == (scheduled, reported_at):
                self.end_maintenance(name, self.now)
                self.ended_maintenance[name] = reported_at
        self._forget()
        self._keep_interruptions()
        touched = vars(self)
        history = {name: touched[name] for name in _HISTORY_FIELDS & touched.keys()}
        if "stock_moves" in history:
            history["stock_moves"] = tuple(self.stock_moves)
        return replace(
            self._base,
            history=replace(self._base.history, **history),
            **{name: touched[name] for name in _STATE_FIELDS & touched.keys()},
        )

    def _keep_interruptions(self) -> None:
        base, seen = self._base, self.wip_at
        if seen == base.wip_at and not (
            self.outages_ended or self.maintenance_ended or self.holds_ended
        ):
            return
        if seen is None:  # Only releases are reported.
            lots = vars(self).get("lots", base.lots).values()
            seen = min((known.placed_at for known in lots), default=0.0)
        self.past_outages = ended_after(seen, base.past_outages, self.outages_ended)
        self.past_maintenance = ended_after(seen, base.past_maintenance, self.maintenance_ended)
        self.past_holds = ended_after(seen, base.past_holds, self.holds_ended)

    def _forget(self) -> None:
        touched = vars(self)
        times = [ended.time for ended in _drop_oldest(touched.get("ended_lots", {}), REMEMBERED)]
        if len(touched.get("stock_moves", ())) > REMEMBERED * 1.1:
            times += [move.time for move in self.stock_moves[:-REMEMBERED]]
            del self.stock_moves[:-REMEMBERED]
        self.forgotten_at = max([self.forgotten_at, *times])
        _drop_oldest(touched.get("closed_orders", {}), REMEMBERED_ORDERS)
        _drop_oldest(touched.get("started", {}), REMEMBERED_ORDERS)
        _drop_oldest(touched.get("ended_maintenance", {}), REMEMBERED)


def add(counts: dict[str, int], name: str, amount: int) -> None:
    counts[name] = counts.get(name, 0) + amount


def _drop_oldest(entries: dict[str, _T], keep: int) -> list[_T]:
    """Drops a tenth at a time, so that most batches pay nothing for it."""
    if len(entries) <= keep * 1.1:
        return []
    dropped, kept = list(entries.values())[:-keep], list(entries.items())[-keep:]
    entries.clear()
    entries.update(kept)
    return dropped
