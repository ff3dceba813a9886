"""The lots that have yet to be released: demand less stock and the floor, with components.

Where lots are counted, a product's are all alike, and with yield enough is released that the
expected good lots cover each order. Where pieces are counted, each order gets lots of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats, Indices, increments
from lotgate.factory.lot_sizes import lots_for, pieces_to_start
from lotgate.factory.units import Minutes
from lotgate.planning.inputs.cover import Cover, Wanted
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.inputs.dispatch_weights import dispatch_weights
from lotgate.planning.inputs.lessons import Learned
from lotgate.planning.inputs.pools import Pools
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.situation import DispatchTargets, Situation


class Needs(NamedTuple):
    """Rows of lots to release, by product and then by the time at which they are wanted."""

    product: Indices
    due: Floats
    """The due time of the order that they are for, directly or as components."""
    ahead: Floats
    """How long before that they are wanted: the product's fixed buffer, or the assemblies' time."""
    lots: Floats
    priority: Indices
    order: Indices
    """Equal for all rows that serve one order, or one repeat of it."""
    root: Indices
    """The product that was ordered."""
    pool: Indices
    earliest: Floats
    """When their order's material comes."""
    pieces: Indices
    """In each lot."""
    good: Floats
    """The good lots or pieces that each lot is expected to yield."""
    held_aside: Floats
    """By product: the held lots that count against no order within the horizon."""
    own: list[Floats]
    """By product and row of its demand: the part that comes from its order's own pool."""
    order_places: Indices
    """By `order`: its place in `State.orders`, or -1 for a fixed buffer."""


class Netting:
    def __init__(self, blueprint: Blueprint, horizon: Minutes) -> None:
        self._blueprint, self._factory, self._horizon = blueprint, blueprint.factory, horizon
        self._weights = dispatch_weights(blueprint.factory)

    def net(
        self, situation: Situation, demand: list[Demand], pools: Pools, learned: Learned
    ) -> tuple[Needs, Situation]:
        """The needs, and the situation with its targets, and with due times on its lots."""
        factory, count = self._factory, len(demand)
        cover = Cover(self._blueprint, situation, self._horizon)
        first_order = np.cumsum([0, *(len(each.due) + 1 for each in demand)])
        inherited: list[list[Floats]] = [[] for _ in demand]
        netted, aside = [np.zeros((9, 0))] * count, np.zeros(count)
        own, wanted = [np.zeros(0)] * count, [(np.zeros(0), np.zeros(0))] * count
        for product in reversed(factory.components_first):
            index = factory.product_index[product.name]
            first = first_order[index]
            rows = self._wanted(index, demand[index], first, pools, inherited[index])
            wanted[index] = _to_seconds(rows.due - rows.ahead), rows.quantity
            covered, short, aside[index] = cover.take(index, rows)
            # Where lots are counted, new ones are an order's own only if it waits for material.
            tied = (rows.pool != index) & (factory.counts_pieces | (rows.earliest > 0))
            ordered = (rows.order > first) & (rows.order < first_order[index + 1])
            own[index] = np.minimum(covered + short * tied, rows.quantity)[ordered]
            rows = rows._replace(quantity=short, pool=np.where(tied, rows.pool, index))
            netted[index] = lots = self._lots(index, rows)
            for part in product.components:
                of = factory.product_index[part.product]
                inherited[of].append(self._parts(index, lots, part.quantity, of, learned))

        due, ahead, lots, priority, order, pool, earliest, pieces, good = np.concatenate(netted, 1)
        needs = Needs(
            product=np.arange(count).repeat([each.shape[1] for each in netted]),
            due=due,
            ahead=ahead,
            lots=lots,
            priority=priority.astype(int),
            order=order.astype(int),
            root=first_order.searchsorted(order, "right") - 1,
            pool=pool.astype(int),
            earliest=earliest,
            pieces=pieces.astype(int),
            good=good,
            held_aside=aside,
            own=own,
            order_places=np.concatenate([part for each in demand for part in ([-1], each.order)]),
        )
        times, counts = map(list, zip(*wanted, strict=True))
        lead = _to_seconds(learned.lead)
        targets = DispatchTargets(times, counts, lead, *self._weights)
        return needs, self._with_dues(situation, cover)._replace(targets=targets)

    def _with_dues(self, situation: Situation, cover: Cover) -> Situation:
        if not (cover.gives_dues or self._factory.counts_pieces):
            return situation
        lots = situation.lots.copy()
        lots["due"], lots["good"] = cover.dues, cover.good if self._factory.counts_pieces else 1
        return situation._replace(lots=lots)

    def _wanted(
        self, index: int, own: Demand, first_order: int, pools: Pools, inherited: list[Floats]
    ) -> Wanted:
        """A fixed buffer's lots, the product's own orders, and what its assemblies take."""
        product = self._factory.products[index]
        table = np.zeros((len(Wanted._fields), len(own.due) + 1))
        rows = Wanted._make(table)
        rows.quantity[0], rows.pool[0] = product.buffer_lots, index
        rows.due[1:], rows.quantity[1:], rows.priority[1:] = own.due, own.lots, own.priority
        rows.ahead[1:] = product.buffer_time or 0
        rows.pool[1:], rows.earliest[1:] = pools.of_order[own.order], pools.earliest[own.order]
        rows.order[:] = first_order + np.arange(table.shape[1])
        if not (inherited or product.buffer):
            return Wanted._make(table[:, 1:])
        table = np.concatenate([table, *inherited], axis=1)
        rows = Wanted._make(table)
        return Wanted._make(table[:, np.argsort(rows.due - rows.ahead, kind="stable")])

    def _lots(self, index: int, rows: Wanted) -> Floats:
        """The lots to start, as a table: the fields of `Wanted`, then `pieces` and `good`."""
        survival = float(self._blueprint.products["survival"][index])
        if self._factory.counts_pieces:
            return _sized_lots(rows, survival, self._factory.products[index].lot_size)
        tied, ones = rows.pool != index, np.ones(len(rows.due))
        lots = increments(np.ceil((rows.quantity * ~tied).cumsum() / survival - 1e-6))
        lots[tied] = np.ceil(rows.quantity[tied] / survival - 1e-6)
        return np.array([*rows._replace(quantity=lots), ones, ones])[:, lots > 0]

    def _parts(self, assembly: int, lots: Floats, each: int, part: int, learned: Learned) -> Floats:
        """What these lots of an assembly take of one component, as a table of `Wanted`."""
        rows, pieces = Wanted._make(lots[:-2]), lots[-2]
        flow = self._blueprint.flow_of(learned.flow, np.full(len(pieces), assembly), pieces)
        quantity, pool = rows.quantity * pieces * each, np.full(len(pieces), part)
        return np.array(rows._replace(ahead=rows.ahead + flow, quantity=quantity, pool=pool))


def _sized_lots(rows: Wanted, survival: float, lot_size: int | None) -> Floats:
    places, sizes = [], []
    for place in np.flatnonzero(rows.quantity > 1e-6).tolist():
        good = math.ceil(rows.quantity[place] - 1e-6)
        started = pieces_to_start(good, survival)
        for lots, pieces in lots_for(started, lot_size):
            places.append(place)
            sizes.append((lots, pieces, pieces * good / started))
    counts, *of_each = np.array(sizes).reshape(-1, 3).T
    return np.array([*Wanted._make(np.array(rows)[:, places])._replace(quantity=counts), *of_each])


def _to_seconds(minutes: Floats) -> Floats:
    """Rounded as the plan gives them, so that the twin and the floor choose alike."""
    return np.asarray((minutes * 60).round() / 60)
