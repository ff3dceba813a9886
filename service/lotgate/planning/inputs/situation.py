"""A state as the twin is told it: lots where they were last seen, and all that held them up."""

import math

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.units import DAY, TICK, Minutes, Moment
from lotgate.factory.working_time import worked_between
from lotgate.planning.inputs.pools import Pools
from lotgate.state.events import MaintenanceScheduled
from lotgate.state.interruptions import PastMaintenance
from lotgate.state.state import KnownLot, State
from lotgate.twin.situation import SEEN_LOT, Absence, Hold, Repair, Situation
from lotgate.twin.tables import NONE, Table

_LONGEST_SILENCE = 400 * DAY
"""Older news of a lot counts as this old."""


def situation_of(factory: Factory, state: State, pools: Pools) -> Situation:
    """The twin's input. Lots are in the order of `state.lots`, without `due` and `good` yet."""
    lots = _seen_lots(factory, state, pools)
    stops = _holds(state), _repairs(factory, state), _absences(factory, state)
    return Situation(state.now, lots, *stops, pools.stock, own_pools=pools.products)


def _from_now(state: State, moment: Moment) -> Minutes:
    """Minutes from now, rounded so that times which should be equal are."""
    minutes = moment - state.now
    return round(minutes, 6) if abs(minutes) > TICK else 0.0


def _all_from_now(state: State, moments: Floats) -> Floats:
    minutes = moments - state.now
    return np.where(np.abs(minutes) > TICK, minutes.round(6), 0.0)


def _seen_lots(factory: Factory, state: State, pools: Pools) -> Table:
    known, lots = list(state.lots.values()), state.floor()
    products, steps, stations = factory.product_index, factory.step_index, factory.station_index
    seen = np.zeros(len(lots), SEEN_LOT)
    seen["product"] = seen["pool"] = [products[lot.product] for lot in lots]
    seen["step"] = [steps[lot.product][lot.step] for lot in lots]
    seen["waits"] = [lot.remaining is None for lot in lots]
    seen["remaining"] = [lot.remaining or 0.0 for lot in lots]
    seen["machine"] = [lot.machine for lot in lots]
    seen["priority"] = [lot.priority for lot in lots]
    seen["pieces"] = [lot.pieces or 1 for lot in lots]
    seen["due"], seen["good"], seen["station"] = math.inf, 1.0, NONE
    for index in [n for n, x in enumerate(known) if x.tally or x.lot.order or x.lot.station]:
        lot, tally, row = lots[index], known[index].tally, seen[index]
        row["station"] = stations.get(lot.station, NONE)
        if state.order_of(lot):
            row["pool"] = pools.by_name[lot.order]
        if tally:
            row["losses"] = sum(time > known[index].placed_at for time, _ in tally.losses)

    # Where moves are reported, no news of a lot means that it has not moved on.
    placed = np.array([each.placed_at for each in known])
    seen_at = np.maximum(placed, state.wip_at or 0.0)
    since = np.minimum([each.waiting_since for each in known], placed)
    for index in np.flatnonzero((seen_at > placed) & (seen["remaining"] > 0)).tolist():
        if not (lot := lots[index]).held:
            own = factory.step(lot.product, lot.step).station
            station = lot.station if lot.station in stations else own
            worked = _worked(factory, state, known[index], station)
            since[index] = seen_at[index]
            seen["remaining"][index] = max(seen["remaining"][index] - worked, 0.0)
    seen["seen"] = np.maximum(_all_from_now(state, seen_at), -_LONGEST_SILENCE)
    waited = np.minimum(_all_from_now(state, since), seen["seen"])
    seen["since"] = np.where(since == seen_at, seen["seen"], waited)
    return seen


def _worked(factory: Factory, state: State, known: KnownLot, station: str | None) -> Minutes:
    """How long a lot's machine has worked between its last move and the newest of any lot."""
    end = state.wip_at or 0.0
    if outage := state.down.get(station or "", {}).get(known.lot.machine):
        end = min(end, outage.since)
    return worked_between(factory, station, max(known.placed_at, end - _LONGEST_SILENCE), end)


def _holds(state: State) -> list[Hold]:
    holds = []
    for index, known in enumerate(state.lots.values()):
        if known.lot.held:
            # A hold that outlasts its expected end may be lifted at any moment.
            until = known.lot.held_until
            end = math.inf if until is None else max(_from_now(state, until), 0.0)
            holds.append(Hold(index, _from_now(state, known.hold_at), end))
    if state.past_holds:
        places = {name: index for index, name in enumerate(state.lots)}
        holds += [
            Hold(places[each.lot], _from_now(state, each.start), _from_now(state, each.end))
            for each in state.past_holds
            if each.lot in places
        ]
    return holds


def _repairs(factory: Factory, state: State) -> list[Repair]:
    index = factory.station_index
    repairs = [
        Repair(index[x.station], x.machine, _from_now(state, x.start), _from_now(state, x.end))
        for x in state.past_outages
    ]
    for name, outages in state.down.items():
        usual = factory.station(name).mttr or math.inf
        for machine, outage in outages.items():
            since, expected = outage.since, outage.expected_return
            told = _from_now(state, expected) if expected is not None else 0.0
            start, end = _from_now(state, since), told if told > 0 else usual
            repairs.append(Repair(index[name], machine, start, end, guessed=told <= 0))
    return repairs


def _absences(factory: Factory, state: State) -> list[Absence]:
    stops: list[PastMaintenance | MaintenanceScheduled] = [*state.past_maintenance]
    stops += [known.scheduled for known in state.maintenance.values()]
    return [
        Absence(
            factory.station_index[each.station],
            _from_now(state, each.start),
            _from_now(state, each.end),
            each.machines,
            factory.station(each.station).maintenance_lasting(each.end - each.start),
        )
        for each in stops
    ]
