"""Which orders have a pool of their own: lots and stock that serve no other.

An order has one if lots or stock name it, if it waits for its material, or if the factory counts
pieces. Pools are numbered on from the products, whose own hold what serves any order.
"""

from typing import NamedTuple

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK
from lotgate.solvers.protocol import Floats, Indices
from lotgate.state.state import State


class Pools(NamedTuple):
    by_name: dict[str, int]
    """Of the orders that have one."""
    products: tuple[int, ...]
    """Of those orders."""
    stock: list[int]
    """By pool, the products' first."""
    of_order: Indices
    """By place in `State.orders`: its own, or else its product's."""
    earliest: Floats
    """By place in `State.orders`: when its material comes. 0: it is there."""


def pools_of(factory: Factory, state: State) -> Pools:
    index = factory.product_index
    named = {lot.order for lot in state.floor() if lot.order and state.order_of(lot)}
    stock = [state.stock.get(name, 0) for name in index]
    by_name, products, of_order, earliest = {}, [], [], []
    for name, known in state.orders.items():
        order = known.order
        product, wait = index[order.product], (order.not_before or 0) - state.now
        earliest.append(round(wait, 6) if wait > TICK else 0.0)
        if factory.counts_pieces or earliest[-1] or name in named or name in state.reserved:
            reserved = max(min(state.reserved.get(name, 0), stock[product]), 0)
            by_name[name] = len(stock)
            products.append(product)
            stock[product] -= reserved
            stock.append(reserved)
        of_order.append(by_name.get(name, product))
    return Pools(by_name, tuple(products), stock, np.array(of_order, np.intp), np.array(earliest))
