"""A plan as its message."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import Any, TypeVar

from lotgate.planning.plan import OrderOutlook, Outlook, Plan, Release, Solve
from lotgate.v1 import plan_pb2
from lotgate.wire.parts import as_field, in_parts
from lotgate.wire.times import (
    duration,
    minutes_of,
    optional_duration,
    set_duration,
    set_timestamp,
    timestamp,
)

_GOOD_CHANCE = 0.8
_KEPT_CALLS = 3
_Row = TypeVar("_Row", bound=Hashable)


def int32(count: int) -> int:
    """Clamps a count to its field. An order that has repeated for years may be owed more."""
    return max(min(count, 2**31 - 1), -(2**31))


def plan_message(plan: Plan, factory: str) -> plan_pb2.Plan:
    """The plan in its full view. Version and revision are the service's to set."""
    encoder = PlanEncoder(factory)
    return plan_pb2.Plan.FromString(b"".join([encoder.basic(plan), *encoder.outlook(plan.outlook)]))


class _Repeated(dict[_Row, bytes]):
    """Encodes rows as a repeated field, and keeps their bytes for the next few calls."""

    def __init__(self, number: int, message_of: Callable[[_Row], Any]) -> None:
        self._number, self._message_of = number, message_of

    def __missing__(self, row: _Row) -> bytes:
        data = self[row] = as_field(self._number, self._message_of(row).SerializeToString())
        return data

    def __call__(self, rows: Sequence[_Row]) -> list[bytes]:
        encoded = list(map(self.__getitem__, rows))
        if len(self) > _KEPT_CALLS * len(rows):
            self.clear()
            self.update(zip(rows, encoded, strict=True))
        return encoded


class PlanEncoder:
    """Encodes one factory's plans in turn, reusing what each shares with the one before."""

    def __init__(self, factory: str) -> None:
        self._factory = factory
        self._releases = _Repeated(plan_pb2.Plan.RELEASES_FIELD_NUMBER, _release_message)
        self._orders = _Repeated(plan_pb2.Outlook.ORDERS_FIELD_NUMBER, order_outlook_message)
        self._step = cache(_as_advised_step)

    def basic(self, plan: Plan) -> bytes:
        """A Plan message without its outlook."""
        parts = [_head(plan, self._factory).SerializeToString(), *self._releases(plan.releases)]
        for station, steps in plan.dispatch.items():
            name = plan_pb2.DispatchAdvice(station=station).SerializeToString()
            advice = b"".join([name, *map(self._step, steps)])
            parts.append(as_field(plan_pb2.Plan.DISPATCH_FIELD_NUMBER, advice))
        return b"".join(parts)

    def outlook(self, outlook: Outlook) -> list[bytes]:
        """The parts of a Plan message that make it the full view."""
        rest = plan_pb2.Outlook(
            period=duration(outlook.period),
            products=[plan_pb2.ProductOutlook(**each._asdict()) for each in outlook.products],
            stations=[plan_pb2.StationOutlook(**each._asdict()) for each in outlook.stations],
            cost=outlook.cost,
        )
        parts = [rest.SerializeToString(), *map(b"".join, in_parts(self._orders(outlook.orders)))]
        return [as_field(plan_pb2.Plan.OUTLOOK_FIELD_NUMBER, each) for each in parts]


def _head(plan: Plan, factory: str) -> plan_pb2.Plan:
    message = plan_pb2.Plan(
        factory=factory,
        time=timestamp(plan.time),
        solve=_solve(plan.solve),
        wip_age=optional_duration(plan.wip_age),
        change=optional_duration(plan.change),
        forecast_age=duration(plan.forecast_age),
        notes=plan.notes,
        provisional=plan.provisional,
    )
    targets = message.targets
    targets.setup_weight, targets.time_weight = plan.targets.setup_weight, plan.targets.time_weight
    for of_product in plan.targets.products:
        targets.products.add(**of_product._asdict())
    for found in plan.corrections:
        declared, observed = optional_duration(found.declared), duration(found.observed)
        message.corrections.add(**found._asdict() | {"declared": declared, "observed": observed})
    for each in plan.buffers:
        message.buffers.add(
            product=each.product, time=duration(each.time), lots=each.lots, fixed=each.fixed
        )
    return message


def _as_advised_step(names: tuple[str, str]) -> bytes:
    advice = plan_pb2.DispatchAdvice()
    advice.steps.add(product=names[0], step=names[1])
    return advice.SerializeToString()


def _release_message(release: Release) -> plan_pb2.Release:
    message = plan_pb2.Release(
        product=release.product,
        lots=int32(release.lots),
        priority=release.priority,
        order_id=release.order_id,
        pieces=release.pieces,
    )
    set_timestamp(message.time, release.time)
    return message


def order_outlook_message(order: OrderOutlook) -> plan_pb2.OrderOutlook:
    message = plan_pb2.OrderOutlook(
        order_id=order.order_id,
        product=order.product,
        lots=int32(order.lots),
        on_time_chance=order.on_time_chance,
    )
    set_timestamp(message.due, order.due)
    set_duration(message.lateness, order.lateness)
    if order.ready is not None:
        set_timestamp(message.ready, order.ready)
    if order.ready_safe is not None:
        set_timestamp(message.ready_safe, order.ready_safe)
    return message


def _solve(solve: Solve) -> plan_pb2.Solve:
    fields: dict[str, Any] = solve._asdict() | {
        "method": f"SOLVE_METHOD_{solve.method.upper()}",
        "status": f"SOLVE_STATUS_{solve.status.upper()}",
    }
    return plan_pb2.Solve(**fields)


def is_late(order: plan_pb2.OrderOutlook) -> bool:
    return minutes_of(order.lateness) > 0


def is_at_risk(order: plan_pb2.OrderOutlook) -> bool:
    """Whether it is expected on time, but with less than a good chance."""
    known = order.HasField("on_time_chance")
    return known and not minutes_of(order.lateness) and order.on_time_chance < _GOOD_CHANCE


def releases_of(plan: plan_pb2.Plan) -> list[Release]:
    return [
        Release(r.product, minutes_of(r.time), r.lots, r.priority, r.order_id, r.pieces)
        for r in plan.releases
    ]
