"""What follows from the releases on the twin: when orders are ready, output, and station load."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.plan import OrderOutlook, Outlook, ProductOutlook, StationOutlook
from lotgate.planning.results.plan_on_twin import PlanOnTwin
from lotgate.twin.play import FloorStatistics, Played

_ON_TIME = 0.01
"""Lateness below both this share of a period and half a minute is ignored: it is only the seconds
between an order's arrival and its plan."""
_MOST_PERIODS = 240
"""Beyond the horizon, periods grow so that there are no more of them than this."""
_ENOUGH_WORLDS = 12
"""With fewer, a chance is not counted but taken from the ready times' mean and spread."""
_TAIL = 0.25
"""The share of the worlds from which the tail of a ready time is estimated."""
_MOST_RESERVED = 200_000
"""The most lots of a product among which hot orders are given the first choice."""


class Forecast(NamedTuple):
    outlook: Outlook
    played: Played
    statistics: FloorStatistics
    spread: Floats
    """By product: the standard deviation of its orders' ready times. NaN if it has none."""


def forecast(twin: PlanOnTwin, times: Floats, worlds: Sequence[int], horizon: Minutes) -> Forecast:
    factory = twin.blueprint.factory
    period = factory.period
    if twin.reach > horizon + TICK:
        period *= math.ceil(twin.reach / period / max(_MOST_PERIODS, horizon / period))
    periods = math.ceil((twin.reach - TICK) / period)
    played, statistics = twin.record(times, worlds, periods, period)
    ready = _ready(twin, played)
    stations = map(
        StationOutlook, factory.station_index, statistics.busy.tolist(), statistics.up.tolist()
    )
    outlook = Outlook(
        period=period,
        orders=_order_outlooks(twin, ready, min(twin.reach, float(played.ends.min()))),
        products=_product_outlooks(twin, played, np.arange(periods + 1, dtype=float) * period),
        stations=list(stations),
        cost=_cost(twin, played),
    )
    return Forecast(outlook, played, statistics, _spread(twin, ready))


def _ready(twin: PlanOnTwin, played: Played) -> Floats:
    """By world and order: when its last lot is there."""
    orders, claims = twin.orders, twin.claims
    met = twin.finish_of(played, claims.pool, claims.total.astype(float), claims.due)
    priorities, products = orders.priority[claims.row], len(twin.facts.demand)
    for pool in np.unique(claims.pool[(priorities > 0) & (claims.pool < products)]).tolist():
        rows = np.flatnonzero(claims.pool == pool)
        if claims.total[rows[-1]] <= _MOST_RESERVED:
            row = rows.repeat(claims.lots[rows])
            due, priority = claims.due[row], priorities[row]
            nth = np.arange(1, len(row) + 1, dtype=float)
            for world, times in enumerate(twin.finish_of(played, claims.pool[row], nth, due)):
                met[world, rows] = _hot_first(times, due, priority)[claims.total[rows] - 1]
    if len(claims.row) == len(orders.due):
        return met[:, claims.row.argsort()]
    ready = np.zeros((len(orders.due), len(met)))
    np.maximum.at(ready, claims.row, met.T)
    return ready.T


def _hot_first(finished: Floats, due: Floats, priority: Floats) -> Floats:
    """When each ordered lot is ready, if hotter orders take earlier lots only to be on time."""
    ready, waiting = np.empty(len(due)), np.arange(len(due))
    for level in np.unique(priority)[::-1].tolist():
        place = np.flatnonzero(priority[waiting] == level)
        mine, rank = waiting[place], np.arange(len(place))
        in_time = np.maximum(finished.searchsorted(due[mine] + TICK) - 1, rank)
        passed = np.minimum(place, in_time) - rank
        taken = np.minimum.accumulate(passed[::-1])[::-1] + rank
        ready[mine] = finished[taken]
        finished, waiting = np.delete(finished, taken), np.delete(waiting, place)
    return ready


