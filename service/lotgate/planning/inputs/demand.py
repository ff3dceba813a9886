"""Open orders as rows of due lots: repeats expanded, and shipped lots taken off."""

from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats, Indices, counted_out
from lotgate.factory.definition import Factory
from lotgate.factory.units import LONGEST, TICK, Minutes
from lotgate.state.state import State

_OVERDUE_ROWS = 200
"""Of an order's overdue repeats, all but this many are joined, so that no backlog is unbounded."""
_FAR_ROWS = 20_000
"""The most repeats that are laid out beyond the time asked for."""


class Demand(NamedTuple):
    """One product's due lots, in order of due time."""

    due: Floats
    """In minutes from now."""
    lots: Floats
    priority: Floats
    order: Indices
    """The order's place in `State.orders`."""

    def until(self, time: Minutes) -> "Demand":
        at = slice(self.due.searchsorted(time + TICK))
        return Demand(self.due[at], self.lots[at], self.priority[at], self.order[at])


def demand_of(factory: Factory, state: State, least: Minutes) -> list[Demand]:
    """By product: what falls due up to `least` minutes from now, and later as far as orders end.

    An order that repeats without end is seen to its next repeat at least.
    """
    index = factory.product_index
    known = list(state.orders.values())
    orders, past = [each.order for each in known], [each.earlier for each in known]
    product, due, lots, every, repeats, priority, shipped, earlier, skipped, owed_since = (
        np.array(column, float)
        for column in (
            [index[each.product] for each in orders],
            [each.due for each in orders],
            [each.lots for each in orders],
            [each.every or 0.0 for each in orders],
            [each.repeats if each.every else 1 for each in orders],
            [each.priority for each in orders],
            [each.shipped for each in known],
            [each.lots for each in past],
            [each.repeats for each in past],
            [each.owed_since for each in past],
        )
    )
    due, owed = due - state.now, np.maximum(earlier - shipped, 0)
    shipped = np.maximum(shipped - earlier, 0) + skipped * lots
    step = np.where(every > 0, every, 1.0)
    unshipped = shipped // lots
    last = due + np.where(repeats < np.inf, repeats - 1, unshipped) * every
    until = _furthest(least, last, every)
    stop = np.minimum(repeats, np.floor((until + TICK - due) / step) + 1)
    first = np.maximum(unshipped, np.minimum(np.floor(-due / step), stop) - _OVERDUE_ROWS)
    counts = np.maximum(stop - first, 0).astype(np.intp)

    order, nth = counted_out(counts)
    leading = (first + 1) * lots - shipped
    row_lots = np.where(nth == 0, leading[order], lots[order])
    row_due = due[order] + np.where(nth == 0, unshipped[order], first[order] + nth) * every[order]
    if owed.any():  # Repeats that were overdue when their order changed.
        order = np.append(order, np.flatnonzero(owed))
        row_lots = np.append(row_lots, owed[owed > 0])
        row_due = np.append(row_due, owed_since[owed > 0] - state.now)

    rank = np.lexsort((row_due, product[order]))
    order, row_due, row_lots = order[rank], row_due[rank], row_lots[rank]
    row_priority = priority[order]
    bounds = np.searchsorted(product[order], np.arange(len(index) + 1)).tolist()
    parts = map(slice, bounds, bounds[1:])
    return [Demand(row_due[at], row_lots[at], row_priority[at], order[at]) for at in parts]


def _furthest(least: Minutes, last: Floats, every: Floats) -> Minutes:
    """The last of these due times, unless the repeats until then would be too many."""
    wanted = min(float(last.max(initial=least)), LONGEST)
    rate = float((1 / every[every > 0]).sum())
    return max(least, min(wanted, least + _FAR_ROWS / rate) if rate else wanted)
