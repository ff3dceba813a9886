"""The aggregated formulation: each route cut into segments of one period of flow time.

A segment loads every station that its steps visit, and a lot passes at most one segment a period.
So the model's size follows the length of routes in time, not their number of steps. The segments
are only a rough shape: the twin finds the true flow times, and releases are moved to fit those.

Where the factory counts pieces, the model starts pieces, each with its share of a usual lot's work.
"""

import math
from dataclasses import replace

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.load import machine_minutes, mean_machines, passes, survival, work_per_release
from lotgate.factory.product import Product
from lotgate.factory.units import DAY, Minutes
from lotgate.planning.formulations.layout import (
    FlexibleStep,
    Formulation,
    Layout,
    Place,
    Route,
    Stage,
    fit_to_horizon,
    periods_in,
)

AGGREGATED = Formulation("aggregated", is_rough=True, carry_every=1)
_BUSIEST, _BLOCK = 16, 7
"""So many stations have their capacity checked every period, and the others in blocks of so many
periods. That still sees their downtime and overload, but not the daily ripples that their queues
absorb, which would take most of the solver's time."""
_FINE, _SMALL = 6, 1_200
"""Periods are split until the longest route has about `_FINE` segments, as long as the model keeps
to `_SMALL` start variables."""
_LARGE, _LARGE_BY_DEFAULT = 2_500, 1_200
"""Periods are joined while the model would have more starts than this: the first number if the
factory sets its period, and the second if not."""
_ROOM = 1.25
"""The horizon is at least this many times the longest flow time."""
_WEEK = 7 * DAY
"""A station that works shifts is checked by the week. A segment loads all its stations at once, so
any shorter check would stop a whole segment whenever one of them is closed."""


def aggregated_layout(factory: Factory) -> Layout:
    period = _period(factory)
    routes = [_route(factory, product, period) for product in factory.products]
    chain: dict[str, int] = {}
    for product in factory.components_first:
        before = max((chain[each.product] for each in product.components), default=0)
        chain[product.name] = before + len(routes[factory.product_index[product.name]].stages)
    periods = max(periods_in(factory.horizon, period), math.ceil(_ROOM * max(chain.values())))
    horizon = periods * period
    routes = [replace(each, stages=fit_to_horizon(each.stages, horizon)) for each in routes]
    stations = {station for route in routes for stage in route.stages for station in stage.load}
    flexible = [{step.station, *step.others} for route in routes for step in route.flexible]
    stations = stations.union(*flexible)
    busiest = sorted(stations, key=_tightness(factory).__getitem__)[-_BUSIEST:]
    slots = {index: period * (1 if index in busiest else _BLOCK) for index in sorted(stations)}
    for index in slots:
        if factory.stations[index].calendar:
            slots[index] = max(slots[index], period * periods_in(_WEEK, period))
    for index in (sharing := set[int]().union(*flexible)):  # Work moves within one slot.
        slots[index] = max(slots[each] for each in sharing)
    return Layout(AGGREGATED, period, periods, routes, slots)


def _tightness(factory: Factory) -> list[float]:
    """By station: its load if every product took an equal share of its own bottleneck."""
    machines = np.array([mean_machines(factory, station) for station in factory.stations])
    total = np.zeros(len(machines))
    for product in factory.products:
        work = work_per_release(factory, product)
        load = np.array([work.get(name, 0.0) for name in factory.station_index]) / machines
        total += load / max(load.max(), 1e-9)
    return list(total.tolist())


def _period(factory: Factory) -> Minutes:
    """The factory's period, or a whole part or multiple of it that suits the routes."""
    times = {each.name: float(np.sum(_step_flows(factory, each))) for each in factory.products}
    flows = times.values()
    horizon = max(factory.horizon, _ROOM * max(factory.with_components(times).values()))
    most = _LARGE if factory.planning.period else _LARGE_BY_DEFAULT

    def starts(period: Minutes) -> float:
        return sum(flow / period + 1 for flow in flows) * horizon / period

    period = factory.period
    while max(flows) < _FINE * period / 2 and starts(period / 2) <= _SMALL:
        period /= 2
    joined = max(int(math.sqrt(sum(flows) * horizon / most) / period), 1)  # A lower bound.
    joined = min(joined, max(int(horizon / 10 / period), 1))
    while starts(period * joined) > most and period * (joined + 1) <= horizon / 10:
        joined += 1
    return period * joined


def _step_flows(factory: Factory, product: Product) -> tuple[Floats, Floats]:
    """By step: a lot's mean wait, and its mean time in process and in transport."""
    counts = np.array(passes(product))
    times = counts * [step.time / factory.working_share_at(step) for step in product.usual_route]
    transport = counts * [step.transport for step in product.route]
    queues = np.array([step.station is not None for step in product.route])
    return (factory.planning.flow_factor - 1) * times * queues, times + transport


def _route(factory: Factory, product: Product, period: Minutes) -> Route:
    wait, active = _step_flows(factory, product)
    flow = float(wait.sum() + active.sum())
    segments = max(1, round(flow / period))
    scale = segments / max(flow, 1e-9) * (1 - 1e-9)
    ends = np.cumsum(wait + active) * scale
    starts, waiting = ends - active * scale, ends - (active + wait / 2) * scale

    shares = np.array(survival(product))
    entering = shares[np.searchsorted(ends, np.arange(segments + 1))]
    loads: list[dict[int, float]] = [{} for _ in range(segments)]
    flexible, usual = [], product.usual_pieces
    for index, (step, count) in enumerate(zip(product.route, passes(product), strict=True)):
        work = {
            factory.station_index[each.station]: machine_minutes(
                each, factory.station(each.station), usual
            )
            for each in step.options
            if each.station
        }
        if not work:
            continue
        (station, minutes), *others = work.items()
        machines, by_stage = count * minutes / usual / period, {}
        start, end = starts[index], ends[index]
        for segment in range(int(start), int(end) + 1) if machines else ():
            part = (min(end, segment + 1) - max(start, segment)) / (end - start)
            if part > 1e-6:
                added = machines * part * shares[index] / entering[segment]
                loads[segment][station] = loads[segment].get(station, 0.0) + added
                by_stage[segment + 1] = added
        if others and by_stage:
            flexible.append(FlexibleStep(station, by_stage, {at: m / minutes for at, m in others}))

    # Releases are spread through their period, and begin the first segment in the next.
    stages = [Stage(period, 0, period, 1.0, {})]
    stages += [
        Stage(period, 0, period, entering[segment + 1] / entering[segment], load)
        for segment, load in enumerate(loads)
    ]
    lots = entering[np.maximum(waiting, 0).astype(int)] / shares[:-1]
    transport = [step.transport for step in product.route]
    places = list(map(Place, (1 + waiting).tolist(), (1 + ends).tolist(), transport, lots.tolist()))
    return Route(stages, places, flow, tuple(flexible))
