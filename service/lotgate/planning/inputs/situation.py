"""A state as the twin is told it: lots where they were last seen, and all that held them up."""

import math

from lotgate.factory.definition import Factory
from lotgate.factory.units import DAY, TICK, Minutes, Moment
from lotgate.factory.working_time import worked_between
from lotgate.planning.inputs.pools import Pools
from lotgate.state.events import MaintenanceScheduled
from lotgate.state.interruptions import PastMaintenance
from lotgate.state.state import KnownLot, State
from lotgate.twin.situation import Absence, Hold, Repair, SeenLot, Situation

_LONGEST_SILENCE = 400 * DAY
"""Older news of a lot counts as this old."""


def situation_of(factory: Factory, state: State, pools: Pools) -> Situation:
    """Its lots are in the order of `state.lots`, and have no due times and no `good` yet."""
    lots = [_seen(factory, state, known, pools) for known in state.lots.values()]
    stops = _holds(state), _repairs(factory, state), _absences(factory, state)
    return Situation(state.now, lots, *stops, pools.stock, own_pools=pools.products)


def from_now(state: State, moment: Moment) -> Minutes:
    """Without the noise of subtracting large numbers, so that times which should tie do."""
    minutes = moment - state.now
    return round(minutes, 6) if abs(minutes) > TICK else 0.0


def _seen(factory: Factory, state: State, known: KnownLot, pools: Pools) -> SeenLot:
    lot = known.lot
    product, step = factory.product_index[lot.product], factory.step_index[lot.product][lot.step]
    # Where moves are reported, no news of a lot means that it has not moved on.
    seen_at, remaining = max(known.placed_at, state.wip_at or 0.0), lot.remaining
    since = min(known.waiting_since, known.placed_at)
    at = lot.station if lot.station in factory.station_index else None
    if remaining and seen_at > known.placed_at and not lot.held:
        station = at or factory.products[product].route[step].station
        since, remaining = seen_at, max(remaining - _worked(factory, state, known, station), 0.0)
    seen = max(from_now(state, seen_at), -_LONGEST_SILENCE)
    since = seen if since == seen_at else min(from_now(state, since), seen)
    pool = pools.by_name[lot.order] if lot.order and state.order_of(lot) else product
    place = product, step, seen, remaining, since, lot.machine
    return SeenLot(
        *place,
        lot.priority,
        math.inf,
        pool,
        lot.quantity,
        1.0,
        factory.station_index[at] if at else None,
        sum(time > known.placed_at for time, _ in known.tally.losses) if known.tally else 0,
    )


def _worked(factory: Factory, state: State, known: KnownLot, station: str | None) -> Minutes:
    """How long a lot's machine has worked between its last move and the newest of any lot."""
    end = state.wip_at or 0.0
    if outage := state.down.get(station or "", {}).get(known.lot.machine):
        end = min(end, outage.since)
    return worked_between(factory, station, max(known.placed_at, end - _LONGEST_SILENCE), end)


def _holds(state: State) -> list[Hold]:
    holds = []
    for index, known in enumerate(state.lots.values()):
        if (lot := known.lot).held:
            # A hold that outlasts its expected end may be lifted at any moment.
            end = math.inf if lot.held_until is None else max(from_now(state, lot.held_until), 0.0)
            holds.append(Hold(index, from_now(state, known.hold_at), end))
    if state.past_holds:
        places = {name: index for index, name in enumerate(state.lots)}
        holds += [
            Hold(places[each.lot], from_now(state, each.start), from_now(state, each.end))
            for each in state.past_holds
            if each.lot in places
        ]
    return holds


def _repairs(factory: Factory, state: State) -> list[Repair]:
    index = factory.station_index
    repairs = [
        Repair(index[x.station], x.machine, from_now(state, x.start), from_now(state, x.end))
        for x in state.past_outages
    ]
    for name, outages in state.down.items():
        usual = factory.station(name).mttr or math.inf
        for machine, outage in outages.items():
            since, expected = outage.since, outage.expected_return
            told = from_now(state, expected) if expected is not None else 0.0
            start, end = from_now(state, since), told if told > 0 else usual
            repairs.append(Repair(index[name], machine, start, end, guessed=told <= 0))
    return repairs


def _absences(factory: Factory, state: State) -> list[Absence]:
    stops: list[PastMaintenance | MaintenanceScheduled] = [*state.past_maintenance]
    stops += [known.scheduled for known in state.maintenance.values()]
    return [
        Absence(
            factory.station_index[each.station],
            from_now(state, each.start),
            from_now(state, each.end),
            each.machines,
            factory.station(each.station).maintenance_lasting(each.end - each.start),
        )
        for each in stops
    ]
