"""Which orders have a pool of their own: lots and stock that serve no other.

An order has one if lots or stock name it, if it waits for its material, or if the factory counts
pieces. The products' pools, which serve any order, are numbered first.
"""

from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats, Indices
from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK
from lotgate.state.state import State


class Pools(NamedTuple):
    by_name: dict[str, int]
    """By order id: the pool of each order that has its own."""
    products: tuple[int, ...]
    """The product of each of those orders."""
    stock: list[int]
    """By pool, the products' first."""
    of_order: Indices
    """By place in `State.orders`: the order's own pool, or else its product's."""
    earliest: Floats
    """By place in `State.orders`: when its material comes. 0: it is there."""


def pools_of(factory: Factory, state: State) -> Pools:
    index = factory.product_index
    named = {lot.order for lot in state.floor() if lot.order and state.order_of(lot)}
    names, orders = list(state.orders), [known.order for known in state.orders.values()]
    of_order = np.array([index[order.product] for order in orders], np.intp)
    waits = np.array([order.not_before or 0.0 for order in orders]) - state.now
    earliest = np.where(waits > TICK, waits.round(6), 0.0)
    own = (earliest > 0) | factory.counts_pieces
    if named := named | state.reserved.keys():
        own |= np.array([name in named for name in names], bool)
    stock = [state.stock.get(name, 0) for name in index]
    by_name, products = {}, of_order[own].tolist()
    for place, product in zip(np.flatnonzero(own).tolist(), products, strict=True):
        reserved = max(min(state.reserved.get(names[place], 0), stock[product]), 0)
        by_name[names[place]] = of_order[place] = len(stock)
        stock[product] -= reserved
        stock.append(reserved)
    return Pools(by_name, tuple(products), stock, of_order, earliest)
