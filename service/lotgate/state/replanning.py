"""Whether a state needs a new plan: after a major event, or because time has passed."""

import math

from lotgate.factory.triggers import Triggers
from lotgate.factory.units import TICK, Moment
from lotgate.state.events import Event, MachineDown, MachineUp
from lotgate.state.state import State


def is_major(triggers: Triggers, event: Event) -> bool:
    fact = event.fact
    if fact.kind not in triggers.kinds:
        return False
    if isinstance(fact, MachineUp):
        return fact.station in triggers.major_returns
    if isinstance(fact, MachineDown):
        expected = max((fact.expected_return or 0) - event.time, 0)
        return expected >= triggers.major_downtime.get(fact.station, math.inf) - TICK
    return True


def next_plan_time(triggers: Triggers, state: State, planned_at: Moment) -> Moment:
    """The next review, or sooner when a failure of unknown length has lasted to become major."""
    times = [planned_at + triggers.review_interval]
    if "machine_down" in triggers.kinds:
        times += [
            outage.since + least
            for station, outages in state.down.items()
            if (least := triggers.major_downtime.get(station))
            for outage in outages.values()
            if outage.expected_return is None and outage.since + least > planned_at + TICK
        ]
    return min(times)
