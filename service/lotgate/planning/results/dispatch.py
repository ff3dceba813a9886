"""What a plan tells stations: its targets, and each station's steps by their next lot's slack."""

from collections import Counter

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.floor import Floor
from lotgate.planning.plan import ProductTargets, Release, Targets
from lotgate.solvers.protocol import Floats
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint

_NEVER = 1e12


def targets_of(blueprint: Blueprint, facts: Facts, releases: list[Release]) -> Targets:
    """Those that the twin has played, for the lots in stock, on the floor and in the releases."""
    played, stock = facts.situation.targets, facts.situation.stock
    assert played
    places = [(lot.product, lot.step + (lot.remaining is not None)) for lot in facts.floor.lots]
    ahead, lots = blueprint.lots_ahead(places, stock), Counter(product for product, _ in places)
    for each in releases:
        lots[blueprint.factory.product_index[each.product]] += each.lots
    products = []
    for name, index in blueprint.factory.product_index.items():
        counts, route = played.lots[index], blueprint.routes[index]
        rows = slice(counts.cumsum().searchsorted(stock[index] + lots[index]) + 1)
        products.append(
            ProductTargets(
                name,
                _whole(60 * played.due[index][rows]),
                _whole(counts[rows]),
                _whole(60 * played.lead[route]),
                ahead[route].tolist(),
                facts.state.withdrawn.get(name, 0),
            )
        )
    return Targets(products, played.setup_weight, played.time_weight)


def _whole(values: Floats) -> list[int]:
    return list(values.round().astype(np.int64).tolist())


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
