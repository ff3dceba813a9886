"""When a factory gets a new plan: its settings, with the policy's defaults filled in."""

import math
from dataclasses import dataclass

from lotgate.factory.definition import Factory
from lotgate.factory.settings import EventKind
from lotgate.factory.station import Station
from lotgate.factory.units import DAY, Minutes

_PAPER_KINDS: frozenset[EventKind] = frozenset(
    {
        "wip_snapshot",
        "machine_down",
        "maintenance_scheduled",
        "maintenance_cancelled",
        "demand_update",
        "lot_held",
        "lot_freed",
        "lot_scrapped",
    }
)
_ADAPTIVE_KINDS: frozenset[EventKind] = frozenset({*_PAPER_KINDS, "machine_up"})
_ONE_IN_TEN = math.log(10)
"""One exponential repair in ten lasts longer than this many times its mean."""
_NOTICEABLE = 0.25
"""Under `adaptive`, downtime matters once it takes this share of what its station does in a period.
Less is part of the station's availability, which every plan allows for."""


@dataclass(frozen=True)
class Triggers:
    review_interval: Minutes
    kinds: frozenset[EventKind]
    major_downtime: dict[str, Minutes]
    """By station whose machine events count: the downtime, expected or so far, that calls for a
    new plan."""
    major_returns: frozenset[str]
    """The stations at which a machine's return calls for a new plan."""

    @classmethod
    def of(cls, factory: Factory) -> "Triggers":
        planning, period = factory.planning, factory.period
        longest = max(factory.raw_lead_times.values())
        adaptive = planning.policy == "adaptive"
        if adaptive:
            review = min(3 * period, max(period, longest / 2), DAY)
        else:
            # The paper plans ten periods past the next review, so that the last lots can finish.
            review = max(period, factory.horizon - max(10 * period, 1.5 * longest))
        downtime = {
            station.name: _major_downtime(factory, station)
            for station in factory.stations
            if not planning.major_stations or station.name in planning.major_stations
        }
        every_return = not adaptive or planning.major_downtime is not None
        default_kinds = _ADAPTIVE_KINDS if adaptive else _PAPER_KINDS
        return cls(
            review_interval=planning.review_interval or review,
            kinds=frozenset(planning.replan_on) or default_kinds,
            major_downtime=downtime,
            major_returns=frozenset(at for at in downtime if every_return or not downtime[at]),
        )


def _major_downtime(factory: Factory, station: Station) -> Minutes:
    if factory.planning.major_downtime is not None:
        return factory.planning.major_downtime
    if factory.planning.policy != "adaptive":
        return _ONE_IN_TEN * (station.mttr or 0)
    noticeable = _NOTICEABLE * factory.period * station.machines
    return noticeable if station.mttr and station.mttr < noticeable else 0.0
