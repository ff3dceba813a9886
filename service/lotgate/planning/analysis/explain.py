"""Why orders are late. Each suspected cause is taken away in turn, and the plan made again."""

import math
from contextlib import closing
from typing import TypeAlias

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes, Moment, format_moment
from lotgate.planning.analysis.bottlenecks import bottlenecks
from lotgate.planning.analysis.bounds import Bounds
from lotgate.planning.analysis.findings import Cause, Explanation, LateOrder
from lotgate.planning.analysis.suspects import Suspect, Suspects
from lotgate.planning.analysis.trials import Trials, edited
from lotgate.planning.memory import Memory
from lotgate.planning.mending.parameters import is_large
from lotgate.planning.plan import OrderOutlook, Plan
from lotgate.planning.planner import Planner
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State

_Orders: TypeAlias = dict[tuple[str, Moment], OrderOutlook]
"""By order id and due time."""
_TRADE_OFF = "finishing sooner would cost more than it saves, or the frozen window bars it"
_TRIED = 4
"""How many suspects of each kind are tried. A large factory affords one."""
_NOISE = 0.1
"""Where there is chance, a gain below this share of an order's lateness is not believed."""


def explain(factory: Factory, state: State, memory: Memory, open_solver: OpenSolver) -> Explanation:
    with closing(Planner(factory, open_solver)) as planner:
        trials = Trials(planner, state, memory)
        first = trials.first
        limiting = bottlenecks(planner.engine, first.solved.posed, state.now)
        late = [order for order in first.plan.outlook.orders if order.lateness]
        if not late:
            return Explanation(state.now, [], limiting)
        products = _with_components(factory, {order.product for order in late})
        large, bounds = is_large(first.memory.lessons), Bounds(planner.believed, first.facts)
        unchanged, tried = _orders(trials.unchanged), []
        for suspect in Suspects(factory, first, limiting, products).found(1 if large else _TRIED):
            changed = edited(trials.factory, suspect.edit) if suspect.edit else trials.factory
            tried.append((suspect, _orders(trials.plan(suspect.state or state, changed))))
    explained = []
    for order in late:
        soonest = state.now + bounds.ready(order.product, order.lots)
        causes = _causes(factory, order, unchanged, tried, soonest - order.due)
        if soonest > order.due + TICK:
            causes.append(_lead_time(factory, state.now, order, soonest))
        causes.sort(key=lambda cause: -round(cause.gain, 3))
        explained.append(LateOrder(order, causes or [Cause("trade_off", _TRADE_OFF, 0.0)]))
    return Explanation(state.now, explained, limiting)


def _orders(plan: Plan) -> _Orders:
    return {(order.order_id, order.due): order for order in plan.outlook.orders}


def _causes(
    factory: Factory,
    order: OrderOutlook,
    unchanged: _Orders,
    tried: list[tuple[Suspect, _Orders]],
    least_lateness: Minutes,
) -> list[Cause]:
    key, inputs = (order.order_id, order.due), _with_components(factory, {order.product})
    before = min(unchanged.get(key, order), order, key=_lateness)
    noise = max(_NOISE * order.lateness * factory.has_chance, TICK)
    on_its_way = [
        (suspect, orders)
        for suspect, orders in tried
        if suspect.products & inputs and (suspect.cause.start or 0) < (order.ready or math.inf)
    ]
    causes = []
    for suspect, orders in on_its_way:
        after = orders.get(key, order)
        if after.ready is not None and _lateness(before) - after.lateness > noise:
            causes.append(suspect.cause._replace(gain=max(before.lateness - after.lateness, TICK)))
    if not causes and _lateness(before) > max(least_lateness, 0) + noise:  # They act only together.
        return [suspect.cause for suspect, _ in on_its_way]
    return causes


def _lateness(order: OrderOutlook) -> Minutes:
    return math.inf if order.ready is None else order.lateness


def _lead_time(factory: Factory, now: Moment, order: OrderOutlook, soonest: Moment) -> Cause:
    inputs = map(factory.product, _with_components(factory, {order.product}))
    steps = [step for product in inputs for step in product.route]
    varies = any(step.cv or step.spread or step.transport_spread for step in steps)
    text = "it is overdue already" if order.due < now else "too little lead time"
    text += ": even with free machines "
    text += "its mean step times take it to " if varies else "it is ready no sooner than "
    text += format_moment(math.floor(soonest + TICK), factory.zone)
    return Cause("lead_time", text, min(soonest - order.due, order.lateness))


def _with_components(factory: Factory, products: set[str]) -> set[str]:
    names = set(products)
    for each in reversed(factory.components_first):
        if each.name in names:
            names |= {component.product for component in each.components}
    return names
