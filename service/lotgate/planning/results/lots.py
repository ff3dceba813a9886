"""The single lots that a plan has to place."""

from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats, Indices
from lotgate.planning.inputs.needs import Needs


class Lots(NamedTuple):
    """Single lots, by product and then by when they are wanted. `Needs` explains most fields."""

    product: Indices
    due: Floats
    ahead: Floats
    priority: Indices
    order: Indices
    root: Indices
    pool: Indices
    earliest: Floats
    pieces: Indices
    good: Floats
    nth: Indices
    """Each lot's place among its product's lots."""
    kind: Indices
    """Lots of one kind can take each other's place."""
    by_kind: Indices
    """The lots in order of kind."""

    def in_turn(self, times: Floats) -> Floats:
        """Swaps times among lots of one kind, so that the lot wanted first is released first."""
        ordered = np.empty(len(times))
        ordered[self.by_kind] = times[np.lexsort((times, self.kind))]
        return ordered


Columns = dict[str, np.ndarray]
"""By name: the fields that `Lots` shares with `Needs`."""
_SHARED = [name for name in Lots._fields if name in Needs._fields]


def needed(needs: Needs, counts: Indices) -> Columns:
    """Single lots from the rows of `needs`, `counts` of each."""
    return {name: getattr(needs, name).repeat(counts) for name in _SHARED}


def unneeded(
    product: Indices, pieces: Indices | None = None, pool: Indices | None = None
) -> Columns:
    """Lots that are for no order."""
    count = len(product)
    pieces = np.ones(count, np.intp) if pieces is None else pieces
    return {
        "product": product,
        "due": np.full(count, np.inf),
        "ahead": np.zeros(count),
        "priority": np.zeros(count, np.intp),
        "order": np.full(count, -1, np.intp),
        "root": product,
        "pool": product if pool is None else pool,
        "earliest": np.zeros(count),
        "pieces": pieces,
        "good": pieces.astype(float),
    }


def joined(*parts: Columns) -> tuple[Lots, Indices]:
    """All these lots in order of product, and the place that each had among all `parts`."""
    rank = np.concatenate([part["product"] for part in parts]).argsort(kind="stable")
    columns = {name: np.concatenate([part[name] for part in parts])[rank] for name in _SHARED}
    kind = product = columns["product"]
    pool, earliest, pieces = columns["pool"], columns["earliest"], columns["pieces"]
    if (pool != product).any() or earliest.any() or (pieces != 1).any():
        kind = np.unique([pool, earliest, pieces], axis=1, return_inverse=True)[1].ravel()
    nth, by_kind = places_within(product), kind.argsort(kind="stable")
    return Lots(**columns, nth=nth, kind=kind, by_kind=by_kind), rank


def places_within(product: Indices) -> Indices:
    """For lots in order of product: each one's place among its product's."""
    return np.arange(len(product)) - product.searchsorted(product)
