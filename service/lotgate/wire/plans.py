"""A plan as its message."""

from typing import Any

from lotgate.planning.plan import OrderOutlook, Outlook, Plan, Release, Solve
from lotgate.v1 import plan_pb2
from lotgate.wire.optional import optional_duration, optional_timestamp
from lotgate.wire.parts import as_field, in_parts
from lotgate.wire.times import duration, minutes_of, timestamp

_GOOD_CHANCE = 0.8


def int32(count: int) -> int:
    """An order that has repeated for years may be owed more than its field can hold."""
    return max(min(count, 2**31 - 1), -(2**31))


def plan_message(plan: Plan, factory: str) -> plan_pb2.Plan:
    """The full view. Version and revision are the service's to set."""
    message = basic_plan_message(plan, factory)
    message.outlook.CopyFrom(outlook_message(plan.outlook))
    return message


def basic_plan_message(plan: Plan, factory: str) -> plan_pb2.Plan:
    message = plan_pb2.Plan(
        factory=factory,
        time=timestamp(plan.time),
        solve=_solve(plan.solve),
        wip_age=optional_duration(plan.wip_age),
        change=optional_duration(plan.change),
        forecast_age=duration(plan.forecast_age),
        notes=plan.notes,
    )
    targets = message.targets
    targets.setup_weight, targets.time_weight = plan.targets.setup_weight, plan.targets.time_weight
    for of_product in plan.targets.products:
        targets.products.add(**of_product._asdict())
    for found in plan.corrections:
        times = {
            "declared": optional_duration(found.declared),
            "observed": duration(found.observed),
        }
        message.corrections.add(**found._asdict() | times)
    for release in plan.releases:
        message.releases.add(
            **release._asdict() | {"time": timestamp(release.time), "lots": int32(release.lots)}
        )
    for each in plan.buffers:
        message.buffers.add(
            product=each.product, time=duration(each.time), lots=each.lots, fixed=each.fixed
        )
    for station, steps in plan.dispatch.items():
        add_step = message.dispatch.add(station=station).steps.add
        for product, step in steps:
            add_step(product=product, step=step)
    return message


def is_at_risk(order: plan_pb2.OrderOutlook) -> bool:
    """Whether it is expected on time, but with less than a good chance."""
    known = order.HasField("on_time_chance")
    return known and not minutes_of(order.lateness) and order.on_time_chance < _GOOD_CHANCE


def releases_of(plan: plan_pb2.Plan) -> list[Release]:
    return [
        Release(r.product, minutes_of(r.time), r.lots, r.priority, r.order_id, r.pieces)
        for r in plan.releases
    ]


def outlook_message(outlook: Outlook) -> plan_pb2.Outlook:
    return plan_pb2.Outlook(
        period=duration(outlook.period),
        orders=map(order_outlook_message, outlook.orders),
        products=[plan_pb2.ProductOutlook(**each._asdict()) for each in outlook.products],
        stations=[plan_pb2.StationOutlook(**each._asdict()) for each in outlook.stations],
        cost=outlook.cost,
    )


def outlook_parts(outlook: Outlook) -> list[bytes]:
    """Parts of a Plan message."""
    parts = [outlook_message(outlook._replace(orders=[]))]
    for orders in in_parts(outlook.orders):
        parts.append(plan_pb2.Outlook(orders=map(order_outlook_message, orders)))
    return [as_field(plan_pb2.Plan.OUTLOOK_FIELD_NUMBER, x.SerializeToString()) for x in parts]


def order_outlook_message(order: OrderOutlook) -> plan_pb2.OrderOutlook:
    return plan_pb2.OrderOutlook(
        order_id=order.order_id,
        product=order.product,
        due=timestamp(order.due),
        lots=int32(order.lots),
        ready=optional_timestamp(order.ready),
        lateness=duration(order.lateness),
        ready_safe=optional_timestamp(order.ready_safe),
        on_time_chance=order.on_time_chance,
    )


def _solve(solve: Solve) -> plan_pb2.Solve:
    fields: dict[str, Any] = solve._asdict() | {
        "method": f"SOLVE_METHOD_{solve.method.upper()}",
        "status": f"SOLVE_STATUS_{solve.status.upper()}",
    }
    return plan_pb2.Solve(**fields)
