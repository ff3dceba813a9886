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

from lotgate.factory.units import TICK, Minutes
from lotgate.solvers.protocol import Floats

Formulation = Literal["exact", "lags", "aggregated"]


class Stage(NamedTuple):
    grid: Minutes
    """Starts happen at multiples of this, counted from now."""
    slots: int
    """How many. Later starts could not finish within the horizon."""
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
    lots: float = 1.0
    """What a lot here counts as at its stage's start; above 1 once it has survived part of it."""


class FlexibleStep(NamedTuple):
    """A step with alternatives. Its work is in its stages' `load`, at its own station."""

    station: int
    machines: dict[int, float]
    """By stage: the part of that load which is this step's."""
    others: dict[int, float]
    """By station: the machines that it needs to take over the work of one."""


class Route(NamedTuple):
    stages: list[Stage]
    """Starts of the first stage are releases."""
    places: list[Place]
    flow_time: Minutes
    flexible: tuple[FlexibleStep, ...] = ()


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
        return 0.0 if self.formulation == "exact" else self.period

    @cached_property
    def longest_flow(self) -> Minutes:
        """From a release to the period point at which it counts as finished."""
        return max(route.flow_time for route in self.routes) + self.period

    @cached_property
    def points(self) -> Floats:
        """The times at which demand falls due."""
        return np.arange(self.periods + 1, dtype=float) * self.period


def periods_in(length: Minutes, period: Minutes) -> int:
    """Rounded up."""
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
