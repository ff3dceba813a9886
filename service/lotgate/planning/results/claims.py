"""The orders that a plan answers for, and what each of them takes from which pool."""

from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats, Indices, running
from lotgate.factory.units import Minutes
from lotgate.planning.inputs.facts import Facts


class Orders(NamedTuple):
    """Rows of due lots or pieces, by product and then by due time."""

    product: Indices
    due: Floats
    lots: Indices
    priority: Floats
    order: Indices
    """The order's place in `State.orders`."""
    own: Indices
    """The part that comes from the order's own pool."""


class Claims(NamedTuple):
    """What each row of `Orders` takes from a pool: from its product's, its own, or both."""

    row: Indices
    pool: Indices
    due: Floats
    lots: Indices
    total: Indices
    """All that is claimed of its pool, up to and including this."""


def orders_of(facts: Facts, reach: Minutes) -> Orders:
    parts = [each.until(reach) for each in facts.demand]
    product = np.arange(len(parts)).repeat([len(each.due) for each in parts])
    due, lots, priority, order = map(np.concatenate, zip(*parts, strict=True))
    own = np.concatenate([facts.needs.own[n][: len(part.due)] for n, part in enumerate(parts)])
    return Orders(product, due, lots.astype(np.intp), priority, order, own.round().astype(np.intp))


def claims_of(orders: Orders, pool_of_order: Indices) -> Claims:
    free, own = np.flatnonzero(orders.lots > orders.own), np.flatnonzero(orders.own)
    pool = np.append(orders.product[free], pool_of_order[orders.order[own]])
    lots, row = np.append((orders.lots - orders.own)[free], orders.own[own]), np.append(free, own)
    return Claims(row, pool, orders.due[row], lots, running(pool, lots).astype(np.intp))
