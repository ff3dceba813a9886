"""When a factory gets a new plan: its settings, with the policy's defaults filled in."""

import math
from dataclasses import dataclass

from lotgate.factory.definition import Factory
from lotgate.factory.settings import EventKind
from lotgate.factory.units import Minutes

_PAPER: frozenset[EventKind] = frozenset(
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
_ONE_IN_TEN = math.log(10)
"""One exponential repair in ten lasts longer than this many times its mean."""


@dataclass(frozen=True)
class Triggers:
    review_interval: Minutes
    kinds: frozenset[EventKind]
    major_downtime: dict[str, Minutes]
    """By station whose machine events count: downtime is major once it is expected to last, or
    has lasted, this long."""

    @classmethod
    def of(cls, factory: Factory) -> "Triggers":
        planning, period = factory.planning, factory.period
        longest = max(factory.raw_lead_times.values())
        if planning.policy == "adaptive":
            review, kinds, repairs = min(3 * period, max(period, longest / 2)), _PAPER, 0.0
            kinds |= {"machine_up"}
        else:
            # The paper plans ten periods past the next review, so that the last lots can finish.
            review = max(period, factory.horizon - max(10 * period, 1.5 * longest))
            kinds, repairs = _PAPER, _ONE_IN_TEN
        downtime = planning.major_downtime
        return cls(
            planning.review_interval or review,
            frozenset(planning.replan_on) or kinds,
            {
                station.name: repairs * (station.mttr or 0) if downtime is None else downtime
                for station in factory.stations
                if not planning.major_stations or station.name in planning.major_stations
            },
        )
