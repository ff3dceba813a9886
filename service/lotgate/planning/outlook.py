"""What follows from a solution: output over time, when each order is ready, and station load."""

import numpy as np

from lotgate.factory.units import TICK
from lotgate.planning.demand import Demand
from lotgate.planning.limits import Posed
from lotgate.planning.model import Model
from lotgate.planning.plan import OrderOutlook, Outlook, ProductOutlook, StationOutlook
from lotgate.solvers.protocol import Floats
from lotgate.state.state import State


def outlook_of(
    model: Model, state: State, demand: list[Demand], posed: Posed, values: Floats
) -> Outlook:
    points, names = model.layout.points, list(state.orders)
    orders, products = [], []
    for index, (product, wanted) in enumerate(zip(model.factory.products, demand, strict=True)):
        times, output = _output(model, index, posed, values)
        output += min(state.stock.get(product.name, 0), 0)
        due, lots, priority, order = (
            column[: np.searchsorted(wanted.due, model.layout.horizon + TICK)] for column in wanted
        )
        ready = _ready(times, output, due, lots, priority)
        lateness = np.minimum(ready, model.layout.horizon) - due
        lateness[lateness < TICK] = 0
        orders += [
            OrderOutlook(
                names[nth], product.name, at, int(count), None if done == np.inf else done, late
            )
            for nth, at, count, done, late in zip(
                order.tolist(),
                (due + state.now).tolist(),
                lots.tolist(),
                (ready + state.now).tolist(),
                lateness.tolist(),
                strict=True,
            )
        ]
        cumulative = np.append(0, np.cumsum(lots))[np.searchsorted(due, points + TICK)]
        finished = output[np.searchsorted(times, points + TICK) - 1]
        products.append(ProductOutlook(product.name, cumulative.tolist(), finished.tolist()))
    orders.sort(key=lambda each: each.due)
    return Outlook(model.layout.period, orders, products, _stations(model, posed, values))


def _output(model: Model, product: int, posed: Posed, values: Floats) -> tuple[Floats, Floats]:
    """Times from 0 on, and the lots free for orders by each."""
    layout = model.layout
    last = layout.routes[product].stages[-1]
    known = np.array([(0.0, 0.0), *posed.supply.finishing[product]])
    times = [known[:, 0], last.times + last.lag]
    lots = [known[:, 1], values[model.starts[product][-1]] * last.survival]
    if layout.formulation == "lags":
        # Output flows evenly; the part of a period's that is in by a period point counts there.
        point = np.ceil(times[1] / layout.period) * layout.period
        early = lots[1] * (point - times[1]) / layout.period
        times[1:], lots[1:] = [point, times[1] + layout.period], [early, lots[1] - early]
    for user, each in model.users[product].items():
        times.append(
            layout.routes[user].stages[0].times
            + layout.release_spread * (layout.formulation == "lags")
        )
        lots.append(-each * values[model.starts[user][0]])
    when = np.concatenate(times)
    rank = np.argsort(when, kind="stable")
    rank = rank[when[rank] <= layout.horizon + TICK]
    return when[rank], _kept(np.cumsum(np.concatenate(lots)[rank]))


def _kept(cumulative: Floats) -> Floats:
    """The part of a level that is never needed for something else later."""
    return np.maximum(np.minimum.accumulate(cumulative[::-1])[::-1], 0)


def _ready(times: Floats, output: Floats, due: Floats, lots: Floats, priority: Floats) -> Floats:
    """When each order has its lots. A hotter order takes only those that it cannot do without."""
    ready = np.empty(len(due))
    ends = np.append(times[1:], np.inf)
    for level in sorted(set(priority.tolist()), reverse=True):
        mine = priority == level
        wanted = np.cumsum(lots[mine])
        # Releases are rounded to the nearest lot, so half a lot of an LP's output is a whole one.
        ready[mine] = np.append(times, np.inf)[np.searchsorted(output, wanted - 0.5)]
        if level:
            output = _kept(output - np.append(0, wanted)[np.searchsorted(due[mine], ends - TICK)])
    return ready


def _stations(model: Model, posed: Posed, values: Floats) -> list[StationOutlook]:
    layout, stations = model.layout, []
    unused = posed.limits.rhs - model.by_rows @ values
    for index, station in enumerate(model.factory.stations):
        busy, available = np.zeros(layout.periods), np.full(layout.periods, float(station.machines))
        if index in posed.machines:
            slot, machines = layout.station_slots[index], posed.machines[index]
            busy = _by_period(
                np.maximum(machines - unused[model.capacity_rows[index]], 0),
                0.0,
                slot,
                layout.points,
            )
            available = _by_period(machines, machines[-1], slot, layout.points)
        stations.append(StationOutlook(station.name, busy.tolist(), available.tolist()))
    return stations


def _by_period(by_slot: Floats, afterwards: float, slot: float, points: Floats) -> Floats:
    """Means over periods of a level that is given by slot."""
    edges = np.arange(len(by_slot) + 1) * slot
    total = np.interp(points, edges, np.append(0, np.cumsum(by_slot) * slot))
    total += afterwards * np.maximum(points - edges[-1], 0)
    return (total[1:] - total[:-1]) / points[1]
