"""Reads the fab's running totals at the end of the warm-up and of each block."""

from collections import Counter
from itertools import pairwise
from operator import sub
from typing import NamedTuple

from lotgate.factory.units import Minutes
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.station import Station
from lotgate_sim.result import Averages, Effort, LotResult, Result, StationResult


class _StationReading(NamedTuple):
    stopped: float
    work: float
    setups: float
    waiting: float
    served: float


class _Reading(NamedTuple):
    """Areas in lot-minutes, and counts, since the start."""

    time: Minutes
    backorders: float
    finished_stock: float
    wip: float
    queued: float
    due: int
    on_time: int
    orders_due: int
    orders_on_time: int
    stations: dict[str, _StationReading]


class FloorMeters(Observer):
    """Measures from the first `read` to the last."""

    def __init__(self, fab: Fab) -> None:
        self._fab = fab
        self._readings: list[_Reading] = []
        self._scrapped = 0
        self._completed: Counter[tuple[str, int]] = Counter()
        self._timed: Counter[tuple[str, int]] = Counter()
        self._cycle_times: dict[tuple[str, int], Minutes] = {}

    def lot_completed(self, lot: Lot) -> None:
        kind = lot.product, lot.priority
        self._completed[kind] += 1
        if lot.released is not None:
            self._timed[kind] += 1
            taken = self._fab.env.now - lot.released
            self._cycle_times[kind] = self._cycle_times.get(kind, 0.0) + taken

    def lot_scrapped(self, lot: Lot) -> None:
        self._scrapped += lot.pieces

    def pieces_scrapped(self, lot: Lot, pieces: int) -> None:
        self._scrapped += pieces

    def read(self) -> None:
        fab, now, warehouse = self._fab, self._fab.env.now, self._fab.warehouse
        if not self._readings:
            fab.observers.append(self)
        stations = {name: _read(station, now) for name, station in fab.stations.items()}
        self._readings.append(
            _Reading(
                time=now,
                backorders=warehouse.backorders.area(now),
                finished_stock=warehouse.finished.area(now),
                wip=fab.wip.area(now),
                queued=fab.travel_time + sum(each.waiting for each in stations.values()),
                due=warehouse.lots_due,
                on_time=warehouse.lots_on_time,
                orders_due=warehouse.orders_due,
                orders_on_time=warehouse.orders_on_time,
                stations=stations,
            )
        )

    def result(self, effort: Effort) -> Result:
        first, last = self._readings[0], self._readings[-1]
        stations = {name: self._station(name, first, last) for name in self._fab.stations}
        return Result(
            **dict(self._averages(first, last)),
            **dict(effort),
            completed=self._completed.total(),
            scrapped=self._scrapped,
            on_time=_ratio(last.on_time - first.on_time, last.due - first.due),
            orders_on_time=_ratio(
                last.orders_on_time - first.orders_on_time, last.orders_due - first.orders_due
            ),
            cycle_time=_ratio(sum(self._cycle_times.values()), self._timed.total()),
            utilisation=max(station.utilisation for station in stations.values()),
            stations=stations,
            lots=[
                LotResult(
                    product=kind[0],
                    priority=kind[1],
                    completed=completed,
                    cycle_time=_ratio(self._cycle_times.get(kind, 0.0), self._timed[kind]),
                )
                for kind, completed in sorted(self._completed.items())
            ],
            blocks=[self._averages(*block) for block in pairwise(self._readings)],
        )

    def _averages(self, first: _Reading, last: _Reading) -> Averages:
        costs, minutes = self._fab.factory.costs, last.time - first.time
        backorders, stock, wip, queued = (
            round(max(getattr(last, area) - getattr(first, area), 0.0) / minutes, 9)
            for area in ("backorders", "finished_stock", "wip", "queued")
        )
        return Averages(
            cost=costs.backorder * backorders + costs.holding * (wip + stock),
            backorders=backorders,
            finished_stock=stock,
            wip=wip,
            queued=queued,
        )

    def _station(self, name: str, first: _Reading, last: _Reading) -> StationResult:
        during = _StationReading(*map(sub, last.stations[name], first.stations[name]))
        installed = self._fab.factory.station(name).machines * (last.time - first.time)
        available = round(installed - during.stopped, 6)
        return StationResult(
            availability=available / installed,
            utilisation=_ratio(during.work, available) or 0.0,
            setup_share=_ratio(during.setups, available) or 0.0,
            wait=_ratio(during.waiting, during.served) or 0.0,
        )


def _read(station: Station, now: Minutes) -> _StationReading:
    return _StationReading(
        stopped=station.stopped.area(now),
        work=station.work - sum(machine.work_left() for machine in station.machines),
        setups=station.setup_time,
        waiting=station.waiting.area(now),
        served=station.served,
    )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
