"""What a plan tells stations: its targets, and each station's steps by their next lot's slack."""

import numpy as np

from lotgate.arrays import Floats
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.plan import ProductTargets, Release, Targets
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.tables import NONE

_NEVER = 1e12


def _whole(values: Floats) -> list[int]:
    return list(values.round().astype(np.int64).tolist())


class Dispatcher:
    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, factory = blueprint, blueprint.factory
        names = [(each.name, step.step) for each in factory.products for step in each.route]
        at = blueprint.options["station"].tolist()
        visits = [
            (n, at[x]) for n in range(len(names)) for x in blueprint.options_of(n) if at[x] != NONE
        ]
        self._steps, self._stations = np.array(visits, np.intp).reshape(-1, 2).T
        self._names = [names[step] for step, _ in visits]
        self._to_go = [
            np.cumsum(each.raw_step_times(each.usual_pieces)[::-1])[::-1]
            for each in factory.products
        ]
        ends = np.cumsum(np.bincount(self._stations, minlength=len(factory.stations))).tolist()
        self._spans = {
            station.name: slice(start, end)
            for station, start, end in zip(factory.stations, [0, *ends], ends, strict=False)
            if end - start > 1
        }

    def targets(self, facts: Facts, releases: list[Release]) -> Targets:
        """The dispatch targets that the twin played, cut to the lots in hand and in `releases`."""
        played, stock, floor = facts.situation.targets, facts.situation.all_stock, facts.floor.lots
        assert played
        ahead = self._blueprint.lots_ahead(floor, stock)
        lots = np.bincount(floor["product"], floor["pieces"], len(stock)) + stock
        released = dict.fromkeys(self._blueprint.factory.product_index, 0)
        for each in releases:
            released[each.product] += each.pieces or each.lots
        products = []
        for name, index in self._blueprint.factory.product_index.items():
            counts, route = played.lots[index], self._blueprint.routes[index]
            rows = slice(counts.cumsum().searchsorted(lots[index] + released[name]) + 1)
            targets = ProductTargets(
                product=name,
                due_seconds=_whole(60 * played.due[index][rows]),
                lots=_whole(counts[rows]),
                lead_seconds=_whole(60 * played.lead[route]),
                ahead=ahead[route].tolist(),
                withdrawn=facts.state.withdrawn.get(name, 0),
            )
            products.append(targets)
        return Targets(products, played.setup_weight, played.time_weight)

    def advise(self, facts: Facts) -> dict[str, list[tuple[str, str]]]:
        """By station that has a choice: its steps, the least slack of their next lot first."""
        ahead = self._blueprint.lots_ahead(facts.floor.lots, facts.situation.all_stock)
        routes, slacks = self._blueprint.routes, []
        for route, to_go, wanted in zip(routes, self._to_go, facts.demand, strict=True):
            nth = np.searchsorted(np.cumsum(wanted.lots), ahead[route], side="right")
            slacks.append(np.append(wanted.due, _NEVER)[nth] - to_go)
        ranked = np.lexsort((np.concatenate(slacks)[self._steps], self._stations)).tolist()
        names = [self._names[index] for index in ranked]
        return {station: names[span] for station, span in self._spans.items()}
