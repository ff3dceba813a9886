"""Tells overload from bad luck. Only bad luck says how large a buffer should be.

A station that gets more work than it can do falls behind whatever the buffer is. Learning from
that would leave a huge buffer in its wake. So the backlog that demand and announced downtime alone
would cause is tracked, and nothing is learned from a large one until it has been worked off.
"""

import math

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate.planning.engine import Facts
from lotgate.planning.learning.workload import Workload
from lotgate.planning.memory import Pressure
from lotgate.solvers.protocol import Floats

_SMOOTHING = 3.0
"""In horizons: how slowly the long-run rates follow demand."""
_OVERLOAD = 0.25
"""In horizons: a backlog above this is an overload."""


def track(
    last: Pressure | None,
    factory: Factory,
    workload: Workload,
    facts: Facts,
    horizon: Minutes,
    flow: Minutes,
) -> Pressure:
    """`flow` is the longest planned time from a release to its finish."""
    now, products, stations = (
        facts.state.now,
        list(factory.product_index),
        list(factory.station_index),
    )
    ahead = _due_between(facts, 0, horizon) / horizon
    if (
        last
        and list(last.rates) == products
        and list(last.backlog) == stations
        and any(last.rates.values())
    ):
        elapsed = now - last.at
        # At first the rates are a plain mean, so that the first look at demand does not linger.
        age = min(last.age + elapsed, _SMOOTHING * horizon)
        rates = ahead + (np.array(list(last.rates.values())) - ahead) * math.exp(-elapsed / age)
        excess = workload.minutes(ahead) + workload.lost(facts.floor.absences, horizon) - 1
        backlog = np.array(list(last.backlog.values())) + np.minimum(excess, 1) * elapsed
        overloaded = [name for name in last.overloaded if backlog[factory.station_index[name]] > 0]
        quiet_until = last.quiet_until
    else:  # A factory starts behind by whatever is due too soon to be made.
        age, rates = horizon, ahead
        short = _due_between(facts, -math.inf, flow)
        short -= np.bincount([lot.product for lot in facts.floor.lots], minlength=len(products))
        short -= [facts.state.stock.get(name, 0) for name in products]
        backlog = workload.minutes(np.maximum(short, 0))
        overloaded, quiet_until = [stations[at] for at in np.flatnonzero(backlog)], now + flow
    overloaded += [stations[at] for at in np.flatnonzero(backlog > _OVERLOAD * horizon)]
    return Pressure(
        at=now,
        age=age,
        rates=dict(zip(products, rates.tolist(), strict=True)),
        backlog=dict(zip(stations, np.maximum(backlog, 0).tolist(), strict=True)),
        overloaded=sorted(set(overloaded)),
        quiet_until=now + 2 * flow if overloaded else quiet_until,
    )


def _due_between(facts: Facts, start: Minutes, end: Minutes) -> Floats:
    spans = [each.lots[slice(*np.searchsorted(each.due, (start, end)))] for each in facts.demand]
    return np.array([lots.sum() for lots in spans], dtype=float)
