"""One step of a route, and the other stations that can do it."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from lotgate.factory.fields import Count, Duration, Name, Number, Share, StrictModel
from lotgate.factory.units import Minutes


class Rework(StrictModel):
    """`share` of the lots go back to the step `to`, once at most."""

    to: Name
    share: Share


class Batch(StrictModel):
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


class Alternative(StrictModel):
    """Another station that can do a step. Times that it leaves out are the step's."""

    station: Name
    time: Duration | None = None
    time_per_piece: Duration | None = None
    setup_time: Duration | None = None


def _by_name(value: object) -> object:
    return {"station": value} if isinstance(value, str) else value


class Step(StrictModel):
    """One visit on a route. It takes a lot `time`, plus `time_per_piece` for each of its pieces.

    That is constant, uniform within `spread`, or gamma with variation `cv`. A step with no
    `station` takes its time around the clock, for any number of lots at once.
    """

    step: Name
    station: Name | None = None
    time: Duration = 0.0
    time_per_piece: Duration = 0.0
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
    alternatives: Annotated[
        tuple[Annotated[Alternative, BeforeValidator(_by_name)], ...], Field(max_length=20)
    ] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step.casefold() == "finished":
            raise ValueError("a step may not be named 'finished', which means stock in a WIP table")
        if not {"time", "time_per_piece"} & self.model_fields_set:
            raise ValueError("time is required")
        if self.spread and self.cv:
            raise ValueError("give spread or cv, not both")
        if any(self.spread > each.minutes(1) for each in self.options):
            raise ValueError("spread must not exceed time")
        if self.transport_spread > self.transport:
            raise ValueError("transport_spread must not exceed transport")
        if self.setup_time and self.setup is None:
            raise ValueError("setup_time needs setup")
        if self.machine_time and not self.minutes(1):
            raise ValueError("a step that takes no time takes no machine_time")
        self._check_stations()
        return self

    def _check_stations(self) -> None:
        for key in ("machine_time", "batch", "setup", "alternatives"):
            if self.station is None and getattr(self, key):
                raise ValueError(f"{key} needs station")
        if len({each.station for each in self.options}) <= len(self.alternatives):
            raise ValueError("alternatives name a station twice, or the step's own")
        if self.alternatives and not all(each.minutes(1) for each in self.options):
            raise ValueError("a step with alternatives must take time at each station")
        if self.setup is None and any(each.setup_time for each in self.alternatives):
            raise ValueError("an alternative's setup_time needs setup")

    def minutes(self, pieces: float) -> Minutes:
        """The mean time of a lot of so many pieces."""
        return self.time + self.time_per_piece * pieces

    @property
    def takes_machine(self) -> bool:
        return self.station is not None and bool(self.time or self.time_per_piece)

    @property
    def stations(self) -> list[str]:
        """The stations that can do it, its own first."""
        return [self.station, *(each.station for each in self.alternatives)] if self.station else []

    @property
    def options(self) -> tuple["Step", ...]:
        """The step as each of its stations does it, its own first."""
        return (self, *map(self._at, self.alternatives))

    def _at(self, other: Alternative) -> "Step":
        changes = other.model_dump(exclude_none=True) | {"alternatives": ()}
        if self.machine_time and self.time and other.time is not None:
            changes["machine_time"] = self.machine_time * other.time / self.time
        return self.model_copy(update=changes)

    def for_lot(self, pieces: float) -> "Step":
        """Folds the time of so many pieces into `time`. Call it after `options`, not before."""
        if not self.time_per_piece:
            return self
        changes = {"time": self.minutes(pieces), "time_per_piece": 0.0}
        if self.machine_time is not None:
            changes["machine_time"] = self.machine_time + self.time_per_piece * pieces
        return self.model_copy(update=changes)

    @property
    def machine_minutes(self) -> Minutes:
        """How long one run occupies a machine, without the time per piece."""
        return self.time if self.machine_time is None else self.machine_time

    @property
    def has_chance(self) -> bool:
        random_time = self.spread or self.cv or self.transport_spread
        return bool(random_time or self.rework or self.yield_ < 1 or self.sampling < 1)
