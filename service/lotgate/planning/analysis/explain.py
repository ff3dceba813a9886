"""Why orders are late. Each possible cause is taken away in turn, and the plan made again."""

import math
from contextlib import closing
from typing import TypeAlias

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes, Moment, format_moment
from lotgate.planning.analysis.bottlenecks import bottlenecks
from lotgate.planning.analysis.causes import PossibleCause, PossibleCauses
from lotgate.planning.analysis.earliest import EarliestReady
from lotgate.planning.analysis.findings import Cause, Explanation, LateOrder
from lotgate.planning.analysis.trials import Trials, edited
from lotgate.planning.memory import Memory
from lotgate.planning.parameters import is_large
from lotgate.planning.plan import OrderOutlook, Plan
from lotgate.planning.planner import Planner
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State

_Orders: TypeAlias = dict[tuple[str, Moment], OrderOutlook]
"""By order id and due time."""
_TRADE_OFF = "finishing sooner would cost more than it saves, or the frozen window bars it"
_TRIED = 4
"""How many possible causes of each kind are tried. A large factory affords one."""
_NOISE = 0.1
"""Where there is chance, a gain below this share of an order's lateness is not believed."""
_SLIGHT = 0.02
"""More capacity is not suggested for less than this share of an order's lateness."""
_WORTH_MORE = 1.25
"""A shift or a machine is suggested only if it gains so much more than what is cheaper there."""


def explain(factory: Factory, state: State, memory: Memory, open_solver: OpenSolver) -> Explanation:
    with closing(Planner(factory, open_solver)) as planner:
        trials = Trials(planner, state, memory)
        first = trials.first
        limiting = bottlenecks(planner.warm, first.solved.instance, state.now)
        late = [order for order in first.plan.outlook.orders if order.lateness]
        if not late:
            return Explanation(state.now, [], limiting)
        products = _with_components(factory, {order.product for order in late})
        bounds = EarliestReady(planner.believed, first.facts)
        most = 1 if is_large(first.memory.lessons) else _TRIED
        unchanged, tried = _orders(trials.unchanged), []
        for possible in PossibleCauses(factory, first, limiting, products).found(most):
            changed = edited(trials.factory, possible.edit) if possible.edit else trials.factory
            tried.append((possible, _orders(trials.plan(possible.state or state, changed))))
    explained, behind = [], _stations_passed(factory, state, first.plan)
    for order in late:
        soonest = state.now + bounds.ready(order)
        passed = behind.get(order.order_id, set())
        ahead = [(p, after) for p, after in tried if not (p.expense and p.cause.station in passed)]
        causes = _causes(factory, order, unchanged, ahead, soonest - order.due)
        if soonest > order.due + TICK:
            causes.append(_lead_time(factory, state, order, soonest))
        hours_help = any(cause.kind == "shifts" for cause in causes)
        causes.sort(key=lambda x: (hours_help and x.kind == "capacity", -round(x.gain, 3)))
        explained.append(LateOrder(order, causes or [Cause("trade_off", _TRADE_OFF, 0.0)]))
    return Explanation(state.now, explained, limiting)


def _orders(plan: Plan) -> _Orders:
    return {(order.order_id, order.due): order for order in plan.outlook.orders}


def _stations_passed(factory: Factory, state: State, plan: Plan) -> dict[str, set[str]]:
    """By order that has only lots of its own to wait for: the stations that none will visit."""
    passed: dict[str, set[str]] = {}
    to_start = {each.order_id for each in plan.releases}
    for lot in state.floor():
        if state.order_of(lot) and lot.order not in to_start:
            route = factory.product(lot.product).route[factory.step_index[lot.product][lot.step] :]
            stations = passed.setdefault(lot.order, set(factory.station_index))
            stations.difference_update(*(step.stations for step in route))
    return passed


def _causes(
    factory: Factory,
    order: OrderOutlook,
    unchanged: _Orders,
    tried: list[tuple[PossibleCause, _Orders]],
    least_lateness: Minutes,
) -> list[Cause]:
    key, inputs = (order.order_id, order.due), _with_components(factory, {order.product})
    before = min(unchanged.get(key, order), order, key=_lateness)
    noise = max(_NOISE * order.lateness * factory.has_chance, TICK)
    on_its_way = [
        (possible, orders)
        for possible, orders in tried
        if possible.products & inputs and (possible.cause.start or 0) < (order.ready or math.inf)
    ]
    causes: list[Cause] = []
    cheaper: dict[str | None, Minutes] = {}
    for possible, orders in on_its_way:
        after, station = orders.get(key, order), possible.cause.station
        if after.ready is None or _lateness(before) - after.lateness <= noise:
            continue
        gain = max(before.lateness - after.lateness, TICK)
        if possible.expense:
            if gain <= max(_WORTH_MORE * cheaper.get(station, 0), _SLIGHT * order.lateness):
                continue
            cheaper[station] = gain
        causes.append(possible.cause._replace(gain=gain))
    if not causes and _lateness(before) > max(least_lateness, 0) + noise:  # They act only together.
        remedies = {p.cause.station: p for p, _ in reversed(on_its_way) if p.expense}
        return [p.cause for p, _ in on_its_way if not p.expense or p in remedies.values()]
    return causes


def _lateness(order: OrderOutlook) -> Minutes:
    return math.inf if order.ready is None else order.lateness


def _lead_time(factory: Factory, state: State, order: OrderOutlook, soonest: Moment) -> Cause:
    inputs = map(factory.product, _with_components(factory, {order.product}))
    steps = [step for product in inputs for step in product.route]
    varies = any(step.cv or step.spread or step.transport_spread for step in steps)
    text = "it is overdue already" if order.due < state.now else "too little lead time"
    if (material := state.orders[order.order_id].order.not_before or 0) > state.now + TICK:
        text += f", as its material comes {format_moment(material, factory.zone)}"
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
