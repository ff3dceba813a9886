"""What the planner carries from one plan to the next. It is stored with the factory's state."""

from pydantic import BaseModel

from lotgate.factory.units import Minutes, Moment


class Published(BaseModel):
    """One product's releases in the last plan."""

    released: int
    """The product's count in `State.released` at the time."""
    times: list[Moment]
    lots: list[int]
    phase: float = 0.0
    """The part of a lot that earlier plans' release rates had accrued."""
    rate: float = 0.0
    """Lots a minute in the plan's first period, where releases are spread."""


class Delays(BaseModel):
    """How long after their aim one product's lots have finished."""

    scale: Minutes
    """Sets the edges of the histogram's bins."""
    weights: list[float]
    at: Moment
    """When `produced` was last known to be true."""
    produced: int
    """Its finished lots, shipped or not."""
    next_due: list[Moment]
    """When the next lots to finish were due, as of then."""
    in_effect: Minutes
    """The buffer that lots are held to, which trails the planned one."""


class Waits(BaseModel):
    """By station, all with the same forgetting: the terms of Little's law."""

    at: Moment
    lot_minutes: dict[str, float]
    visits: dict[str, float]
    queues: dict[str, float]
    """Lots waiting at the last observation."""
    passed: dict[str, float]
    """Visits ever made, at the last observation."""
    planned: dict[str, Minutes] | None = None
    """The waits that the model is built on. None: as `flow_factor` implies."""


class Pressure(BaseModel):
    """How hard demand presses on the stations."""

    at: Moment
    age: Minutes
    """How much time `rates` is a mean of."""
    rates: dict[str, float]
    """By product: lots due a minute, in the long run."""
    fallen_due: dict[str, float]
    """By product: all lots that ever fell due."""
    lead: dict[str, Minutes]
    """By station: how far ahead of demand it would be without chance."""
    overloaded: list[str]
    quiet_until: Moment
    """Until then delays are the wake of an overload, and teach nothing about chance."""


class Memory(BaseModel):
    planned_at: Moment | None = None
    published: dict[str, Published] = {}
    delays: dict[str, Delays] = {}
    pressure: Pressure | None = None
    waits: Waits | None = None
