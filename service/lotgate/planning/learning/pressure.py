"""Tells overload from bad luck. Only bad luck says how large a buffer should be.

A station that gets more work than it can do falls behind whatever the buffer is. Learning from
that would leave a huge buffer in its wake. So the backlog that demand and announced downtime alone
would cause is tracked, and nothing is learned from a large one until it has been worked off.
"""

import math
from itertools import compress

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate.planning.engine import Facts
from lotgate.planning.layout import Layout
from lotgate.planning.learning.workload import Workload
from lotgate.planning.memory import Pressure
from lotgate.solvers.protocol import Floats

_SMOOTHING = 3.0
"""In horizons: how slowly the long-run rates follow demand."""
_OVERLOAD = 0.25
"""In horizons: a backlog above this is an overload."""


def track(
    last: Pressure | None, factory: Factory, workload: Workload, facts: Facts, layout: Layout
) -> Pressure:
    now, horizon = facts.state.now, layout.horizon
    products, stations = list(factory.product_index), list(factory.station_index)
    rates = _due_between(facts, 0, [horizon] * len(products)) / horizon
    if last and [*last.rates, *last.backlog] == products + stations and any(last.rates.values()):
        elapsed = now - last.at
        excess = workload.minutes(rates) + workload.lost(facts.floor.absences, horizon) - 1
        backlog = np.array(list(last.backlog.values())) + np.minimum(excess, 1) * elapsed
        overloaded = np.isin(stations, last.overloaded) if last.overloaded else False
        overloaded = (overloaded & (backlog > 0)) | (backlog > _OVERLOAD * horizon)
        # At first the rates are a plain mean, so that the first look at demand does not linger.
        age = min(last.age + elapsed, _SMOOTHING * horizon)
        rates += (np.array(list(last.rates.values())) - rates) * math.exp(-elapsed / age)
    else:  # A factory starts behind by whatever is due too soon to be made.
        short = _due_between(facts, -math.inf, [route.flow_time for route in layout.routes])
        short -= np.bincount([lot.product for lot in facts.floor.lots], minlength=len(products))
        short -= [facts.state.stock.get(name, 0) for name in products]
        backlog = workload.minutes(np.maximum(short, 0))
        age, overloaded, last = horizon, backlog > 0, None
    return Pressure(
        at=now,
        age=age,
        rates=dict(zip(products, rates.tolist(), strict=True)),
        backlog=dict(zip(stations, np.maximum(backlog, 0).tolist(), strict=True)),
        overloaded=list(compress(stations, overloaded)),
        quiet_until=last.quiet_until
        if last and not overloaded.any()
        else now + layout.longest_flow,
    )


def _due_between(facts: Facts, start: Minutes, ends: list[Minutes]) -> Floats:
    spans = zip(facts.demand, ends, strict=True)
    return np.array([d.lots[slice(*d.due.searchsorted((start, end)))].sum() for d, end in spans])
