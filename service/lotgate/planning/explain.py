"""Why orders are late. Each suspected cause is taken away in turn, and the plan made again."""

from contextlib import closing
from dataclasses import replace
from typing import TypeAlias

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes, Moment, format_moment
from lotgate.planning.bottlenecks import bottlenecks
from lotgate.planning.findings import Cause, Explanation, LateOrder
from lotgate.planning.floor import Floor
from lotgate.planning.memory import Memory
from lotgate.planning.plan import OrderOutlook
from lotgate.planning.planner import Planner
from lotgate.planning.suspects import Suspect, suspects, unhindered
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State

_Lateness: TypeAlias = dict[tuple[str, Moment], Minutes]
"""By order id and due time."""
_TRADE_OFF = "finishing sooner would cost more than it saves, or the frozen window bars it"


def explain(factory: Factory, state: State, memory: Memory, open_solver: OpenSolver) -> Explanation:
    with closing(Planner(factory, open_solver)) as planner:
        facts, stance, _ = planner.prepare(state, memory)
        engine = planner.engine
        posed, _, outlook = engine.solve(facts, stance)
        limiting = bottlenecks(engine, posed, state.now)
        late = [order for order in outlook.orders if order.lateness]
        if not late:
            return Explanation(state.now, [], limiting)

        def lateness(floor: Floor) -> _Lateness:
            orders = engine.solve(facts._replace(floor=floor), stance).outlook.orders
            return {(order.order_id, order.due): order.lateness for order in orders}

        found = suspects(factory, facts, outlook, limiting, engine.model.layout.horizon)
        trials = [(suspect, lateness(suspect.without)) for suspect in found]
        stance = replace(stance, frozen=(), frozen_until=0.0)
        least = lateness(unhindered(factory, facts.floor))
    explained = [
        LateOrder(order, _causes(factory, state.now, order, trials, least)) for order in late
    ]
    return Explanation(state.now, explained, limiting)


def _causes(
    factory: Factory,
    now: Moment,
    order: OrderOutlook,
    trials: list[tuple[Suspect, _Lateness]],
    least: _Lateness,
) -> list[Cause]:
    key = order.order_id, order.due
    causes = [
        suspect.cause._replace(gain=gain)
        for suspect, lateness in trials
        if (gain := order.lateness - lateness[key]) > TICK
    ]
    if not causes and order.lateness > least[key] + TICK:  # They act only together.
        inputs = _with_components(factory, order.product)
        causes = [suspect.cause for suspect, _ in trials if suspect.products & inputs]
    if least[key]:
        soonest = format_moment(order.due + least[key], factory.zone)
        text = "it is overdue already" if order.due < now else "too little lead time"
        text += f": even with free machines it is ready no sooner than {soonest}"
        causes.append(Cause("lead_time", text, min(least[key], order.lateness)))
    return sorted(causes, key=lambda cause: -cause.gain) or [Cause("trade_off", _TRADE_OFF, 0.0)]


def _with_components(factory: Factory, product: str) -> set[str]:
    names = {product}
    for each in reversed(factory.components_first):
        if each.name in names:
            names |= {component.product for component in each.components}
    return names
