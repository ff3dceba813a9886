"""A product and the steps of its route."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from lotgate.factory.fields import Count, Duration, Name, Number, Part, Share
from lotgate.factory.units import Minutes


class Rework(Part):
    """`share` of the lots go back to the step `to`, once at most."""

    to: Name
    share: Share


class Batch(Part):
    """Lots run together if they all have one of `groups` (default: the step's name) in common."""

    min: Count = 1
    max: Count
    groups: tuple[Name, ...] = ()
    product_max: Count | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min > self.max:
            raise ValueError("min must not exceed max")
        return self


class Step(Part):
    """The time is constant, uniform within `spread`, or gamma with variation `cv`."""

    step: Name
    station: Name
    time: Duration
    spread: Duration = 0.0
    cv: Annotated[Number, Field(ge=0, le=10)] = 0.0
    machine_time: Duration | None = None
    yield_: Annotated[Share, Field(ge=0.01)] = Field(default=1.0, alias="yield")
    sampling: Share = 1.0
    rework: Rework | None = None
    batch: Batch | None = None
    setup: Name | None = None
    setup_time: Duration = 0.0
    transport: Duration = 0.0
    transport_spread: Duration = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step.casefold() == "finished":
            raise ValueError("a step may not be named 'finished', which means stock in a WIP table")
        if self.spread and self.cv:
            raise ValueError("give spread or cv, not both")
        if self.spread > self.time:
            raise ValueError("spread must not exceed time")
        if self.transport_spread > self.transport:
            raise ValueError("transport_spread must not exceed transport")
        if self.setup_time and self.setup is None:
            raise ValueError("setup_time needs setup")
        if self.machine_time and not self.time:
            raise ValueError("a step that takes no time takes no machine_time")
        return self

    @property
    def machine_minutes(self) -> Minutes:
        """How long one run takes a machine."""
        return self.time if self.machine_time is None else self.machine_time

    @property
    def has_chance(self) -> bool:
        random_time = self.spread or self.cv or self.transport_spread
        return bool(random_time or self.rework or self.yield_ < 1 or self.sampling < 1)


class Component(Part):
    product: Name
    lots: Count = 1


class Product(Part):
    """A release takes its `components` from finished stock."""

    name: Name
    route: Annotated[tuple[Step, ...], Field(min_length=1, max_length=10_000)]
    components: Annotated[tuple[Component, ...], Field(max_length=100)] = ()
    buffer: Annotated[Number, Field(ge=0, le=100_000)] | None = None
    buffer_time: Duration | None = None

    @property
    def has_fixed_buffer(self) -> bool:
        return self.buffer is not None or self.buffer_time is not None

    @property
    def buffer_lots(self) -> int:
        """Its fixed buffer, to the nearest lot."""
        return math.floor((self.buffer or 0) + 0.5)

    @property
    def raw_time(self) -> Minutes:
        """The mean time through the route with no waiting and no rework."""
        return sum((step.time + step.transport) * step.sampling for step in self.route)
