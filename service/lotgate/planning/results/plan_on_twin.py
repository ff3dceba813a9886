"""A list of lots set up on the twin, and how the lots that come out of it serve the orders."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from lotgate.arrays import Flags, Floats, Indices, counted_out, running
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.parameters import MENDING
from lotgate.planning.results.claims import Orders, claims_of, orders_of
from lotgate.planning.results.lots import Lots
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.loading import Room
from lotgate.twin.play import FloorStatistics, Played, Releases, Twin
from lotgate.twin.tables import CRUMB


class PlanOnTwin:
    """A plan's lots, ready to be played at any release times. Quantities are lots or pieces.

    Attributes:
        floor: The lots on the floor, as the twin estimates them now.
        stock, on_floor: By pool, what is finished now, and what those lots are expected to yield.
        outputs: By pool, the most that can be finished in a play.
        products: By pool, its product.
        users: By component, how much of it each released lot takes.
    """

    def __init__(
        self, blueprint: Blueprint, facts: Facts, lots: Lots, reach: Minutes, span: Minutes
    ) -> None:
        self.blueprint, self.facts, self.lots = blueprint, facts, lots
        self.reach, self.span = reach, span
        factory, count, situation = blueprint.factory, len(facts.demand), facts.situation
        takes: dict[int, Indices] = {}
        for index, product in enumerate(factory.products):
            for each in product.components:
                row = takes.setdefault(factory.product_index[each.product], np.zeros(count, int))
                row[index] = each.quantity
        self.users = {part: row[lots.product] * lots.pieces for part, row in takes.items()}
        own_orders = {}
        for part in takes:
            demand, tied = facts.demand[part], facts.needs.own[part]
            own_orders[part] = np.column_stack((demand.due, demand.lots - tied)).ravel()
        self._twin = Twin(blueprint, situation, Room(span, len(lots.product), own_orders))
        self.floor, self.stock = self._twin.floor, self._twin.stock
        self.products = np.array([*range(count), *situation.own_pools], np.intp)
        self.on_floor = self._by_pool(self.floor["pool"], self.floor["good"])
        self.outputs = self.on_floor + self._by_pool(lots.pool, lots.good)
        self._first_total = self.outputs.cumsum() - self.outputs

        stuck = situation.lots[[lot for lot, _, end in situation.holds if end == math.inf]]
        self._possible = self.outputs - self._by_pool(stuck["pool"], stuck["good"])
        self._answer_for(orders_of(facts, reach))
        released = np.array([facts.state.released.get(name, 0) for name in factory.product_index])
        self._keys = (released[lots.product] + lots.nth) * count + lots.product

    def _by_pool(self, pool: Indices, quantity: Floats | Indices) -> Floats:
        return np.bincount(pool, quantity, len(self.stock)).astype(float)

    def _answer_for(self, orders: Orders) -> None:
        """Sets the orders to serve. A play ends when they and all fixed buffers have their lots."""
        self.orders, products = orders, self.blueprint.factory.products
        self.claims = claims_of(orders, self.facts.pools.of_order)
        wanted = self._by_pool(self.claims.pool, self.claims.lots)
        self._shared = [part for part in self.users if wanted[part]]
        for part in self._shared:
            wanted[part] += self.users[part].sum()
        wanted[: len(products)] += [each.buffer_lots for each in products]
        self._wanted = np.clip(wanted - self.stock, 0, self._possible)

    def until(self, due: Floats) -> "PlanOnTwin":
        """A copy with only the orders due by `due`, by product. Its plays end sooner."""
        narrow, kept = copy(self), self.orders.due <= due[self.orders.product] + TICK
        narrow._answer_for(Orders._make(column[kept] for column in self.orders))
        return narrow

    def play(self, times: Floats, worlds: Sequence[int]) -> Played:
        return self._twin.play(self._releases(times), self._wanted, worlds)

    def record(
        self, times: Floats, worlds: Sequence[int], periods: int, period: Minutes
    ) -> tuple[Played, FloorStatistics]:
        releases = self._releases(times)
        return self._twin.record(releases, self._wanted, worlds, periods, period, _enough)

    def trace(self, times: Floats, most: int) -> np.ndarray:
        """See `Twin.trace`."""
        return np.asarray(self._twin.trace(self._releases(times), self._wanted, most))

    def _releases(self, times: Floats) -> Releases:
        lots = self.lots
        return Releases(
            product=lots.product,
            time=times,
            priority=lots.priority,
            due=lots.due - lots.ahead,
            key=self._keys,
            pool=lots.pool,
            pieces=lots.pieces,
            good=lots.good,
        )

    def finish_of(self, played: Played, pool: Indices, total: Floats, due: Floats) -> Floats:
        """By world: when each pool has so much in all, its present stock included.

        Lots leave stock in the order in which they came. Assemblies that start before an order is
        due take theirs first.
        """
        made = total - self.stock[pool]
        if self._shared:
            made = np.tile(made, (len(played.ends), 1))
            for part in self._shared:
                mine, takes = pool == part, self.users[part]
                for world, started in enumerate(played.started):
                    rank = started.argsort()
                    before = started[rank].searchsorted(due[mine] - TICK)
                    made[world, mine] += np.append(0, takes[rank].cumsum())[before]
        return self.made_at(played, pool, made)

    def made_at(self, played: Played, pool: Indices, made: Floats) -> Floats:
        """By world: when so much has been finished for each pool. `made` may run by world too."""
        worlds, last = played.finished.shape
        if self.blueprint.factory.counts_pieces:
            total = self._first_total[pool] + made - 10 * CRUMB
            sought = np.broadcast_to(total, (worlds, len(pool)))
            column = np.array(list(map(np.searchsorted, played.totals, sought)))
        else:
            column = played.first_output[pool] + made.astype(np.intp) - 1
        column = np.where(made > self.outputs[pool] + CRUMB, last, column)
        column = np.where(made < 20 * CRUMB, last + 1, column)
        times = np.empty((worlds, last + 2))
        times[:, :last], times[:, last:] = played.finished, (math.inf, 0.0)
        return np.take_along_axis(times, column, 1) if column.ndim > 1 else times[:, column]

    def in_parts(
        self, pool: Indices, first: Floats, last: Floats
    ) -> tuple[Indices, Floats, Floats]:
        """Cuts each range of a pool's quantity where one lot ends and the next begins.

        Returns for each part its range's row, its end and its size.
        """
        if not self.blueprint.factory.counts_pieces:
            row, nth = counted_out(np.maximum(last - first, 0).astype(np.intp))
            return row, first[row] + nth + 1, np.ones(len(row))
        owner = np.append(self.floor["pool"], self.lots.pool)
        good = np.append(self.floor["good"], self.lots.good)[owner.argsort(kind="stable")]
        cuts, shift = np.append(0, good.cumsum()), self._first_total[pool] - self.stock[pool]
        low = cuts.searchsorted(np.maximum(first + shift + CRUMB, self._first_total[pool] - CRUMB))
        high = np.maximum(cuts.searchsorted(last + shift - CRUMB), low)
        row, nth = counted_out((high - low + 1) * (last > first + CRUMB))
        end = np.minimum(np.append(cuts, math.inf)[low[row] + nth] - shift[row], last[row])
        return row, end, end - np.where(nth, np.roll(end, 1), first[row])

    def made_with(self) -> Floats:
        """By lot: how much of its pool is finished with it, if lots keep their order."""
        lots = self.lots
        made = self.on_floor[lots.pool] + running(lots.pool, lots.good)
        if self.blueprint.factory.counts_pieces:
            return np.asarray(made)
        survival = self.blueprint.products["survival"][lots.product]
        return np.asarray(np.floor((made - 1) * survival) + 1)

    def is_shared(self, pool: Indices) -> Flags:
        """Whether each pool's lots go both to orders and into assemblies."""
        return np.isin(pool, self._shared)


def _enough(worlds: int, events: int) -> bool:
    """Whether a forecast has had its budget, and enough worlds to show a spread."""
    least = 2 if events > worlds * MENDING.too_large else 3
    return worlds >= least and events >= MENDING.forecast
