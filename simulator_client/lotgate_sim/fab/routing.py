"""Of a step's stations, the one at which a lot that arrives now would be done soonest."""

import math
from functools import cache

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.factory.working_time import WorkingTime
from lotgate_sim.fab.demand import foresight
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.operation import Operation
from lotgate_sim.fab.selective_station import SelectiveStation
from lotgate_sim.fab.station import Station
from lotgate_sim.scenario import Scenario

_BETTER = 0.001
"""The minutes that a station must gain to take the lot from one that is listed before it."""


class Routing:
    def __init__(self, scenario: Scenario, stations: dict[str, Station]) -> None:
        self._stations = stations
        self._scenario, self._shifts = scenario, cache(self._working_time)

    def soonest(self, lot: Lot, now: Minutes) -> Operation:
        best, soonest = lot.operation, math.inf
        for option in lot.operation.options:
            if (done := self._done_at(option, lot.pieces, now)) < soonest - _BETTER:
                best, soonest = option, done
        return best

    def _done_at(self, option: Operation, pieces: int, now: Minutes) -> Minutes:
        """When a lot would be done there, if the machines that are up share the station's work."""
        assert option.station
        station = self._stations[option.station]
        machines = [each for each in station.machines if each.stops == int(station.closed)]
        if not machines:
            return math.inf
        busy, waiting = [each.busy_for() for each in machines], station.waiting_lots()
        minutes = option.step.minutes(pieces)
        if waiting or None not in busy:
            queued = (lot.timing.time / _batch_size(lot) for lot in waiting)
            minutes += (sum(filter(None, busy)) + sum(queued)) / len(machines)
        if option.setup and all(each.setup != option.setup for each in machines):
            assert isinstance(station, SelectiveStation)
            minutes += station.first_setup(option)
        if not station.spec.calendar:
            return now + minutes
        return float(self._shifts(station.spec.name).after(np.array(now), minutes))

    def _working_time(self, station: str) -> WorkingTime:
        factory, start = self._scenario.factory, self._scenario.start
        calendar = factory.calendar_of(factory.station(station))
        return WorkingTime(calendar, factory.zone, start, 0, foresight(self._scenario))


def _batch_size(lot: Lot) -> int:
    return lot.operation.step.batch.max if lot.operation.step.batch else 1
