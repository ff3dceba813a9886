"""What follows from a solution: output over time, when each order is ready, and station load."""

import math

import numpy as np

from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.planning.demand import Demand
from lotgate.planning.layout import Layout
from lotgate.planning.limits import Posed
from lotgate.planning.model import Model
from lotgate.planning.plan import OrderOutlook, Outlook, ProductOutlook, StationOutlook
from lotgate.solvers.protocol import Floats
from lotgate.state.state import State

_ON_TIME = 0.01
"""Lateness below this share of a period is none: the seconds between an order and its plan."""
_PARTS = 12
"""Output that flows evenly through a period is counted in this many parts."""


def outlook_of(
    model: Model, state: State, demand: list[Demand], posed: Posed, values: Floats
) -> Outlook:
    layout, names = model.layout, list(state.orders)
    orders, products = [], []
    for index, product in enumerate(model.factory.products):
        times, output = _output(model, index, posed, values)
        output += min(state.stock.get(product.name, 0), 0)
        wanted = demand[index].until(layout.horizon - posed.grace[index])
        ready = _ready(times, output, wanted)
        orders += _orders(layout, state.now, product.name, names, wanted, ready)
        due = np.append(0, wanted.lots.cumsum())[wanted.due.searchsorted(layout.points + TICK)]
        finished = output[times.searchsorted(layout.points + TICK) - 1]
        products.append(ProductOutlook(product.name, due.tolist(), finished.tolist()))
    orders.sort(key=lambda each: each.due)
    return Outlook(layout.period, orders, products, _stations(model, posed, values))


def _orders(
    layout: Layout, now: Moment, product: str, names: list[str], wanted: Demand, ready: Floats
) -> list[OrderOutlook]:
    lateness = np.minimum(ready, layout.horizon) - wanted.due
    lateness[lateness < _ON_TIME * layout.period] = 0
    columns = (wanted.order, wanted.due + now, wanted.lots, ready + now, lateness)
    return [
        OrderOutlook(names[order], product, due, int(lots), done if done < math.inf else None, late)
        for order, due, lots, done, late in zip(*(each.tolist() for each in columns), strict=True)
    ]


def _output(model: Model, product: int, posed: Posed, values: Floats) -> tuple[Floats, Floats]:
    """Times from 0 on, and the lots that are free for orders by each."""
    layout = model.layout
    last = layout.routes[product].stages[-1]
    known = np.array([(0.0, 0.0), *posed.supply.finishing[product]])
    # Under LAGS lots start evenly after a grid point. A last segment's lots finish before the next.
    begins = last.lag - (layout.period if layout.formulation == "aggregated" else 0)
    flows = [
        (known[:, 0], known[:, 1]),
        _spread(last.times + begins, values[model.starts[product][-1]] * last.survival, layout),
        *(
            _spread(
                layout.routes[user].stages[0].times, -lots * values[model.starts[user][0]], layout
            )
            for user, lots in model.users[product].items()
        ),
    ]
    times, lots = map(np.concatenate, zip(*flows, strict=True))
    rank = times.argsort(kind="stable")
    rank = rank[times[rank] <= layout.horizon + TICK]
    return np.maximum(times[rank] - posed.grace[product], 0), _kept(lots[rank].cumsum())


def _spread(times: Floats, lots: Floats, layout: Layout) -> tuple[Floats, Floats]:
    if not layout.release_spread:
        return times, lots
    ends = np.arange(1, _PARTS + 1) * layout.release_spread / _PARTS
    return np.add.outer(times, ends).ravel(), np.repeat(lots / _PARTS, _PARTS)


def _kept(level: Floats) -> Floats:
    """The part of a level that is never needed for something else later."""
    return np.maximum(np.minimum.accumulate(level[::-1])[::-1], 0)


def _ready(times: Floats, output: Floats, wanted: Demand) -> Floats:
    """When each order has its lots. A hotter order takes only those that it cannot do without."""
    ready, times = np.empty(len(wanted.due)), np.append(times, np.inf)
    for priority in sorted(set(wanted.priority.tolist()), reverse=True):
        mine = wanted.priority == priority
        needed = wanted.lots[mine].cumsum()
        # Releases are rounded to the nearest lot, so half a lot of an LP's output is a whole one.
        ready[mine] = times[output.searchsorted(needed - 0.5)]
        if priority:
            taken = np.append(0, needed)[wanted.due[mine].searchsorted(times[1:] - TICK)]
            output = _kept(output - taken)
    return ready


def _stations(model: Model, posed: Posed, values: Floats) -> list[StationOutlook]:
    layout, stations = model.layout, []
    unused = posed.limits.rhs - model.by_rows @ values
    for index, station in enumerate(model.factory.stations):
        busy, available = [0.0] * layout.periods, [float(station.machines)] * layout.periods
        if index in posed.machines:
            slot, machines = layout.station_slots[index], posed.machines[index]
            working = np.maximum(machines - unused[model.capacity_rows[index]], 0)
            busy = _by_period(working, 0.0, slot, layout)
            available = _by_period(machines, machines[-1], slot, layout)
        stations.append(StationOutlook(station.name, busy, available))
    return stations


def _by_period(by_slot: Floats, afterwards: float, slot: Minutes, layout: Layout) -> list[float]:
    """Means over periods of a level that is given by slot."""
    levels = np.full(max(math.ceil(layout.horizon / slot), len(by_slot)) + 2, afterwards)
    levels[0], levels[1 : len(by_slot) + 1] = 0, by_slot
    total = np.interp(layout.points / slot, np.arange(len(levels)), levels.cumsum())
    return list(((total[1:] - total[:-1]) * (slot / layout.period)).tolist())
