"""Tells overload from bad luck. Only bad luck says how large a buffer should be.

A station that gets more work than it can do falls behind whatever the buffer is, and learning from
that would leave a huge buffer in its wake. So an ideal copy of each station is followed. It has the
mean capacity, less announced downtime and outages far longer than a usual repair, and works as far
ahead as demand within the horizon calls for. Once even the copy is behind by more than the buffers,
nothing is learned until it catches up.
"""

import math
from itertools import compress

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.memory import Memory, Pressure
from lotgate.planning.policies.parameters import ADAPTIVE
from lotgate.planning.policies.queueing import QueueingModel


def track(
    memory: Memory, factory: Factory, queueing: QueueingModel, facts: Facts, layout: Layout
) -> Pressure:
    last, state = memory.pressure, facts.state
    products, stations = list(factory.product_index), list(factory.station_index)
    due = np.array(
        [np.append(0, d.lots.cumsum())[d.due.searchsorted(layout.points)] for d in facts.demand]
    )
    coming = (due - due[:, :1]).T
    lost = queueing.lost(state, layout.points)
    wanted_lead = (queueing.minutes(coming) + lost - layout.points[:, None]).max(axis=0)
    fallen_due = due[:, 0] + _shipped(factory, facts)
    rates = coming[-1] / layout.horizon
    if last and [*last.rates, *last.lead] == products + stations and any(last.rates.values()):
        elapsed = state.now - last.at
        working = elapsed * np.maximum(1 - lost[1] / layout.period, 0)
        working -= queueing.lost_to_stops(state, elapsed)
        newly_due = fallen_due - _values(last.fallen_due)
        lead = _values(last.lead) + working - queueing.minutes(newly_due)
        # At first the rates are a plain mean, so that the first look at demand does not linger.
        age = min(last.age + elapsed, ADAPTIVE.rate_memory * layout.horizon)
        rates += (_values(last.rates) - rates) * math.exp(-elapsed / age)
    else:
        lead = queueing.minutes(_lots_ahead(factory, facts, layout))
        age, last = layout.horizon, None
    behind = set(last.overloaded) if last else set()
    overloaded = np.array([name in behind for name in stations]) & (lead < wanted_lead)
    # A peak that the buffers can carry is part of what they are for.
    carried = max([0.0, *(each.in_effect for each in memory.delays.values())])
    overloaded |= lead < -layout.period - carried
    quiet_until = state.now + layout.longest_flow
    if last and not overloaded.any() and not _in_wake(last, facts, layout):
        quiet_until = last.quiet_until
    return Pressure(
        at=state.now,
        age=age,
        rates=dict(zip(products, rates.tolist(), strict=True)),
        fallen_due=dict(zip(products, fallen_due.tolist(), strict=True)),
        lead=dict(zip(stations, np.minimum(lead, wanted_lead).tolist(), strict=True)),
        overloaded=list(compress(stations, overloaded)),
        quiet_until=quiet_until,
    )


def _in_wake(last: Pressure, facts: Facts, layout: Layout) -> bool:
    """Whether the real floor, which is slower than its ideal copy, still has the backlog."""
    overdue = (each.until(-layout.period).lots.sum() for each in facts.demand)
    pairs = zip(overdue, facts.situation.all_stock, strict=True)
    return last.at < last.quiet_until and any(lots > stock for lots, stock in pairs)


def _values(by_name: dict[str, Minutes]) -> Floats:
    return np.array(list(by_name.values()))


def _shipped(factory: Factory, facts: Facts) -> list[int]:
    """By product: what has left stock for orders, not for assemblies."""
    shipped = [facts.state.withdrawn.get(name, 0) for name in factory.product_index]
    for product in factory.products:
        released = facts.state.released.get(product.name, 0)
        for part in product.components:
            shipped[factory.product_index[part.product]] -= part.quantity * released
    return shipped


def _lots_ahead(factory: Factory, facts: Facts, layout: Layout) -> Floats:
    """By product: the lots on hand, less those due too soon to be made from scratch."""
    on_floor = np.bincount(facts.floor.lots["product"], minlength=len(facts.demand))
    stock = [facts.state.stock.get(name, 0) for name in factory.product_index]
    pairs = zip(facts.demand, layout.routes, strict=True)
    too_soon = np.array([demand.until(route.flow_time).lots.sum() for demand, route in pairs])
    return np.asarray(on_floor + stock - too_soon)
