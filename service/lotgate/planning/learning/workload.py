"""How hard demand presses on each station, and how much chance that leaves room for."""

import numpy as np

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
from lotgate.factory.units import Minutes
from lotgate.planning.demand import Demand
from lotgate.planning.floor import Absence
from lotgate.solvers.protocol import Floats

_HIGHEST_LOAD = 0.95
"""Queueing formulas explode near a load of 1, which no horizon is long enough to bear out."""


class Workload:
    """Arrays run by product, by station, or by product and then station."""

    def __init__(self, factory: Factory) -> None:
        products, stations = factory.products, factory.stations
        self.machines = np.array([mean_machines(factory, station) for station in stations])
        per_release = np.zeros((len(products), len(stations)))
        variance = np.zeros_like(per_release)
        for index, product in enumerate(products):
            for name, minutes in work_per_release(factory, product).items():
                per_release[index, factory.station_index[name]] = minutes
            for step, count in zip(product.route, passes(product), strict=True):
                at = factory.station_index[step.station]
                noise = step.cv**2 + (step.spread / step.time) ** 2 / 3 if step.time else 0.0
                variance[index, at] += count * noise * machine_minutes(step, stations[at]) ** 2
        releases = np.array(
            [_ordered(factory, releases_for(factory, {p.name: 1})) for p in products]
        )
        self.work: Floats = releases @ per_release
        """Machine-minutes per finished lot, its components included."""
        self._work_variance = releases @ variance
        self._outage_variance = np.array([_outage_variance(station) for station in stations])
        own = np.array([_own_delay(factory, product) for product in products])
        self._own_mean, self._own_variance = ((releases > 0) @ own).T

    def rates(self, demand: list[Demand], horizon: Minutes) -> Floats:
        """Lots a minute that fall due over the horizon, without those overdue."""
        ahead = [
            each.lots[slice(*np.searchsorted(each.due, (0, horizon)))].sum() for each in demand
        ]
        return np.array(ahead) / horizon

    def load(self, rates: Floats, absences: list[Absence], horizon: Minutes) -> Floats:
        """The share of its capacity that each station needs, given downtime that is yet to come."""
        machines = self.machines.copy()
        for station, start, end, count in absences:
            machines[station] -= count * max(min(end, horizon) - max(start, 0), 0) / horizon
        return np.asarray(rates @ self.work / np.maximum(machines, 0.01 * self.machines))

    def delay(self, rates: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of a lot's delay, from the definition alone.

        A lot is delayed by repairs and slow runs of its own, and by the backlog that chance leaves
        at each station it visits. That backlog is a reflected random walk: exponential, with mean
        variance / (2 * spare capacity).
        """
        spare = 1 - np.minimum(rates @ self.work / self.machines, _HIGHEST_LOAD)
        variance = (self._outage_variance + rates @ self._work_variance) / self.machines**2
        backlog = (1 - spare) * variance / (2 * spare)
        visited = self.work > 0
        mean = self._own_mean + visited @ backlog
        return mean, np.sqrt(self._own_variance + visited @ backlog**2)


def _ordered(factory: Factory, by_name: dict[str, float]) -> list[float]:
    return [by_name[product.name] for product in factory.products]


def _squared_variation(mean: Minutes, spread: Minutes | None) -> float:
    return 1.0 if spread is None else (spread / mean) ** 2 / 3


def _outage_variance(station: Station) -> float:
    """How fast the variance of a station's working time grows, per minute (renewal theory)."""
    up, down = station.mtbf, station.mttr
    if not up or not down:
        return 0.0
    variation = _squared_variation(up, station.mtbf_spread)
    variation += _squared_variation(down, station.mttr_spread)
    return station.machines * variation * (up * down) ** 2 / (up + down) ** 3


def _own_delay(factory: Factory, product: Product) -> tuple[float, float]:
    """The mean and the variance of what failures and random times add to one lot."""
    mean = variance = 0.0
    for step, count in zip(product.route, passes(product), strict=True):
        station = factory.station(step.station)
        variance += count * ((step.cv * step.time) ** 2 + step.spread**2 / 3)
        if station.mtbf and station.mttr:
            failures = count * step.machine_minutes / station.mtbf
            mean += failures * station.mttr
            variation = _squared_variation(station.mttr, station.mttr_spread)
            variance += failures * (1 + variation) * station.mttr**2
    return mean, variance
