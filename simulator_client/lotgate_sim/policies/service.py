"""Releases by the service's plans. The fab talks to it as an MES would, and waits for each plan."""

import math
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from itertools import accumulate
from typing import Protocol

from lotgate.client import ServiceError
from lotgate.factory.definition import Factory, parse_factory
from lotgate.factory.triggers import Triggers
from lotgate.factory.units import TICK, Minutes
from lotgate.tables.rows import DemandRow
from lotgate.v1 import events_pb2, plan_pb2, service_pb2
from lotgate.wire.times import minutes_of
from lotgate_sim.fab.clock import PLANS, Alarm, call_at
from lotgate_sim.fab.demand import Due
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.machine import Machine
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.targets import StepTargets
from lotgate_sim.policies.gate import Gate, Start
from lotgate_sim.policies.outbox import Outbox
from lotgate_sim.result import Effort
from lotgate_sim.scenario import Scenario

TIME_LIMIT: Minutes = 5.0
"""So long that no solve meets it, and a result does not depend on the computer's speed."""
_FULL_OUTBOX = 2_000


class Transport(Protocol):
    """The calls that a run makes. `lotgate.client.Client` has them."""

    def create_factory(self, factory: Factory) -> object: ...

    def report_events(
        self,
        factory: str,
        events: Iterable[events_pb2.Event],
        *,
        wait: service_pb2.WaitForPlan.ValueType,
        view: service_pb2.PlanView.ValueType,
    ) -> service_pb2.ReportEventsResponse: ...

    def get_state(self, factory: str) -> service_pb2.State: ...

    def delete_factory(self, factory: str) -> None: ...


OnPlan = Callable[[plan_pb2.Plan, float], object]
"""Is given each new plan, and the seconds that the call for it took."""


def definition(factory: Factory, planning: Mapping[str, object]) -> Factory:
    """The factory as the service gets it, with `planning` over its own keys."""
    if "time_limit" not in factory.planning.model_fields_set:
        planning = {"time_limit": TIME_LIMIT, **planning}
    factory = factory.with_planning(**{**planning, "clock": "events"})
    if factory.planning.replan_on:
        return factory
    # Every call brings a snapshot, which must not by itself call for a plan.
    return factory.with_planning(replan_on=sorted(Triggers.of(factory).kinds - {"wip_snapshot"}))


def starts_of(scenario: Scenario, plan: plan_pb2.Plan) -> list[Start]:
    return [
        Start(
            time=scenario.elapsed(minutes_of(release.time)),
            product=release.product,
            lots=release.lots,
            priority=release.priority,
            pieces=release.pieces or 1,
            order=release.order_id,
        )
        for release in plan.releases
    ]


def follow_targets(fab: Fab, targets: plan_pb2.Targets) -> None:
    """Hands a plan's targets to the stations."""
    for each in targets.products:
        of_product = StepTargets(
            due=[seconds / 60 for seconds in each.due_seconds],
            lots_by_then=list(accumulate(each.lots)),
            lead=[seconds / 60 for seconds in each.lead_seconds],
            setup_weight=targets.setup_weight,
            time_weight=targets.time_weight,
            made_at=fab.env.now,
        )
        for operation, ahead in zip(fab.routes[each.product], each.ahead, strict=True):
            operation.targets, operation.ahead = of_product, ahead


class ServicePolicy:
    """Releases as the service plans. `planning` overrides keys of the factory's `[planning]`."""

    def __init__(
        self, transport: Transport, planning: Mapping[str, object], on_plan: OnPlan | None = None
    ) -> None:
        self._transport, self._planning, self._on_plan = transport, planning, on_plan

    @contextmanager
    def control(self, fab: Fab) -> Iterator[Effort]:
        planning = {**self._planning, "dispatch": fab.scenario.dispatch}
        keys = definition(fab.factory, planning).model_dump(exclude_unset=True)
        name = f"{fab.factory.name[:100]}-sim-{uuid.uuid4().hex[:8]}"
        factory = parse_factory(keys | {"name": name})
        self._transport.create_factory(factory)
        try:
            link = _Link(fab, factory, self._transport, self._on_plan)
            yield link.effort
            state = self._transport.get_state(name)
            link.effort.solves, link.effort.rebuilds = state.solves, sum(state.rebuilds.values())
        except BaseException as error:
            if not (isinstance(error, ServiceError) and error.code.name == "UNAVAILABLE"):
                with suppress(ServiceError):
                    self._transport.delete_factory(name)
            raise
        self._transport.delete_factory(name)


