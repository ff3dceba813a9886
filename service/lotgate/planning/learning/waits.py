"""How long lots wait at each station, by Little's law: lot-minutes in its queue per visit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lotgate.factory.definition import Factory
from lotgate.factory.load import passes
from lotgate.factory.units import Minutes
from lotgate.planning.floor import Floor
from lotgate.planning.layout import Layout
from lotgate.planning.learning.delays import shifted
from lotgate.planning.memory import Memory, Waits
from lotgate.solvers.protocol import Floats, Indices
from lotgate.state.state import State

DRIFT = 0.08
"""The model is rebuilt once a route's flow time is off by this share, and by a period."""
MOST = 2.0
"""A route's planned waiting stays within this many times that of `flow_factor`, or of its raw time
if that is more. Otherwise queues would lengthen the plan, which would fill them further."""
_MEMORY = 5.0
"""In horizons."""
_TRUST = 100.0
"""The visits at which observations count as much as the first guess."""


class WaitObserver:
    def __init__(self, factory: Factory) -> None:
        self._factory = factory
        self._names = list(factory.station_index)
        self._raw = np.array([product.raw_time for product in factory.products])
        self._routes: list[tuple[Indices, Floats]] = []
        """By product, then by step: its station, and how often a lot queues there."""
        active = np.zeros(len(self._names))
        for product in factory.products:
            stations = np.array([factory.station_index[step.station] for step in product.route])
            visits = np.array(passes(product)) * [step.time > 0 for step in product.route]
            self._routes.append((stations, visits))
            active += self._sum(stations, visits * [s.time + s.transport for s in product.route])
        self._visits = np.array([self._sum(*route) for route in self._routes])
        per_visit = active / np.maximum(self._visits.sum(axis=0), 1e-9)
        self._first_guess = (factory.planning.flow_factor - 1) * per_visit

    def observe(
        self, last: Waits | None, state: State, floor: Floor, layout: Layout
    ) -> Waits | None:
        """Returns `last` itself unless the floor has been seen anew."""
        if state.wip_at is None or (last and state.wip_at < last.at + layout.period / 4):
            return last
        queues, passed = self._count(state, floor)
        lot_minutes = visits = np.zeros(len(queues))
        if last and list(last.passed) == self._names:
            elapsed = state.wip_at - last.at
            kept = math.exp(-elapsed / (_MEMORY * layout.horizon))
            queued = elapsed * (queues + self._array(last.queues)) / 2
            lot_minutes = kept * self._array(last.lot_minutes) + queued
            visits = kept * self._array(last.visits) + np.maximum(
                passed - self._array(last.passed), 0
            )
        return Waits(
            at=state.wip_at,
            lot_minutes=self._named(lot_minutes),
            visits=self._named(visits),
            queues=self._named(queues),
            passed=self._named(passed),
            planned=last.planned if last else None,
        )

    def _count(self, state: State, floor: Floor) -> tuple[Floats, Floats]:
        """By station: the lots waiting, and the visits that all lots ever seen have made."""
        rows = [
            (lot.product, lot.step, lot.remaining is None and not lot.held) for lot in floor.lots
        ]
        lots = np.array(rows, dtype=np.intp).reshape(-1, 3)
        queues, passed = np.zeros((2, len(self._names)))
        for index, (stations, visits) in enumerate(self._routes):
            _, steps, waiting = lots[lots[:, 0] == index].T
            queues += self._sum(stations[steps], waiting)
            beyond = len(steps) - np.cumsum(np.bincount(steps, minlength=len(stations)))
            produced = state.produced(self._factory.products[index].name)
            passed += self._sum(stations, (produced + beyond) * visits)
        return queues, passed

    def drifted(self, waits: Waits, layout: Layout) -> dict[str, Minutes] | None:
        """The waits to rebuild on, if flow times have drifted far from the planned ones."""
        lot_minutes = self._array(waits.lot_minutes) + _TRUST * self._first_guess
        observed = lot_minutes / (self._array(waits.visits) + _TRUST)
        most = MOST * max(self._factory.planning.flow_factor - 1, 1) * self._raw
        waiting = self._visits @ observed
        observed *= np.min(most[waiting > most] / waiting[waiting > most], initial=1.0)
        planned = np.array([route.flow_time for route in layout.routes])
        off = np.abs(self._raw + self._visits @ observed - planned)
        far = (off > np.maximum(DRIFT * planned, layout.period)).any()
        return self._named(observed) if far else None

    def _sum(self, stations: Indices, amounts: ArrayLike) -> Floats:
        return np.bincount(stations, np.asarray(amounts, float), len(self._names)).astype(float)

    def _array(self, by_name: dict[str, float]) -> Floats:
        return np.array([by_name[name] for name in self._names])

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self._names, values.tolist(), strict=True))


def with_planned_waits(
    factory: Factory, memory: Memory, waits: dict[str, Minutes], old: Layout, new: Layout
) -> Memory:
    """The memory for a model on new waits. Time added to a route comes off its lots' delays."""
    added = {
        product.name: (len(after.stages) - len(before.stages)) * new.period
        for product, before, after in zip(factory.products, old.routes, new.routes, strict=True)
    }
    return memory.model_copy(
        update={
            "waits": memory.waits and memory.waits.model_copy(update={"planned": waits}),
            "delays": {
                name: shifted(each, added.get(name, 0)) for name, each in memory.delays.items()
            },
        }
    )
