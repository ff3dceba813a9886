"""Dispatch advice: at each station, the step whose next lot has the least slack goes first."""

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.inputs.floor import Floor
from lotgate.state.state import State

_NEVER = 1e12


class Dispatcher:
    def __init__(self, factory: Factory) -> None:
        self._factory = factory
        steps = [(product, step) for product in factory.products for step in product.route]
        self._names = [(product.name, step.step) for product, step in steps]
        self._stations = np.array([factory.station_index[step.station] for _, step in steps])
        self._to_go = [
            np.cumsum([(s.time + s.transport) * s.sampling for s in product.route[::-1]])[::-1]
            for product in factory.products
        ]
        ends = np.cumsum(np.bincount(self._stations, minlength=len(factory.stations))).tolist()
        self._spans = {
            station.name: slice(start, end)
            for station, start, end in zip(factory.stations, [0, *ends], ends, strict=False)
            if end - start > 1
        }

    def advise(
        self, state: State, floor: Floor, demand: list[Demand]
    ) -> dict[str, list[tuple[str, str]]]:
        # A lot in process is ahead of those that wait for its step.
        counts = [[0] * (len(to_go) + 1) for to_go in self._to_go]
        for lot in floor.lots:
            counts[lot.product][lot.step + (lot.remaining is not None)] += 1
        slacks = []
        for product, count, to_go, wanted in zip(
            self._factory.products, counts, self._to_go, demand, strict=True
        ):
            ahead = np.cumsum(count[:0:-1])[::-1] + state.stock.get(product.name, 0)
            nth = np.searchsorted(np.cumsum(wanted.lots), ahead, side="right")
            slacks.append(np.append(wanted.due, _NEVER)[nth] - to_go)
        ranked = np.lexsort((np.concatenate(slacks), self._stations)).tolist()
        names = [self._names[index] for index in ranked]
        return {station: names[span] for station, span in self._spans.items()}