class _Link(Observer):
    """Reports the floor to the service and follows its plans. It calls when a plan may be due."""

    def __init__(
        self, fab: Fab, factory: Factory, transport: Transport, on_plan: OnPlan | None
    ) -> None:
        self._fab, self._factory, self._transport, self._on_plan = fab, factory, transport, on_plan
        self._triggers = Triggers.of(factory)
        self._outbox, self._gate = Outbox(fab), Gate(fab)
        self._alarm = Alarm(fab.env, self._call, PLANS)
        self._down_since: dict[Machine, Minutes] = {}
        self._next_snapshot: Minutes = 0.0
        self._version = self._plans_compared = self._orders_sent = 0
        self._total_change: Minutes = 0.0
        self.effort = Effort()
        self._orders_may_change = fab.scenario.reality.order_changes > 0
        if not self._orders_may_change:
            self._outbox.orders(fab.scenario.demand)
        self._outbox.announced_downtime()
        fab.observers.append(self)
        self._alarm.set(0.0)

    def lot_released(self, lot: Lot) -> None:
        self._outbox.lot_released(lot)
        self._happened("lot_released")

    def lot_scrapped(self, lot: Lot) -> None:
        self._outbox.lot_scrapped(lot)
        self._happened("lot_scrapped")

    def pieces_scrapped(self, lot: Lot, pieces: int) -> None:
        self._outbox.lot_scrapped(lot, pieces)
        self._happened("lot_scrapped")

    def shipped(self, due: Due, lots: int) -> None:
        self._outbox.shipped(due.order, lots)
        self._happened("shipment")

    def order_changed(self, due: Due) -> None:
        if due.serial < self._orders_sent:
            if due.lots:
                self._outbox.orders([self._as_own_order(due)])
            else:
                self._outbox.order_cancelled(due.order)
            self._happened("demand_update")

    def machine_down(self, machine: Machine, back: Minutes | None) -> None:
        self._outbox.machine_down(machine, back)
        now, least = self._fab.env.now, self._triggers.major_downtime.get(machine.station.spec.name)
        if least is None or "machine_down" not in self._triggers.kinds:
            return
        if not least or (back is not None and back - now >= least - TICK):
            self._alarm.set(now)
        elif back is None:
            self._down_since[machine] = now
            call_at(self._fab.env, now + least, partial(self._if_still_down, machine, now))

    def _if_still_down(self, machine: Machine, since: Minutes) -> None:
        if self._down_since.get(machine) == since:
            self._alarm.set(self._fab.env.now)

    def machine_up(self, machine: Machine) -> None:
        self._outbox.machine_up(machine)
        self._down_since.pop(machine, None)
        major = machine.station.spec.name in self._triggers.major_returns
        self._happened("machine_up" if major else None)

    def _happened(self, kind: str | None) -> None:
        if kind in self._triggers.kinds or len(self._outbox) >= _FULL_OUTBOX:
            self._alarm.set(self._fab.env.now)

    def _call(self) -> None:
        scenario, now = self._fab.scenario, self._fab.env.now
        if self._orders_may_change:
            self._send_coming_orders(now)
        every = scenario.reality.snapshot_every
        with_snapshot = now >= self._next_snapshot - TICK
        if every and with_snapshot:
            self._next_snapshot += every
        began = time.perf_counter()
        reply = self._transport.report_events(
            self._factory.name,
            self._outbox.take(with_snapshot),
            wait=service_pb2.WAIT_FOR_PLAN_IF_DUE if now else service_pb2.WAIT_FOR_PLAN_ALWAYS,
            view=service_pb2.PLAN_VIEW_BASIC,
        )
        self.effort.stale_plans += reply.plan.stale
        review = scenario.elapsed(minutes_of(reply.next_plan_time))
        if review <= now:  # The plan that is due could not be made.
            review = now + min(self._factory.period, self._triggers.review_interval)
        self._alarm.set(min(review, self._next_snapshot if every else math.inf))
        if reply.plan.version > self._version:
            self._adopt(reply.plan, time.perf_counter() - began)

    def _send_coming_orders(self, now: Minutes) -> None:
        dues, first = self._fab.warehouse.dues, self._orders_sent
        seen = now + 2 * self._factory.horizon + self._triggers.review_interval
        if first < len(dues) and dues[first].time <= seen:
            last = first
            while last < len(dues) and dues[last].time <= seen + self._factory.horizon:
                last += 1
            self._orders_sent = last
            if rows := [self._as_own_order(due) for due in dues[first:last] if due.lots]:
                self._outbox.orders(rows)

    def _as_own_order(self, due: Due) -> DemandRow:
        time, row = self._fab.scenario.start + due.time, due.row
        return DemandRow(
            due.order, row.product, time, due.lots, priority=row.priority, not_before=row.not_before
        )

    def _adopt(self, plan: plan_pb2.Plan, seconds: float) -> None:
        fab, effort = self._fab, self.effort
        self._version = plan.version
        self._gate.follow(starts_of(fab.scenario, plan))
        if fab.scenario.dispatch == "plan":
            follow_targets(fab, plan.targets)
        effort.solver = plan.solve.solver
        effort.gaps_missed += plan.solve.status == plan_pb2.SOLVE_STATUS_GAP_MISSED
        if plan.HasField("change"):
            self._plans_compared += 1
            self._total_change += minutes_of(plan.change)
            effort.plan_change = self._total_change / self._plans_compared
        if self._on_plan:
            self._on_plan(plan, seconds)
