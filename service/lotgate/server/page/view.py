"""What the page shows of one factory, cut down to what a screen can hold. Times are moments."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from lotgate.factory.units import DAY
from lotgate.server.page.data import PageData, PageQuery
from lotgate.server.page.stations import gantt, load_map
from lotgate.v1 import analysis_pb2, plan_pb2
from lotgate.wire.documents import document
from lotgate.wire.plans import is_at_risk, is_late
from lotgate.wire.times import minutes_of

_EVENTS = 8
_LATE_ORDERS = 8
_CORRECTIONS = 20
_PRODUCTS = 12
_CURVE_POINTS = 200
_MANY_LOTS = 20
"""With fewer, a product's curves are a few steps that say less than its orders do."""


def view(data: PageData, query: PageQuery) -> dict[str, Any]:
    state, factory = data.state, data.factory
    events = [event for event in data.events if event.kind != "clock_advanced"]
    return {
        "name": factory.name,
        "zone": factory.timezone,
        "unit": factory.unit,
        "due_at_days_end": factory.due_minute == DAY,
        "now": state.now or None,
        "lots": len(state.lots),
        "held": sum(known.lot.held for known in state.lots.values()),
        "stock": sum(state.stock.values()),
        "machines": sum(station.machines for station in factory.stations),
        "down": sum(map(len, state.down.values())),
        "solves": data.plan.version if data.plan else 0,
        "events": [event._asdict() for event in events[:_EVENTS]],
        "health": data.health._asdict(),
        "plan": data.plan and _plan(data.plan, data, query),
    }


def _plan(plan: plan_pb2.Plan, data: PageData, query: PageQuery) -> dict[str, Any]:
    outlook, why = plan.outlook, data.explanation
    forecast_at = minutes_of(plan.time) - minutes_of(plan.forecast_age)
    late, at_risk = (list(filter(test, outlook.orders)) for test in (is_late, is_at_risk))
    found = [x for x in plan.releases if query.find in f"{x.order_id}\n{x.product}".casefold()]
    stations = load_map(outlook, forecast_at, data)
    names = [row["name"] for row in stations["rows"] if query.station in row["name"].casefold()]
    return {
        "version": plan.version,
        "time": minutes_of(plan.time),
        "provisional": plan.provisional,
        "stale": plan.stale_reason if plan.stale else None,
        "wip_age": minutes_of(plan.wip_age) if plan.HasField("wip_age") else None,
        "forecast_at": forecast_at,
        "notes": list(plan.notes),
        "corrections": [document(each) for each in plan.corrections[:_CORRECTIONS]],
        "correction_count": len(plan.corrections),
        "solve": document(plan.solve),
        "lots_to_release": sum(release.lots for release in plan.releases),
        "lots_within_a_day": sum(
            x.lots for x in plan.releases if minutes_of(x.time) < data.state.now + DAY
        ),
        "release_count": len(found),
        "releases": [
            {
                "time": minutes_of(r.time),
                "order": r.order_id,
                "product": r.product,
                "quantity": r.pieces or r.lots,
                "hot": r.priority > 0,
            }
            for r in found[: query.releases]
        ],
        "orders": len(outlook.orders),
        "late_orders": len(late),
        "at_risk": len(at_risk),
        "late": _late(late + at_risk, why),
        "explained_at": why and minutes_of(why.time),
        **_products(plan, data),
        "stations": stations,
        "gantt": gantt(data, names),
    }


def _products(plan: plan_pb2.Plan, data: PageData) -> dict[str, Any]:
    lots = Counter(known.lot.product for known in data.state.lots.values())
    for release in plan.releases:
        lots[release.product] += release.lots
    many = [each for each in plan.outlook.products if lots[each.product] >= _MANY_LOTS]
    shown = sorted(many, key=_shortfall, reverse=True)[:_PRODUCTS]
    buffers = {each.product: each.lots for each in plan.buffers}
    return {
        "product_count": len(many),
        "products": [
            _curves(each, minutes_of(plan.outlook.period))
            | {"buffer": buffers.get(each.product, 0)}
            for each in sorted(shown, key=lambda each: each.product)
        ],
    }


def _shortfall(product: plan_pb2.ProductOutlook) -> tuple[float, float]:
    pairs = list(zip(product.cumulative_demand, product.cumulative_output, strict=True))
    return sum(max(0.0, wanted - made) for wanted, made in pairs), pairs[-1][0]


def _late(
    orders: Sequence[plan_pb2.OrderOutlook], explanation: analysis_pb2.Explanation | None
) -> list[dict[str, Any]]:
    causes = {
        (each.order.order_id, each.order.due.seconds): [cause.text for cause in each.causes[:3]]
        for each in (explanation.late_orders if explanation else ())
    }
    by_order: dict[str, plan_pb2.OrderOutlook] = {}  # One that repeats is shown once.
    for each in sorted(orders, key=lambda x: (-minutes_of(x.lateness), x.on_time_chance)):
        by_order.setdefault(each.order_id, each)
    worst = list(by_order.values())[:_LATE_ORDERS]
    return [
        {
            "order": order.order_id,
            "product": order.product,
            "lots": order.lots,
            "due": minutes_of(order.due),
            "lateness": minutes_of(order.lateness),
            "chance": order.on_time_chance,
            "ready": order.HasField("ready"),
            "causes": causes.get((order.order_id, order.due.seconds), []),
        }
        for order in sorted(worst, key=lambda order: minutes_of(order.due))
    ]


def _curves(product: plan_pb2.ProductOutlook, period: float) -> dict[str, Any]:
    stride = math.ceil(len(product.cumulative_demand) / _CURVE_POINTS)
    return {
        "name": product.product,
        "step": stride * period,
        "demand": [round(lots, 1) for lots in product.cumulative_demand[::stride]],
        "output": [round(lots, 1) for lots in product.cumulative_output[::stride]],
    }