def _order_outlooks(twin: PlanOnTwin, ready: Floats, known_until: Minutes) -> list[OrderOutlook]:
    factory, orders, state = twin.blueprint.factory, twin.orders, twin.facts.state
    tolerance, ready = min(_ON_TIME * factory.period, 0.5), np.sort(ready, axis=0)
    median = ready[len(ready) // 2]
    # An order with no date is late, even if it is due at the very end of what was played.
    unknown = np.maximum(known_until - orders.due, factory.period)
    lateness = np.where(median < math.inf, median - orders.due, unknown)
    lateness[lateness < tolerance] = 0
    chance = _chance(ready, orders.due + tolerance)
    names, products = list(state.orders), list(factory.product_index)
    safe = np.maximum(_safe(factory, ready), median)
    columns = orders.order, orders.product, orders.due + state.now, orders.lots, lateness, chance
    rows = zip(
        *(each.tolist() for each in columns),
        *([t if t < math.inf else None for t in (x + state.now).tolist()] for x in (median, safe)),
        strict=True,
    )
    outlooks = [
        OrderOutlook(names[order], products[product], due, lots, likely, late, sure, chance)
        for order, product, due, lots, late, chance, likely, sure in rows
    ]
    return sorted(outlooks, key=lambda each: each.due)


def _chance(ready: Floats, due: Floats) -> Floats:
    worlds, counted = len(ready), (ready <= due).mean(axis=0)
    if not 1 < worlds < _ENOUGH_WORLDS:
        return np.asarray(counted)
    with np.errstate(invalid="ignore", divide="ignore"):
        deviation = ready.std(axis=0, ddof=1) * math.sqrt(1 + 1 / worlds)
        estimated = stdtr(worlds - 1, (due - ready.mean(axis=0)) / deviation)
    return np.asarray(np.where(deviation > TICK, estimated, counted))


def _safe(factory: Factory, ready: Floats) -> Floats:
    """The ready time that is exceeded only at the risk the costs imply.

    `ready` is sorted. Too few worlds show a small risk, so that comes from an exponential tail.
    """
    worlds, costs = len(ready), factory.costs
    risk, slowest = costs.risk, math.ceil(_TAIL * worlds)
    if worlds == 1 or risk >= slowest / worlds:
        return np.asarray(ready[min(int((1 - risk) * worlds), worlds - 1)])
    base = ready[-slowest - 1]
    with np.errstate(invalid="ignore"):
        safe = base + (ready[-slowest:] - base).mean(axis=0) * math.log(slowest / worlds / risk)
    return np.where(base < math.inf, safe, math.inf)


def _spread(twin: PlanOnTwin, ready: Floats) -> Floats:
    """By product: the spread of ready times, over orders whose lots have a whole route to go."""
    orders, claims, count = twin.orders, twin.claims, len(twin.facts.demand)
    rows = np.zeros(len(orders.due), bool)
    rows[claims.row[claims.total > (twin.stock + twin.on_floor)[claims.pool]]] = True
    rows &= np.isfinite(ready).all(axis=0)
    variance = ready[:, rows].var(axis=0, ddof=int(len(ready) > 1))
    with np.errstate(invalid="ignore"):
        product = orders.product[rows]
        return np.sqrt(np.bincount(product, variance, count) / np.bincount(product, None, count))


def _product_outlooks(twin: PlanOnTwin, played: Played, points: Floats) -> list[ProductOutlook]:
    orders, count, worlds = twin.orders, len(twin.facts.demand), len(played.ends)

    def by_point(product: np.ndarray, times: Floats, lots: np.ndarray | None = None) -> Floats:
        cell = product * (len(points) + 1) + points.searchsorted(times - TICK)
        sums = np.bincount(cell.ravel(), lots, count * (len(points) + 1))
        return sums.reshape(count, -1)[:, :-1].cumsum(axis=1).astype(float)

    demand = by_point(orders.product, orders.due, orders.lots)
    sizes = np.diff(played.totals, prepend=0).ravel() if played.totals.size else None
    output = by_point(twin.products.repeat(np.diff(played.first_output)), played.finished, sizes)
    output /= worlds
    for part, takes in twin.users.items():
        used = by_point(np.array(part), played.started, np.tile(takes, worlds)) / worlds
        # What an assembly will take later is not free for orders now.
        output[part] = np.minimum.accumulate((output - used)[part, ::-1])[::-1]
    output = np.maximum(output + np.bincount(twin.products, twin.stock)[:, None], 0)
    names = twin.blueprint.factory.product_index
    return list(map(ProductOutlook, names, demand.tolist(), output.tolist()))


def _cost(twin: PlanOnTwin, played: Played) -> float:
    """The holding and backorder cost of the orders within reach, from now until they ship."""
    costs, claims, lots = twin.blueprint.factory.costs, twin.claims, twin.lots
    stock, outputs = twin.stock[claims.pool], twin.outputs[claims.pool]
    first = claims.total - claims.lots
    in_stock = np.clip(stock - first, 0, claims.lots) * ~twin.is_shared(claims.pool)
    made = np.clip(stock + outputs - first, in_stock, claims.lots) - in_stock
    if not twin.blueprint.factory.counts_pieces:
        made = np.minimum(made, _MOST_RESERVED)
    row, end, size = twin.in_parts(claims.pool, first + in_stock, first + in_stock + made)
    finished = twin.finish_of(played, claims.pool[row], end, claims.due[row])
    finished = np.where(finished < math.inf, finished, twin.reach)
    due, missing = np.maximum(claims.due, 0), claims.lots - in_stock - made
    late = (np.maximum(finished - due[row], 0) @ size).mean()
    missing_late = missing @ (twin.reach - due)
    # A released lot is held until its order is due, and its components until it starts.
    on_hand = np.clip(stock + twin.on_floor[claims.pool] - first, 0, claims.lots)
    mine, parts = lots.due <= twin.reach + TICK, sum(twin.users.values(), 0 * lots.product)
    started = np.minimum(played.started[:, mine], twin.reach).mean(axis=0)
    until_due = np.maximum(lots.due[mine], 0) - started
    held = due @ on_hand + until_due @ (lots.good - parts)[mine] + late
    return float(costs.holding * max(held, 0) + costs.backorder * (late + missing_late))
