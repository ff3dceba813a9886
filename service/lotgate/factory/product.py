"""A product: its route, its components and the size of its lots."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from lotgate.factory.fields import Count, Duration, Name, Number, Quantity, StrictModel
from lotgate.factory.step import Step
from lotgate.factory.units import DAY, HOUR, Minutes


class Component(StrictModel):
    """An input of an assembly: `lots` of it go into each lot, or `pieces` into each piece."""

    product: Name
    lots: Count = 1
    pieces: Count | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pieces and "lots" in self.model_fields_set:
            raise ValueError("give lots or pieces, not both")
        return self

    @property
    def quantity(self) -> int:
        return self.pieces or self.lots


class Product(StrictModel):
    """What a lot becomes by following `route`. A release takes `components` from finished stock."""

    name: Name
    route: Annotated[tuple[Step, ...], Field(min_length=1, max_length=10_000)]
    components: Annotated[tuple[Component, ...], Field(max_length=100)] = ()
    buffer: Annotated[Number, Field(ge=0, le=100_000)] | None = None
    buffer_time: Duration | None = None
    lot_size: Quantity | None = None

    @property
    def has_fixed_buffer(self) -> bool:
        return self.buffer is not None or self.buffer_time is not None

    @property
    def buffer_lots(self) -> int:
        """Its fixed buffer, to the nearest lot or piece."""
        return math.floor((self.buffer or 0) + 0.5)

    @property
    def usual_pieces(self) -> int:
        """The pieces in a typical lot, for defaults and estimates that cannot know the orders.

        It is `lot_size`, if such a lot runs for ten days at most. Otherwise it is the lot that
        runs four times as long as its fixed times at stations take, and at least eight hours.
        """
        per_piece = sum(step.time_per_piece for step in self.route)
        if not per_piece or (self.lot_size or math.inf) * per_piece <= 10 * DAY:
            return self.lot_size or 1
        fixed = sum(step.time for step in self.route if step.station)
        pieces = round(max(4 * fixed, 8 * HOUR) / per_piece)
        return min(max(pieces, 1), self.lot_size or 10_000)

    @property
    def usual_route(self) -> list[Step]:
        """The route with the times of a usual lot."""
        pieces = self.usual_pieces
        return [step.for_lot(pieces) for step in self.route]

    @property
    def raw_time(self) -> Minutes:
        """A usual lot's mean time through the route with no waiting and no rework."""
        return self.raw_time_of(self.usual_pieces)

    def raw_time_of(self, pieces: float) -> Minutes:
        return sum(self.raw_step_times(pieces))

    def raw_step_times(self, pieces: float) -> list[Minutes]:
        return [(step.minutes(pieces) + step.transport) * step.sampling for step in self.route]
