"""What the planner carries from one plan to the next. It is stored with the factory's state."""

from pydantic import BaseModel

from lotgate.factory.units import Minutes, Moment


class PlannedReleases(BaseModel):
    """One product's releases in the last plan."""

    released: int
    """The product's count in `State.released` at the time."""
    times: list[Moment]
    lots: list[int]
    phase: float = 0.0
    """The part of a lot that earlier plans' release rates had accrued."""
    rate: float = 0.0
    """Lots a minute in the plan's first period, where releases are spread."""
    dues: list[Moment] = []
    """For each of the first lots, those that were mended: the due time of the order it is for."""
    orders: list[str] = []
    pieces: list[int] = []
    """For the same lots, their orders and sizes. Both are empty if all lots are alike."""


class Delays(BaseModel):
    """A histogram of one product's delays: how long after due time less buffer lots finished."""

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
    planned: Minutes | None = None
    """The last plan's buffer."""


class Lessons(BaseModel):
    """What plays on the twin have shown, smoothed over the last flow time."""

    at: Moment
    flow: dict[str, Minutes]
    """By product: how long a released lot takes."""
    spread: dict[str, Minutes]
    """By product: the standard deviation of its orders' ready times."""
    efficiency: dict[str, float]
    """By station: the share of its time that setups and unfilled batches leave under load."""
    events: int
    """How many events one play takes. Every budget for mending goes by this."""
    usual_flow: dict[str, Minutes] = {}
    """As `flow`, but smoothed over several flow times."""
    lead: dict[str, list[Minutes]] = {}
    """By product and step: how long a lot takes from the step's start to the end of its route."""


class Pressure(BaseModel):
    """How hard demand presses on the stations."""

    at: Moment
    age: Minutes
    """The length of time over which `rates` is averaged."""
    rates: dict[str, float]
    """By product: lots due a minute, in the long run."""
    fallen_due: dict[str, float]
    """By product: all lots that ever fell due."""
    lead: dict[str, Minutes]
    """By station: how far ahead of demand it would be without chance."""
    overloaded: list[str]
    quiet_until: Moment
    """Until then, delays are left over from an overload, and teach nothing about chance."""


class Memory(BaseModel):
    planned_at: Moment | None = None
    published: dict[str, PlannedReleases] = {}
    delays: dict[str, Delays] = {}
    pressure: Pressure | None = None
    lessons: Lessons | None = None
    mended_at: Moment | None = None
    """When releases were last searched for."""
    news: int = 0
    """A checksum of the demand, downtime and holds that the last plan was mended for."""
    corrections: dict[str, Minutes] = {}
    """The observed values that the last plan used, by `Correction.name`."""

    def set_back_to(self, now: Moment) -> "Memory":
        """The memory after the clock was set back: it keeps what was learned, and drops dates."""
        afresh = {"at": now, "next_due": []}
        return Memory(
            delays={name: each.model_copy(update=afresh) for name, each in self.delays.items()},
            lessons=self.lessons and self.lessons.model_copy(update={"at": now}),
            corrections=self.corrections,
        )
