"""Whether a state needs a new plan: after a major event, or because time has passed."""

from lotgate.factory.triggers import Triggers
from lotgate.factory.units import TICK, Moment
from lotgate.state.events import Event, MachineDown, MachineUp
from lotgate.state.state import State


def is_major(triggers: Triggers, event: Event) -> bool:
    fact = event.fact
    if fact.kind not in triggers.kinds:
        return False
    if not isinstance(fact, MachineDown | MachineUp):
        return True
    least = triggers.major_downtime.get(fact.station)
    if least is None:
        return False
    if isinstance(fact, MachineUp) or not least:
        return True
    return fact.expected_return is not None and fact.expected_return - event.time >= least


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
