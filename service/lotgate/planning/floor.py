"""The floor as the planner sees it: lots and absent machines, in minutes from now."""

import math
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate.state.state import State


class Absence(NamedTuple):
    station: int
    start: Minutes
    end: Minutes
    machines: int


class FloorLot(NamedTuple):
    product: int
    step: int
    """Past the end of the route once it is projected to have finished."""
    remaining: Minutes | None
    """Processing time left at `as_of`. None: waiting."""
    as_of: Minutes
    """When that was so: in the past, unless it is on its way to the step."""
    blocked_until: Minutes
    """It is held, or on a machine that is down, until then. Minus infinity if neither."""
    held: bool


class Floor(NamedTuple):
    lots: list[FloorLot]
    absences: list[Absence]


def floor_of(factory: Factory, state: State) -> Floor:
    now, absences = state.now, []
    returns: dict[tuple[str, str], Minutes] = {}
    for name, outages in state.down.items():
        unknown = factory.station(name).mttr or math.inf
        for machine, (since, expected, _) in outages.items():
            back = expected - now if expected is not None and expected > now else unknown
            returns[name, machine] = back
            absences.append(Absence(factory.station_index[name], since - now, back, 1))
    absences += [
        Absence(
            factory.station_index[each.station], each.start - now, each.end - now, each.machines
        )
        for each, _ in state.maintenance.values()
    ]

    lots = []
    products, steps, known_at = factory.product_index, factory.step_index, state.wip_at or 0.0
    for lot, placed_at, _ in state.lots.values():
        product, step, blocked = products[lot.product], steps[lot.product][lot.step], -math.inf
        if lot.machine and lot.remaining is not None:
            station = factory.products[product].route[step].station
            blocked = returns.get((station, lot.machine), blocked)
        if lot.held:
            # A hold that outlasts its expected end may be lifted at any moment.
            blocked = (
                math.inf if lot.held_until is None else max(lot.held_until - now, 0.0, blocked)
            )
        # Where moves are reported, no news of a lot means that it has not moved on.
        as_of, remaining = max(placed_at, known_at), lot.remaining
        if remaining is not None and as_of > placed_at and blocked < 0:
            remaining = max(0.0, remaining - (as_of - placed_at))
        lots.append(FloorLot(product, step, remaining, as_of - now, blocked, lot.held))
    return Floor(lots, absences)
