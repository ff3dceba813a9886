"""A station: identical machines, and what keeps them from working."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lotgate.factory.fields import Count, Duration, Name, Number, PositiveDuration, StrictModel
from lotgate.factory.units import Minutes


class RecurringMaintenance(StrictModel):
    """Maintenance that falls due on each machine by calendar (`every`) or by use (`every_lots`)."""

    every: PositiveDuration | None = None
    every_lots: Annotated[Number, Field(ge=1, le=1e9)] | None = None
    duration: PositiveDuration
    spread: Duration = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.every is None) == (self.every_lots is None):
            raise ValueError("give one of every and every_lots")
        if self.every is not None and self.duration >= self.every:
            raise ValueError("duration must be shorter than every")
        if self.spread > self.duration:
            raise ValueError("spread must not exceed duration")
        return self

    @property
    def usual_lengths(self) -> tuple[Minutes, Minutes]:
        """The shortest and the longest reported downtime that counts as this maintenance."""
        margin = self.spread + 0.1 * self.duration
        return max(self.duration - margin, 0.0), self.duration + margin


class SetupChange(StrictModel):
    from_: Name | None = Field(default=None, alias="from")
    to: Name
    time: Duration


class Station(StrictModel):
    """Identical machines. Each fails by calendar time: exponential, or uniform with a spread."""

    name: Name
    machines: Count = 1
    mtbf: PositiveDuration | None = None
    mttr: PositiveDuration | None = None
    mtbf_spread: Duration | None = None
    mttr_spread: Duration | None = None
    maintenance: Annotated[tuple[RecurringMaintenance, ...], Field(max_length=100)] = ()
    setups: Annotated[tuple[SetupChange, ...], Field(max_length=10_000)] = ()
    min_run: Count = 1
    calendar: Name | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.mtbf is not None and self.mttr is None:
            raise ValueError("mtbf needs mttr")
        if (self.mtbf_spread or 0) > (self.mtbf or 0):
            raise ValueError("mtbf_spread must not exceed mtbf")
        if (self.mttr_spread or 0) > (self.mttr or 0):
            raise ValueError("mttr_spread must not exceed mttr")
        if self.maintenance_share >= 1:
            raise ValueError("maintenance leaves no time to work")
        return self

    def maintenance_lasting(self, minutes: Minutes) -> int | None:
        """The index of the recurring maintenance that a downtime of this length counts as."""
        lengths = enumerate(each.usual_lengths for each in self.maintenance)
        return next((place for place, (low, high) in lengths if low <= minutes <= high), None)

    @property
    def failure_share(self) -> float:
        """The share of time that a machine is under repair."""
        return self.mttr / (self.mtbf + self.mttr) if self.mtbf and self.mttr else 0.0

    @property
    def maintenance_share(self) -> float:
        """The share of time that a machine is in maintenance by calendar."""
        return sum(each.duration / each.every for each in self.maintenance if each.every)

    @property
    def availability(self) -> float:
        """The share of time left by failures and by maintenance by calendar."""
        return (1 - self.failure_share) * (1 - self.maintenance_share)
