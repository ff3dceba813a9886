"""A list of lots set up on the twin, and how the lots that come out of it serve the orders."""

import math
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.mending.parameters import MENDING
from lotgate.planning.mending.scope import Lots
from lotgate.solvers.protocol import Floats, Indices
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.loading import Room
from lotgate.twin.rehearsal import Played, Record, Rehearsal, Releases


class Orders(NamedTuple):
    """The due lots that a plan answers for, by product and then by due time."""

    product: Indices
    due: Floats
    lots: Indices
    priority: Floats
    order: Indices
    """The order's place in `State.orders`."""
    total: Indices
    """Its product's lots up to and with this row."""


class Stage:
    """Attributes:
    stock, on_floor: By product, as the twin estimates them now.
    outputs: By product, the most lots that can be finished in a play.
    users: By component, the lots of it that each released lot takes.
    """

    def __init__(
        self, blueprint: Blueprint, facts: Facts, lots: Lots, reach: Minutes, span: Minutes
    ) -> None:
        self.blueprint, self.facts, self.lots = blueprint, facts, lots
        self.reach, self.span = reach, span
        factory, count = blueprint.factory, len(facts.demand)
        takes: dict[int, Indices] = {}
        for index, product in enumerate(factory.products):
            for each in product.components:
                row = takes.setdefault(factory.product_index[each.product], np.zeros(count, int))
                row[index] = each.lots
        self.users = {part: row[lots.product] for part, row in takes.items()}
        own_orders = {part: np.column_stack(facts.demand[part][:2]).ravel() for part in takes}
        room = Room(span, len(lots.product), own_orders)
        self._rehearsal = Rehearsal(blueprint, facts.situation, room)
        self.stock, self.on_floor = self._rehearsal.stock, self._rehearsal.on_floor
        self.outputs = self.on_floor + np.bincount(lots.product, minlength=count)

        situation = facts.situation
        never = [situation.lots[lot].product for lot, _, end in situation.holds if end == math.inf]
        self._possible = self.outputs - np.bincount(np.array(never, int), minlength=count)
        self._answer_for(_orders(facts, reach))
        released = np.array([facts.state.released.get(name, 0) for name in factory.product_index])
        self._keys = (released[lots.product] + lots.nth) * count + lots.product

    def _answer_for(self, orders: Orders) -> None:
        """A play ends when these orders, and all fixed buffers, have their lots."""
        self.orders, products = orders, self.blueprint.factory.products
        wanted = np.bincount(orders.product, orders.lots, len(products)).astype(np.intp)
        self._shared = [part for part in self.users if wanted[part]]
        for part in self._shared:
            wanted[part] += self.users[part].sum()
        wanted += [each.buffer_lots for each in products]
        self._wanted = np.clip(wanted - self.stock, 0, self._possible)

    def until(self, due: Floats) -> "Stage":
        """The same stage for only the orders due by then, by product. Its plays end sooner."""
        narrow, kept = copy(self), self.orders.due <= due[self.orders.product] + TICK
        narrow._answer_for(Orders._make(column[kept] for column in self.orders))
        return narrow

    def play(self, times: Floats, worlds: Sequence[int]) -> Played:
        return self._rehearsal.play(self._releases(times), self._wanted, worlds)

    def record(
        self, times: Floats, worlds: Sequence[int], periods: int, period: Minutes
    ) -> tuple[Played, Record]:
        releases = self._releases(times)
        return self._rehearsal.record(releases, self._wanted, worlds, periods, period, _enough)

    def _releases(self, times: Floats) -> Releases:
        lots = self.lots
        return Releases(lots.product, times, lots.priority, lots.due - lots.ahead, self._keys)

    def finish_of(self, played: Played, product: Indices, nth: Indices, due: Floats) -> Floats:
        """By world: when the `nth` lot that is ordered of each product is there, from 0.

        Lots leave stock in the order in which they came. Assemblies that start before an order is
        due take theirs first.
        """
        place = nth - self.stock[product]
        if self._shared:
            place = np.tile(place, (len(played.ends), 1))
            for part in self._shared:
                mine, takes = product == part, self.users[part]
                for world, started in enumerate(played.started):
                    rank = started.argsort()
                    before = started[rank].searchsorted(due[mine] - TICK)
                    place[world, mine] += np.append(0, takes[rank].cumsum())[before]
        last = played.finished.shape[1]
        column = np.where(place < self.outputs[product], played.first_output[product] + place, last)
        times = np.empty((len(played.ends), last + 2))
        times[:, :last], times[:, last:] = played.finished, (math.inf, 0.0)
        column[place < 0] = last + 1
        return np.take_along_axis(times, column, 1) if self._shared else times[:, column]

    def is_shared(self, product: Indices) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
        """Whether each product's lots go both to orders and into assemblies."""
        return np.isin(product, self._shared)


def _enough(worlds: int, events: int) -> bool:
    """Whether a forecast has had its budget, and enough worlds to show a spread."""
    least = 2 if events > worlds * MENDING.too_large else 3
    return worlds >= least and events >= MENDING.forecast


def _orders(facts: Facts, reach: Minutes) -> Orders:
    parts = [each.until(reach) for each in facts.demand]
    product = np.arange(len(parts)).repeat([len(each.due) for each in parts])
    due, lots, priority, order = map(np.concatenate, zip(*parts, strict=True))
    return Orders(product, due, lots.astype(np.intp), priority, order, running(product, lots))


def running(product: Indices, lots: Floats | Indices) -> Indices:
    """For rows in order of product: each product's lots up to and with each row."""
    total = np.cumsum(lots).astype(np.intp)
    return np.asarray(total - np.append(0, total)[product.searchsorted(product)])
