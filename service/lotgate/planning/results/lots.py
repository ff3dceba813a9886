"""The single lots that a plan has to place."""

from typing import NamedTuple

import numpy as np

from lotgate.planning.inputs.needs import Needs
from lotgate.solvers.protocol import Floats, Indices


class Lots(NamedTuple):
    """By product, and then in the order in which they are wanted."""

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
    """So far as in `Needs`."""
    nth: Indices
    """Its place among its product's."""
    kind: Indices
    """Lots of one kind can take each other's place."""
    by_kind: Indices
    """The lots in order of kind."""

    def in_turn(self, times: Floats) -> Floats:
        """The same times, with the first release of each kind for its first order."""
        ordered = np.empty(len(times))
        ordered[self.by_kind] = times[np.lexsort((times, self.kind))]
        return ordered


Columns = list[np.ndarray]
"""The fields that `Lots` shares with `Needs`."""
_SHARED = Lots._fields[: Lots._fields.index("nth")]


def needed(needs: Needs, counts: Indices) -> Columns:
    """So many lots of each row."""
    return [getattr(needs, name).repeat(counts) for name in _SHARED]


def unneeded(
    product: Indices, pieces: Indices | None = None, pool: Indices | None = None
) -> Columns:
    """Lots that are for no order."""
    zeros = np.zeros(len(product), np.intp)
    pieces, pool = zeros + 1 if pieces is None else pieces, product if pool is None else pool
    never, at_once = zeros + np.inf, zeros + 0.0
    return [product, never, at_once, zeros, zeros - 1, product, pool, at_once, pieces, pieces + 0.0]


def columns_of(lots: Lots) -> Columns:
    return list(lots[: len(_SHARED)])


def joined(*parts: Columns) -> tuple[Lots, Indices]:
    """The lots, and for each its place among those of all `parts`."""
    columns = [np.concatenate(each) for each in zip(*parts, strict=True)]
    rank = columns[0].argsort(kind="stable")
    columns = [each[rank] for each in columns]
    product, (pool, earliest, pieces) = columns[0], columns[6:9]
    kind = product
    if (pool != product).any() or earliest.any() or (pieces != 1).any():
        kind = np.unique([pool, earliest, pieces], axis=1, return_inverse=True)[1].ravel()
    return Lots._make([*columns, places_within(product), kind, kind.argsort(kind="stable")]), rank


def places_within(product: Indices) -> Indices:
    """For lots in order of product: each one's place among its product's."""
    return np.arange(len(product)) - product.searchsorted(product)
