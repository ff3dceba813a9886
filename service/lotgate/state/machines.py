"""Events about machines: failures, repairs and announced maintenance."""

from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.units import Minutes, Moment
from lotgate.state import checks
from lotgate.state.draft import Draft
from lotgate.state.events import MachineDown, MachineUp, MaintenanceCancelled, MaintenanceScheduled
from lotgate.state.interruptions import PastOutage
from lotgate.state.limits import MAX_MAINTENANCE
from lotgate.state.observations import with_outage
from lotgate.state.state import Maintenance, Outage

_TOGETHER: Minutes = 0.1  # Machines that stop within this time of each other have one cause.


def down(draft: Draft, time: Moment, fact: MachineDown) -> None:
    checks.station(draft.factory, fact.station)
    checks.name("machine", fact.machine)
    checks.moment("expected_return", fact.expected_return)
    outages = draft.down.get(fact.station, {})
    known = outages.get(fact.machine)
    up_at = draft.machines_up.get(fact.station, {}).get(fact.machine, 0)
    if time < (known.reported_at if known else up_at):
        if known is None:  # Its repair was reported first.
            draft.past_outages.append(PastOutage(time, up_at, fact.station, fact.machine))
        return
    machines = draft.factory.station(fact.station).machines
    if known is None and len(outages) >= machines:
        cause = f"more machines down than the {machines} that {fact.station!r} has; down already: "
        raise InputError.at("machine", cause + ", ".join(map(repr, list(outages)[:10])))
    outage = Outage(known.since if known else time, fact.expected_return, time)
    draft.down[fact.station] = outages | {fact.machine: outage}


def up(draft: Draft, time: Moment, fact: MachineUp) -> None:
    checks.station(draft.factory, fact.station)
    checks.name("machine", fact.machine)
    outages = dict(draft.down.get(fact.station, {}))
    if (known := outages.get(fact.machine)) and time >= known.reported_at:
        del outages[fact.machine], draft.down[fact.station]
        draft.past_outages.append(PastOutage(known.since, time, fact.station, fact.machine))
        if outages:
            draft.down[fact.station] = outages
        alone = all(abs(other.since - known.since) > _TOGETHER for other in outages.values())
        station, sums = draft.factory.station(fact.station), draft.outages.get(fact.station)
        draft.outages[fact.station] = with_outage(sums, station, known.since, time, alone)
    ups = dict(draft.machines_up.get(fact.station, {}))
    ups[fact.machine] = max(time, ups.pop(fact.machine, 0))
    # Names are the sender's to choose, so there may be more of them than machines.
    if len(ups) > 4 * draft.factory.station(fact.station).machines + 16:
        del ups[next(iter(ups))]
    draft.machines_up[fact.station] = ups


def scheduled(draft: Draft, time: Moment, fact: MaintenanceScheduled) -> None:
    checks.name("id", fact.id)
    checks.station(draft.factory, fact.station)
    checks.count("machines", fact.machines, 1, draft.factory.station(fact.station).machines)
    checks.moment("start", fact.start)
    checks.moment("end", fact.end)
    if fact.end <= fact.start:
        raise InputError.at("end", "must be after start")
    if time >= _reported_at(draft, fact.id):
        if fact.id in draft.maintenance:
            draft.end_maintenance(fact.id, min(time, fact.start))
        draft.maintenance[fact.id] = Maintenance(fact, time)
        draft.next_maintenance_end = min(draft.next_maintenance_end, fact.end)
    if len(draft.maintenance) > MAX_MAINTENANCE:
        raise LimitError.at("id", f"more than {MAX_MAINTENANCE:,} announced downtimes")


def cancelled(draft: Draft, time: Moment, fact: MaintenanceCancelled) -> None:
    checks.name("id", fact.id)
    if time >= _reported_at(draft, fact.id):
        draft.end_maintenance(fact.id, time)
        draft.ended_maintenance[fact.id] = time


def _reported_at(draft: Draft, name: str) -> Moment:
    known = draft.maintenance.get(name)
    return known.reported_at if known else draft.ended_maintenance.get(name, 0)
