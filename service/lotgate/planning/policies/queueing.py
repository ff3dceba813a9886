"""How hard demand presses on each station, and what chance does to a factory under that load.

Everything here follows from the definition's failure data and random times by queueing theory. It
is only for factories that meet the paper's assumptions.
"""

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.load import (
    machine_minutes,
    mean_machines,
    passes,
    releases_for,
    work_per_release,
)
from lotgate.factory.product import Product
from lotgate.factory.station import Station
from lotgate.factory.step import Step
from lotgate.factory.units import TICK, Minutes
from lotgate.state.observations import LONGEST_REPAIR
from lotgate.state.state import State

_HIGHEST_LOAD = 0.99
"""Queueing formulas explode near a load of 1, which no horizon is long enough to bear out."""


class QueueingModel:
    """The stations as queues. `rates` are finished lots a minute, by product."""

    def __init__(self, factory: Factory, declared: Factory) -> None:
        """`factory` is the `declared` one with any observed values in it."""
        products, stations = factory.products, factory.stations
        self._estimated = [a for a, b in zip(stations, declared.stations, strict=True) if a != b]
        self.machines = np.array([mean_machines(factory, station) for station in stations])
        self._stations = factory.station_index
        self._installed = np.array([station.machines for station in stations])
        per_release, variance = np.zeros((2, len(products), len(stations)))
        releases = np.zeros((len(products), len(products)))
        for index, product in enumerate(products):
            for name, count in releases_for(factory, {product.name: 1}).items():
                releases[index, factory.product_index[name]] = count
            for name, minutes in work_per_release(factory, product).items():
                per_release[index, factory.station_index[name]] = minutes
            for step, count in zip(product.route, passes(product), strict=True):
                assert step.station
                at = factory.station_index[step.station]
                run_variance = _time_variation(step) * machine_minutes(step, stations[at]) ** 2
                variance[index, at] += count * run_variance
        self._work = releases @ per_release
        self._work_variance = releases @ variance
        self._outage_variance = np.array([_outage_variance(station) for station in stations])
        self._longest_repair = [LONGEST_REPAIR * (station.mttr or 0) for station in stations]
        self._jump = np.array([(station.mttr or 0) / station.machines for station in stations])
        own = np.array([_own_delay(factory, product) for product in products])
        self._own_mean, self._own_variance = ((releases > 0) @ own).T

    def minutes(self, lots: Floats) -> Floats:
        """How long each station needs for these finished lots. For rates, that is its load."""
        return np.asarray(lots @ self._work / self.machines)

    def lost(self, state: State, times: Floats) -> Floats:
        """By time from now and station: the minutes of work that announced downtime has taken."""
        lost = np.zeros((len(times), len(self.machines)))
        for each in (known.scheduled for known in state.maintenance.values()):
            start = max(each.start - state.now, 0)
            away = np.clip(times, start, max(each.end - state.now, start)) - start
            lost[:, self._stations[each.station]] += each.machines * away
        return np.asarray(lost / self._installed)

    def lost_to_stops(self, state: State, elapsed: Minutes) -> Floats:
        """By station: the minutes of work that have been put down to stops in the `elapsed` time.

        A stop is an outage that has outlasted any usual repair. It then counts from its start.
        """
        lost = np.zeros(len(self.machines))
        for name, machines in state.down.items():
            at = self._stations[name]
            for each in machines.values():
                if (age := state.now - each.since) > self._longest_repair[at]:
                    lost[at] += elapsed if age - elapsed > self._longest_repair[at] else age
        return np.asarray(lost / self._installed)

    def volatility(self, rates: Floats) -> Floats:
        """The variance of how far a busy station is behind its mean pace, per minute."""
        return np.asarray((self._outage_variance + rates @ self._work_variance) / self.machines**2)

    def cautious_load(self, rates: Floats, state: State) -> Floats:
        """Each station's load, plus one standard error where its failure data are estimates.

        Delays grow ever faster with the load, so too low an estimate is the dearer mistake.
        """
        watched = np.full(len(self.machines), np.inf)
        for station in self._estimated:
            if outages := state.outages.get(station.name):
                seen = outages.until(state.now, station.machines)
                minutes = (seen.up_minutes + seen.repair_minutes) / station.machines
                watched[self._stations[station.name]] = max(minutes, TICK)
        error = np.sqrt(self.volatility(rates) / watched)
        return np.asarray(np.minimum(self.minutes(rates) + error, _HIGHEST_LOAD))

    def settling_time(self, rates: Floats, load: Floats) -> Minutes:
        """How long the slowest station takes to forget a spell of good or bad luck."""
        return float((self.volatility(rates) / (1 - load) ** 2).max())

    def delay(self, rates: Floats, load: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of a lot's delay.

        A lot is delayed by repairs and slow runs of its own, and by the backlog that chance leaves
        at each station it visits. That backlog is like the work in an M/G/1 queue, whose customers
        are outages: its mean is volatility / (2 * spare capacity) while the station is busy, and
        its variance grows with the size of one outage.
        """
        backlog = load * self.volatility(rates) / (2 * (1 - load))
        visited = self._work > 0
        mean = self._own_mean + visited @ backlog
        return mean, np.sqrt(self._own_variance + visited @ (backlog * (backlog + 2 * self._jump)))


def _time_variation(step: Step) -> float:
    """The squared coefficient of variation of its time."""
    return step.cv**2 + _variation(step.time, step.spread) if step.time else 0.0


def _variation(mean: Minutes, spread: Minutes | None) -> float:
    """The squared coefficient of variation: of an exponential time, or a uniform one."""
    return 1.0 if spread is None else (spread / mean) ** 2 / 3


def _outage_variance(station: Station) -> float:
    """How fast the variance of a station's working time grows, per minute (renewal theory)."""
    up, down = station.mtbf, station.mttr
    if not up or not down:
        return 0.0
    variation = _variation(up, station.mtbf_spread) + _variation(down, station.mttr_spread)
    return station.machines * variation * (up * down) ** 2 / (up + down) ** 3


def _own_delay(factory: Factory, product: Product) -> tuple[float, float]:
    """The mean and the variance of what failures and random times add to one lot."""
    mean = variance = 0.0
    for step, count in zip(product.route, passes(product), strict=True):
        assert step.station
        station = factory.station(step.station)
        variance += count * _time_variation(step) * step.time**2
        if station.mtbf and station.mttr:
            failures = count * step.machine_minutes / station.mtbf
            mean += failures * station.mttr
            repair = _variation(station.mttr, station.mttr_spread)
            variance += failures * (1 + repair) * station.mttr**2
    return mean, variance
