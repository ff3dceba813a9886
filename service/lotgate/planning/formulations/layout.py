"""The shape of a formulation: stages that lots pass, each with its own grid of start times.

Think of a route as a row of conveyor belts. A stage is one belt: lots may step on only at its
grid points, step off `lag` minutes later, and wait in a stock until the next belt takes them. The
three formulations differ only in how they cut routes into stages.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import TICK, Minutes


class Formulation(NamedTuple):
    """The traits by which the rest of planning tells the formulations apart.

    Attributes:
        whole_starts: Whole lots start at their grid points. Otherwise a start stands for a period.
        even_rates: Lots flow through a period at an even rate, and are checked as they do.
        is_rough: A stage is a segment of several steps, so the model knows times only to a period.
        carry_every: A stock has an inventory column at every so many checks.
        rounding: A lot is released once cumulative starts are only this much short of it.
    """

    name: Literal["exact", "lags", "aggregated"]
    whole_starts: bool = False
    even_rates: bool = False
    is_rough: bool = False
    carry_every: int = 3
    rounding: float = 0.5


class Stage(NamedTuple):
    grid: Minutes
    """Starts happen at multiples of this, counted from now."""
    slots: int
    """The number of start times. Later starts could not finish within the horizon."""
    lag: Minutes
    survival: float
    load: dict[int, float]
    """By station: the machines that one start takes for one grid slot."""

    @property
    def times(self) -> Floats:
        return np.arange(self.slots, dtype=float) * self.grid


class Place(NamedTuple):
    """Where a step lies on its route, measured in stages from the route's start."""

    waiting: float
    done: float
    transport: Minutes
    lots: float = 1.0
    """What a lot here counts as at its stage's start; above 1 once it has survived part of it."""


class FlexibleStep(NamedTuple):
    """A step with alternatives. Its work is in its stages' `load`, at its own station."""

    station: int
    machines: dict[int, float]
    """By stage: the part of that load which is this step's."""
    others: dict[int, float]
    """By station: the machines that it needs to take over the work of one."""


@dataclass(frozen=True)
class Route:
    stages: list[Stage]
    """Starts of the first stage are releases."""
    places: list[Place]
    flow_time: Minutes
    flexible: tuple[FlexibleStep, ...] = ()

    @cached_property
    def table(self) -> Floats:
        """`places` as rows, and one more for a finished lot."""
        return np.array([*self.places, Place(len(self.stages), len(self.stages), 0.0)])


@dataclass(frozen=True)
class Layout:
    formulation: Formulation
    period: Minutes
    periods: int
    routes: list[Route]
    station_slots: dict[int, Minutes]
    """By station that takes work: the length of its capacity slots."""

    @property
    def horizon(self) -> Minutes:
        return self.period * self.periods

    @property
    def release_spread(self) -> Minutes:
        """How long after its grid point a slot's releases go on."""
        return 0.0 if self.formulation.whole_starts else self.period

    @property
    def flow_spread(self) -> Minutes:
        """How long a start takes to enter and leave stocks."""
        return self.period if self.formulation.even_rates else 0.0

    @property
    def end(self) -> Minutes:
        """Until when holding is paid: past the horizon, or a lot finished there would be free."""
        return self.horizon + self.period

    def within_horizon(self, *times: Floats) -> Floats:
        """The union of these times, up to the horizon."""
        found = np.unique(np.concatenate(times))
        found = found[found <= self.horizon + TICK]
        return np.compress(np.append(True, np.diff(found) > TICK), found)

    @cached_property
    def longest_flow(self) -> Minutes:
        """From a release to the period point at which it counts as finished."""
        return max(route.flow_time for route in self.routes) + self.period

    @cached_property
    def points(self) -> Floats:
        """The times at which demand falls due."""
        return np.arange(self.periods + 1, dtype=float) * self.period


def periods_in(length: Minutes, period: Minutes) -> int:
    """How many periods cover this length, rounded up."""
    return math.ceil((length - TICK) / period)


def fit_to_horizon(stages: list[Stage], horizon: Minutes) -> list[Stage]:
    """Gives each stage the slots from which a lot can still finish within the horizon."""
    fitted = []
    latest = horizon
    for stage in reversed(stages):
        slots = math.floor((latest - stage.lag + TICK) / stage.grid) + 1
        fitted.append(stage._replace(slots=slots))
        latest = (slots - 1) * stage.grid
    return fitted[::-1]
