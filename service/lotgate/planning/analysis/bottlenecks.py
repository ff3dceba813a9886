"""Where and when one more machine-hour would save most, from the duals of the capacity rows."""

import numpy as np

from lotgate.factory.units import HOUR, Moment
from lotgate.planning.analysis.findings import Bottleneck
from lotgate.planning.model.instance import Instance
from lotgate.planning.solve.resolve import relaxation
from lotgate.planning.solve.warm_model import WarmModel

_MOST = 200
_BRIDGED = 3
"""Priced slots at most this far apart form one stretch."""
_MORE = 1e-4
"""Where a station is exactly full, the duals may give the cost of less capacity in place of the
worth of more. With this much more of it everywhere, they cannot."""


def bottlenecks(warm: WarmModel, instance: Instance, now: Moment) -> list[Bottleneck]:
    model, factory = warm.model, warm.model.factory
    rhs = instance.sides.rhs.copy()
    for rows in model.capacity.rows.values():
        rhs[rows] += _MORE
    relaxation(warm.solver, instance.sides._replace(rhs=rhs), factory.planning.time_limit)
    duals, found = warm.solver.duals(), []
    for station, rows in model.capacity.rows.items():
        slot = model.layout.station_slots[station]
        value = -duals[rows] * HOUR / slot
        priced = np.flatnonzero(value > 1e-4 * factory.costs.holding)
        for stretch in np.split(priced, np.flatnonzero(np.diff(priced) > _BRIDGED) + 1):
            if len(stretch):
                first, stop = int(stretch[0]), int(stretch[-1]) + 1
                name, mean = factory.stations[station].name, float(value[first:stop].mean())
                found.append(Bottleneck(name, now + first * slot, now + stop * slot, mean))
    found.sort(key=lambda each: -each.worth)
    return sorted(found[:_MOST], key=lambda each: each.start)
