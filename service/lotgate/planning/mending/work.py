"""The machine-minutes that lots bring to each station, and how far along their route."""

from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats, Indices
from lotgate.factory.load import work_by_step
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.situation import Situation


class Sized(NamedTuple):
    """Rows of lots, each with its product and size."""

    product: Indices
    more: Floats
    """The pieces that each has beyond its product's usual lot."""

    def at(self, rows: Indices) -> "Sized":
        return Sized(self.product[rows], self.more[rows])


class Work:
    """Each product's work at each station.

    Attributes:
        of_lot: By station and product, the work of a usual lot.
        of_piece: The same, of each further piece.
        along: By station and product, the share of the route before the mean of that work.
    """

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint, factory, steps = blueprint, blueprint.factory, blueprint.steps
        visits = []
        for product, route in zip(factory.products, blueprint.routes, strict=True):
            usual = larger = work_by_step(factory, product)
            if factory.counts_pieces:
                larger = work_by_step(factory, product, product.usual_pieces + 1)
            for step, (one, other) in enumerate(zip(usual, larger, strict=True), route.start):
                visits += [(step, factory.station_index[at], one[at], other[at]) for at in one]
        step, station, self._of_visit, larger_lot = np.array(visits).reshape(-1, 4).T
        self._step, self._station = step.astype(int), station.astype(int)
        self._of_piece = larger_lot - self._of_visit
        cells = self._station, steps["product"][self._step]
        shape = 3, len(factory.stations), len(factory.products)
        self.of_lot, self.of_piece, self.along = np.zeros(shape)
        np.add.at(self.of_lot, cells, self._of_visit)
        np.add.at(self.of_piece, cells, self._of_piece)
        np.add.at(self.along, cells, self._of_visit * blueprint.along[self._step])
        self.along /= np.maximum(self.of_lot, 1e-9)

    def sized(self, product: Indices, pieces: Indices) -> Sized:
        usual = self.blueprint.products["usual_pieces"]
        return Sized(product, (pieces - usual[product]).astype(float))

    def of_all(self, rows: Sized, lots: Floats) -> Floats:
        """By station: the work of so many lots of each row."""
        count = self.of_lot.shape[1]
        work = self.of_lot @ np.bincount(rows.product, lots, count)
        return np.asarray(work + self.of_piece @ np.bincount(rows.product, lots * rows.more, count))

    def on_floor(self, situation: Situation) -> Floats:
        """By station: what the lots on the floor have yet to bring, from their next step on."""
        blueprint, lots = self.blueprint, situation.lots
        product, step, pieces = lots["product"], lots["step"] + ~lots["waits"], lots["pieces"]
        first, size = blueprint.first_steps, len(blueprint.steps) + 1

        def coming(weights: Floats) -> Floats:
            changes = np.bincount(first[product] + step, weights, size)
            changes -= np.bincount(first[product + 1], weights, size)
            return np.asarray(changes.cumsum()[self._step])

        work = coming(np.ones(len(product))) * self._of_visit
        work += coming(self.sized(product, pieces).more) * self._of_piece
        return np.bincount(self._station, work, len(self.of_lot)).astype(float)
