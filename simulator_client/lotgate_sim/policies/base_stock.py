"""Base stock: keep each product a fixed number of lots ahead of the demand of the near future."""

import math
from collections.abc import Mapping
from statistics import fmean

from lotgate.factory.load import survival
from lotgate.factory.units import Minutes
from lotgate_sim.policies.pull import PullRule


class BaseStock(PullRule):
    """Releases a product while its lots on the floor + stock - backorders are below its `level`
    plus its demand within its `lookahead`, all WIP is below `cap`, and its own WIP is below its
    `product_cap`. The product that has been short for longest goes first.

    Lots on the floor count at their mean chance of surviving. A component's level comes on top of
    what the levels of its assemblies call for.
    """

    def __init__(
        self,
        level: Mapping[str, float],
        lookahead: Mapping[str, Minutes],
        cap: float,
        product_cap: Mapping[str, float],
    ) -> None:
        self._own_level, self._lookahead = level, lookahead
        self._cap, self._product_cap = cap, product_cap

    def prepare(self) -> None:
        self._level = dict.fromkeys(self._own_level, 0)
        self._loss, self._needs_include_yield = {}, self.fab.scenario.lots_differ
        in_lots = not self.fab.factory.counts_pieces
        for product in self.fab.factory.products:
            own_level = round(self._own_level[product.name])
            for part in self.fab.requirements.bills[product.name]:
                self._level[part.product] += (part.lots if in_lots else 1) * own_level
            shares = survival(product)
            self._loss[product.name] = 1 - fmean(shares[-1] / share for share in shares[:-1])

    def wanted_from(self, product: str) -> Minutes:
        ahead = -self._level[product]
        if (loss := self._loss[product]) and not self._needs_include_yield:
            ahead -= math.floor(loss * self.on_floor[product])
        return self.fab.requirements.need(product, ahead)[0] - self._lookahead[product]

    def admits(self, product: str) -> bool:
        return self.wip < self._cap and self.on_floor[product] < self._product_cap[product]
