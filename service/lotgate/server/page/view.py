"""What the page shows of one factory, cut down to what a screen can hold. Times are moments."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from lotgate.factory.definition import Factory
from lotgate.server.reader import Reader, SolverHealth
from lotgate.server.recent import RecentEvent
from lotgate.v1 import analysis_pb2, plan_pb2, service_pb2
from lotgate.wire.documents import document
from lotgate.wire.times import minutes_of

_RELEASES = 12
_EVENTS = 8
_LATE_ORDERS = 8
_CORRECTIONS = 20
_PRODUCTS = 12
_LOAD_CELLS = 60
_CURVE_POINTS = 200


class Facts(NamedTuple):
    factory: Factory
    state: service_pb2.State
    plan: plan_pb2.Plan | None
    explanation: analysis_pb2.Explanation | None
    events: list[RecentEvent]
    health: SolverHealth

    @classmethod
    def of(cls, reader: Reader, name: str) -> "Facts":
        plan = reader.plan(name)
        # Asking for an explanation has one made, which costs solves.
        wanted = plan and any(map(_is_late, plan.outlook.orders))
        return cls(
            reader.definition(name),
            reader.state(name),
            plan,
            reader.explanation(name) if wanted else None,
            reader.recent_events(name),
            reader.health(name),
        )


def view(facts: Facts) -> dict[str, Any]:
    state = facts.state
    events = [event for event in facts.events if event.kind != "clock_advanced"]
    return {
        "name": facts.factory.name,
        "zone": facts.factory.timezone,
        "now": minutes_of(state.time) if state.HasField("time") else None,
        "lots": len(state.lots),
        "held": sum(lot.held for lot in state.lots),
        "stock": sum(state.finished_stock.values()),
        "machines": sum(station.machines for station in facts.factory.stations),
        "down": len(state.machines_down),
        "solves": state.solves,
        "events": [event._asdict() for event in events[:_EVENTS]],
        "health": facts.health._asdict(),
        "plan": facts.plan and _plan(facts.plan, facts),
    }


def _plan(plan: plan_pb2.Plan, facts: Facts) -> dict[str, Any]:
    outlook, period = plan.outlook, minutes_of(plan.outlook.period)
    why = facts.explanation
    late = [order for order in outlook.orders if _is_late(order)]
    buffers = {each.product: each.lots for each in plan.buffers}
    products = sorted(outlook.products, key=_shortfall, reverse=True)[:_PRODUCTS]
    return {
        "version": plan.version,
        "time": minutes_of(plan.time),
        "stale": plan.stale_reason if plan.stale else None,
        "wip_age": minutes_of(plan.wip_age) if plan.HasField("wip_age") else None,
        "forecast_at": minutes_of(plan.time) - minutes_of(plan.forecast_age),
        "notes": list(plan.notes),
        "corrections": [document(each) for each in plan.corrections[:_CORRECTIONS]],
        "correction_count": len(plan.corrections),
        "solve": document(plan.solve),
        "lots_to_release": sum(release.lots for release in plan.releases),
        "releases": [
            {
                "time": minutes_of(r.time),
                "product": r.product,
                "lots": r.lots,
                "hot": r.priority > 0,
            }
            for r in plan.releases[:_RELEASES]
        ],
        "orders": len(outlook.orders),
        "late_orders": len(late),
        "late": _late(late, why),
        "explained_at": why and minutes_of(why.time),
        "product_count": len(outlook.products),
        "products": [
            _curves(each, period) | {"buffer": buffers.get(each.product, 0)}
            for each in sorted(products, key=lambda each: each.product)
        ],
        "stations": _stations(outlook.stations, period, facts),
    }


def _is_late(order: plan_pb2.OrderOutlook) -> bool:
    return minutes_of(order.lateness) > 0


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
    worst = sorted(orders, key=lambda order: -minutes_of(order.lateness))[:_LATE_ORDERS]
    return [
        {
            "order": order.order_id,
            "product": order.product,
            "lots": order.lots,
            "due": minutes_of(order.due),
            "lateness": minutes_of(order.lateness),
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


def _stations(
    stations: Sequence[plan_pb2.StationOutlook], period: float, facts: Facts
) -> dict[str, Any]:
    """Busiest first. A cell is the percentage of available machines at work; None if none is."""
    points = len(stations[0].busy_machines) if stations else 0
    stride = math.ceil(points / _LOAD_CELLS) or 1
    down = [each.station for each in facts.state.machines_down]
    rows: list[dict[str, Any]] = []
    for each in stations:
        busy, available = list(each.busy_machines), list(each.available_machines)
        cells = [
            _percent(busy[start : start + stride], available[start : start + stride])
            for start in range(0, points, stride)
        ]
        # Work tails off toward the horizon, so a mean over all of it would hide early steps.
        quarter = math.ceil(len(cells) / 4)
        peak = max(
            _percent(busy[start:][: quarter * stride], available[start:][: quarter * stride]) or 0
            for start in range(0, (len(cells) - quarter + 1) * stride, stride)
        )
        rows.append(
            {"name": each.station, "down": down.count(each.station), "peak": peak, "cells": cells}
        )
    return {
        "step": stride * period,
        "rows": sorted(rows, key=lambda row: (-row["peak"], -sum(filter(None, row["cells"])))),
    }


def _percent(busy: Sequence[float], available: Sequence[float]) -> int | None:
    return round(100 * sum(busy) / sum(available)) if sum(available) > 1e-9 else None
