"""The earliest date that can be promised for a new order without delaying the others."""

import math
import uuid
from bisect import bisect_left
from functools import cache

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.planning.analysis.trials import Trials
from lotgate.planning.formulations.layout import periods_in
from lotgate.planning.formulations.pstpt import PSTPT
from lotgate.planning.plan import OrderOutlook, Plan
from lotgate.state.events import Order
from lotgate.state.state import OpenOrder, State

_LESS_LIKELY, _MORE_LATE = 0.25, 0.1
"""Where there is chance, what counts as a delay and not as noise: by how much an order's chance
falls as it turns late, and the share by which total lateness grows."""


def promise_time(
    trials: Trials, factory: Factory, state: State, without: Plan, product: str, lots: int
) -> Moment | None:
    """Finds the earliest due time that harms no other order, and takes the safe date under it.

    None: that date lies beyond the horizon.
    """
    name, period = uuid.uuid4().hex, factory.period

    @cache
    def placed(due: Minutes) -> list[OrderOutlook]:
        order = OpenOrder(Order(name, product, state.now + due, lots), 0, state.now)
        with_it = state.replace(orders=state.orders | {name: order})
        return trials.plan(with_it, factory).outlook.orders

    dues = [number * period for number in range(periods_in(factory.horizon, period))]
    first = bisect_left(
        dues, True, key=lambda due: not harms(factory, without.outlook.orders, placed(due))
    )
    if first == len(dues):
        return None
    (new,) = (order for order in placed(dues[first]) if order.order_id == name)
    if new.ready_safe is None:
        return None
    ready = max(new.ready_safe - state.now, dues[first])
    if without.solve.formulation == PSTPT.name:  # It delivers at period points.
        ready = periods_in(ready, period) * period
    return state.now + ready if ready <= factory.horizon + TICK else None


def harms(factory: Factory, without: list[OrderOutlook], orders: list[OrderOutlook]) -> bool:
    """Whether `orders` are later than they were `without` a new one."""
    before = {(order.order_id, order.due): order for order in without}
    pairs = [(before[key], new) for new in orders if (key := (new.order_id, new.due)) in before]
    noise = factory.has_chance
    for old, new in pairs:
        less_likely = old.on_time_chance - new.on_time_chance > _LESS_LIKELY * noise
        if new.ready is None and old.ready is not None:
            return True
        if new.lateness and not old.lateness and less_likely:
            return True
    was = math.fsum(old.lateness * old.lots for old, _ in pairs if old.lateness)
    now = math.fsum(new.lateness * new.lots for old, new in pairs if old.lateness)
    return now > was * (1 + _MORE_LATE * noise) + TICK
