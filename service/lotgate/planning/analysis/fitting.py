"""The earliest date for a new order with lots of its own, found by fitting them into a plan.

Its lots are tried at one start after another. Orders that they would delay may start sooner.
"""

import math
import uuid

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Moment
from lotgate.planning.analysis.promise import harms
from lotgate.planning.analysis.replay import set_up_again
from lotgate.planning.memory import Memory
from lotgate.planning.parameters import MENDING
from lotgate.planning.plan import OrderOutlook, Plan
from lotgate.planning.results.forecast import forecast
from lotgate.planning.results.publishing import order_ids
from lotgate.planning.results.windows import ReleaseWindows
from lotgate.state.events import Order
from lotgate.state.state import OpenOrder, State

_STARTS, _ROUNDS = 40, 8
"""The starts that are tried, closer together at first, and how often others move for each."""


def fitted_in(
    factory: Factory, state: State, memory: Memory, plan: Plan, product: str, pieces: int
) -> Moment | None:
    """The order's safe date. None: that lies beyond the horizon."""
    name, horizon = uuid.uuid4().hex, factory.horizon
    order = OpenOrder(Order(name, product, state.now + horizon, pieces), 0, state.now)
    with_it = state.replace(orders=state.orders | {name: order})
    twin, times = set_up_again(factory, with_it, memory, plan.releases)
    frozen_until = factory.planning.frozen_window
    windows = ReleaseWindows(factory, state.now, twin.lots, frozen_until, twin.span)
    owners = order_ids(twin.facts, twin.lots.order)
    new, movable = np.array(owners, str) == name, (times > windows.earliest) & (times < math.inf)
    worlds = range(1, 1 + MENDING.forecast_worlds) if factory.has_chance else range(1)

    def played(times: Floats) -> tuple[OrderOutlook, list[OrderOutlook]]:
        orders = forecast(twin, times, worlds, horizon).outlook.orders
        ours = next(each for each in orders if each.order_id == name)
        return ours, [each for each in orders if each is not ours]

    # The baseline starts the new lots last. If never, a play would wait for them to its limit.
    before = played(np.where(new, horizon, times))[1]
    lateness = {(each.order_id, each.due): each.lateness for each in before}
    for start in horizon * np.linspace(0, 1, _STARTS, endpoint=False) ** 2:
        tried = np.where(new, windows.near(np.full(len(times), start)), times)
        for turn in range(_ROUNDS):
            ours, others = played(tried)
            if not harms(factory, before, others):
                in_time = ours.ready_safe and ours.ready_safe <= state.now + horizon + TICK
                return ours.ready_safe if in_time else None
            delays = {
                x.order_id: x.lateness - lateness[x.order_id, x.due] for x in others if x.lateness
            }
            sooner = np.array([delays.get(each, 0.0) for each in owners]) * 1.5**turn
            if not (moves := movable & (sooner > 0) & (tried > windows.earliest)).any():
                break
            tried[moves] = windows.at_or_before((tried - sooner)[moves], moves)
    return None
