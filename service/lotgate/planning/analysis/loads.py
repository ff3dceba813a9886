"""How much of each station's time demand takes, with the setups and batches of a played plan."""

import math
from collections import Counter

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.load import utilisation
from lotgate.factory.units import TICK
from lotgate.factory.working_time import WorkingTime
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.state.state import State


def loads(planner: Planner, state: State) -> dict[str, dict[str, float]]:
    """The loads by measure, then by station. Without demand there is only `relative_load`.

    `load` spreads the lots of the plan's orders over the working time until the last is due.
    `repeating_load` is that of the orders which go on repeating, in an ordinary week.
    """
    factory = planner.factory
    details = planner.plan_in_detail(state, Memory()) if state.orders else None
    if not details or not (orders := details.plan.outlook.orders):
        even = utilisation(factory, dict.fromkeys(factory.product_index, 1.0))
        busiest = max(even.values()) or 1
        return {"relative_load": {name: load / busiest for name, load in even.items()}}

    statistics = details.finished.forecast.statistics
    real = 1 + statistics.lost / np.maximum(statistics.work, TICK)
    span = max(orders[-1].due - state.now, factory.period)
    due, lots = Counter[str](), Counter[str]()
    for order in orders:
        size = factory.product(order.product).lot_size or order.lots
        due[order.product] += order.lots
        lots[order.product] += math.ceil(order.lots / size) if factory.counts_pieces else order.lots
    rates = {product: quantity / span for product, quantity in due.items()}
    sizes = {product: quantity / lots[product] for product, quantity in due.items()}
    found = {"load": _scaled(factory, rates, sizes, real * _off_shift(factory, state, span))}
    repeating = dict.fromkeys(factory.product_index, 0.0)
    for each in (known.order for known in state.orders.values()):
        if each.every and (each.until is None or each.until >= state.now + factory.horizon):
            repeating[each.product] += each.lots / each.every
    if any(repeating.values()):
        found["repeating_load"] = _scaled(factory, repeating, sizes, real)
    return found


def _scaled(
    factory: Factory, rates: dict[str, float], sizes: dict[str, float], factors: np.ndarray
) -> dict[str, float]:
    pairs = zip(utilisation(factory, rates, sizes).items(), factors.tolist(), strict=True)
    return {name: load * factor for (name, load), factor in pairs}


def _off_shift(factory: Factory, state: State, span: float) -> np.ndarray:
    """By station: an ordinary week's share of working time, over that of this span."""
    worked = {
        each.name: float(WorkingTime(each, factory.zone, state.now, 0, span).worked(span))
        for each in factory.calendars
    }
    ratios = np.ones(len(factory.stations))
    for index, each in enumerate(factory.stations):
        if each.calendar:
            usual = factory.working_shares[each.name] * span
            ratios[index] = usual / max(worked[each.calendar], 1.0)
    return ratios
