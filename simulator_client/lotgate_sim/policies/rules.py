"""The rules by name: their parameters, where tuning starts, and how each is built.

A parameter that each product has for itself is keyed as `level.PRODUCT`.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from lotgate_sim.policies.base_stock import BaseStock
from lotgate_sim.policies.load_oriented import LoadOriented
from lotgate_sim.policies.lums_cor import LumsCor
from lotgate_sim.policies.protocol import ReleasePolicy
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.policies.timetable import SCHEDULED, UNIFORM
from lotgate_sim.policies.workload import (
    StarvationAvoidance,
    WorkloadRegulating,
    replenishment_time,
)

Parameters = Mapping[str, float]


class Knob(NamedTuple):
    """A rule's parameter: its first guess, its least value, and how tuning moves it."""

    start: float
    low: float
    step: float | None = None
    """The first step of the search. None: it moves by factors. 0: it is not tuned."""
    whole: bool = False
    is_time: bool = False


class Rule(NamedTuple):
    knobs: Callable[[Sizing], dict[str, Knob]]
    build: Callable[[Parameters, Sizing], ReleasePolicy]


_ROOM = 1.4
"""A first cap leaves this much room over the WIP that fills the bottleneck."""


def by_product(parameters: Parameters, name: str) -> dict[str, float]:
    prefix = name + "."
    return {key.removeprefix(prefix): v for key, v in parameters.items() if key.startswith(prefix)}


def _lookaheads(sizing: Sizing) -> dict[str, Knob]:
    return {
        f"lookahead.{name}": Knob(time, 0, max(time, sizing.factory.period) / 2, is_time=True)
        for name, time in sorted(sizing.lookaheads().items())
    }


def _conwip_knobs(sizing: Sizing) -> dict[str, Knob]:
    return {"cap": Knob(_ROOM * sizing.full_wip() + 1, 1, whole=True)} | _lookaheads(sizing)


def _base_stock_knobs(sizing: Sizing) -> dict[str, Knob]:
    knobs = _conwip_knobs(sizing)
    for product in sizing.factory.products:
        batch = max(step.batch.max if step.batch else 1 for step in product.route)
        own_cap = _ROOM * sizing.full_wip_of(product) + 2 * batch
        knobs[f"product_cap.{product.name}"] = Knob(own_cap, 1, whole=True)
    for product in sizing.factory.products:
        spread = math.sqrt(sizing.rates[product.name] * sizing.flow_time(product))
        knobs[f"level.{product.name}"] = Knob(0, -1e6, max(spread, 2), whole=True)
    return knobs


def _base_stock(given: Parameters, sizing: Sizing) -> ReleasePolicy:
    """Also builds `conwip`, with no levels or caps by product, and `lead-time`, with no cap."""
    products = sizing.factory.product_index
    return BaseStock(
        by_product(given, "level") or dict.fromkeys(products, 0),
        by_product(given, "lookahead"),
        given.get("cap", math.inf),
        by_product(given, "product_cap") or dict.fromkeys(products, math.inf),
    )


def _workreg_knobs(sizing: Sizing) -> dict[str, Knob]:
    work = sum(
        sizing.rates[p.name] * sizing.flow_time(p) * sizing.work_of(p).get(sizing.bottleneck, 0.0)
        for p in sizing.factory.products
    )
    half_done = work / 2 / (sizing.utilisation or 1)
    return {
        "threshold": Knob(half_done, 0.001, is_time=True),
        "stock_cap": Knob(10, 1, step=0, whole=True),
    }


def _starvation_knobs(sizing: Sizing) -> dict[str, Knob]:
    factory, station = sizing.factory, sizing.factory.station(sizing.bottleneck)
    visits = [s.time for p in factory.products for s in p.usual_route if station.name in s.stations]
    reach = replenishment_time(factory, station.name) + max(visits, default=0.0)
    threshold = _ROOM * factory.planning.flow_factor * station.machines * reach
    return {"threshold": Knob(threshold, 0.001, is_time=True)} | _lookaheads(sizing)


def _load_oriented_knobs(sizing: Sizing) -> dict[str, Knob]:
    period = sizing.factory.period
    knobs = {"limit": Knob(4, 1), "period": Knob(period, period / 10, is_time=True)}
    return knobs | _lookaheads(sizing)


def _lums_cor_knobs(sizing: Sizing) -> dict[str, Knob]:
    """The norm starts at a period plus two steps' flow times, as it bounds a station's queue."""
    products, period = sizing.factory.products, sizing.factory.period / 2
    stay = max(sizing.flow_time(each) / len(each.route) for each in products)
    knobs = {"norm": Knob(period + 2 * stay, 0.001, is_time=True)}
    return knobs | {"period": Knob(period, period / 5, is_time=True)} | _lookaheads(sizing)


RULES: dict[str, Rule] = {
    "uniform": Rule(lambda _: {}, lambda *_: UNIFORM),
    "scheduled": Rule(lambda _: {}, lambda *_: SCHEDULED),
    "base-stock": Rule(_base_stock_knobs, _base_stock),
    "conwip": Rule(_conwip_knobs, _base_stock),
    "lead-time": Rule(_lookaheads, _base_stock),
    "lums-cor": Rule(
        _lums_cor_knobs,
        lambda given, _: LumsCor(given["norm"], given["period"], by_product(given, "lookahead")),
    ),
    "workreg": Rule(
        _workreg_knobs,
        lambda given, sizing: WorkloadRegulating(
            sizing.bottleneck, given["threshold"], given["stock_cap"]
        ),
    ),
    "starvation-avoidance": Rule(
        _starvation_knobs,
        lambda given, sizing: StarvationAvoidance(
            sizing.bottleneck, given["threshold"], by_product(given, "lookahead")
        ),
    ),
    "load-oriented": Rule(
        _load_oriented_knobs,
        lambda given, _: LoadOriented(
            given["limit"], given["period"], by_product(given, "lookahead")
        ),
    ),
}
