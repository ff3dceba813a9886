"""Why orders are late. Each suspected cause is taken away in turn, and the plan made again."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes, Moment, format_duration
from lotgate.planning.bottlenecks import bottlenecks
from lotgate.planning.engine import Engine, Facts
from lotgate.planning.findings import Bottleneck, Cause, Explanation, LateOrder
from lotgate.planning.floor import Absence, Floor
from lotgate.planning.memory import Memory
from lotgate.planning.plan import OrderOutlook, Outlook
from lotgate.planning.planner import Planner
from lotgate.solvers.protocol import OpenSolver
from lotgate.state.state import State

_SUSPECTS = 8
"""How many stations are tried, for capacity and for downtime each."""
_PLENTY = 1_000_000


class _Suspect(NamedTuple):
    cause: Cause
    floor: Floor
    """As it would be without the cause."""
    products: set[str]
    """Those that it holds up directly."""


def explain(factory: Factory, state: State, memory: Memory, open_solver: OpenSolver) -> Explanation:
    with closing(Planner(factory, open_solver)) as planner:
        facts, stance, _ = planner.prepare(state, memory)
        engine = planner.engine
        solved = engine.solve(facts, stance)
        limiting = bottlenecks(engine, solved.posed, state.now)
        late = [order for order in solved.outlook.orders if order.lateness]
        if not late:
            return Explanation(state.now, [], limiting)

        def lateness(floor: Floor) -> dict[tuple[str, Moment], Minutes]:
            unfrozen = replace(stance, frozen=(), frozen_until=0.0) if floor is ideal else stance
            orders = engine.solve(facts._replace(floor=floor), unfrozen).outlook.orders
            return {(order.order_id, order.due): order.lateness for order in orders}

        plenty = [Absence(index, 0, math.inf, -_PLENTY) for index in range(len(factory.stations))]
        lots = [lot._replace(blocked_until=-math.inf, held=False) for lot in facts.floor.lots]
        ideal = Floor(lots, plenty)
        ranked = _by_pressure(factory, solved.outlook, limiting)
        suspects = [
            *_held_lots(factory, facts),
            *_downtimes(factory, facts, ranked, engine.model.layout.horizon),
            *_capacities(factory, facts, ranked, limiting),
        ]
        trials = [(suspect, lateness(suspect.floor)) for suspect in suspects]
        least = lateness(ideal)
        explained = [
            LateOrder(
                order, _causes(engine, state.now, order, trials, least[order.order_id, order.due])
            )
            for order in late
        ]
        return Explanation(state.now, explained, limiting)


def _causes(
    engine: Engine,
    now: Moment,
    order: OrderOutlook,
    trials: list[tuple[_Suspect, dict[tuple[str, Moment], Minutes]]],
    least: Minutes,
) -> list[Cause]:
    """`least` is the order's lateness with no holds, no downtime and machines in plenty."""
    causes = [
        suspect.cause._replace(gain=gain)
        for suspect, lateness in trials
        if (gain := order.lateness - lateness[order.order_id, order.due]) > TICK
    ]
    if not causes and order.lateness > least + TICK:  # They act only together.
        inputs = _with_components(engine.model.factory, order.product)
        causes = [suspect.cause for suspect, _ in trials if suspect.products & inputs]
    if least:
        if order.due < now:
            text = f"it was due {format_duration(now - order.due)} ago"
        else:
            text = f"too little lead time: it is due in {format_duration(order.due - now)}"
        soonest = format_duration(order.due + least - now)
        text += f", and even with free machines its lots need {soonest} more"
        causes.append(Cause("lead_time", text, min(least, order.lateness)))
    text = "an earlier finish would cost more than it saves, or is barred by the frozen window"
    return sorted(causes, key=lambda cause: -cause.gain) or [Cause("trade_off", text, 0.0)]


def _with_components(factory: Factory, product: str) -> set[str]:
    names = {product}
    for each in reversed(factory.components_first):
        if each.name in names:
            names |= {component.product for component in each.components}
    return names


def _visitors(factory: Factory, station: str) -> set[str]:
    return {p.name for p in factory.products if any(step.station == station for step in p.route)}


def _by_pressure(factory: Factory, outlook: Outlook, limiting: list[Bottleneck]) -> list[str]:
    """The stations that have a price or are full at some time, the dearest first."""
    worth = dict.fromkeys(factory.station_index, 0.0)
    for each in limiting:
        worth[each.station] += each.machine_hour_value * (each.end - each.start)
    full = {
        name: sum(used > there - 1e-6 for used, there in zip(busy, available, strict=True))
        for name, busy, available in outlook.stations
    }
    pressed = [name for name in worth if worth[name] or full[name]]
    return sorted(pressed, key=lambda name: (-worth[name], -full[name]))


def _held_lots(factory: Factory, facts: Facts) -> Iterator[_Suspect]:
    state, floor, _ = facts
    for index, product in enumerate(factory.products):
        held = [
            name
            for name, lot in zip(state.lots, floor.lots, strict=True)
            if lot.held and lot.product == index
        ]
        if held:
            lots = [
                lot._replace(blocked_until=-math.inf, held=False)
                if lot.held and lot.product == index
                else lot
                for lot in floor.lots
            ]
            shown = ", ".join(held[:5]) + (f" and {len(held) - 5} more" if len(held) > 5 else "")
            cause = Cause("held_lot", f"on hold: {shown}", 0.0, lots=tuple(held))
            yield _Suspect(cause, floor._replace(lots=lots), {product.name})


def _downtimes(
    factory: Factory, facts: Facts, ranked: list[str], horizon: Minutes
) -> Iterator[_Suspect]:
    state, floor, _ = facts
    away: dict[str, list[Absence]] = {name: [] for name in ranked}
    for absence in floor.absences:
        if absence.start < horizon:
            away.setdefault(factory.stations[absence.station].name, []).append(absence)
    for name, absences in [item for item in away.items() if item[1]][:_SUSPECTS]:
        start, end = max(min(a.start for a in absences), 0), max(a.end for a in absences)
        most = max(
            sum(b.machines for b in absences if b.start <= a.start < b.end) for a in absences[:100]
        )
        text = f"{most} of the {factory.station(name).machines} machines of {name} down"
        text += f" from {format_duration(start)} ahead" if start else ""
        text += (
            " with no return in sight" if end > horizon else f" until {format_duration(end)} ahead"
        )
        cause = Cause(
            "downtime", text, 0.0, name, (), state.now + start, state.now + min(end, horizon)
        )
        lots = [
            lot._replace(blocked_until=-math.inf)
            if not lot.held and factory.products[lot.product].route[lot.step].station == name
            else lot
            for lot in floor.lots
        ]
        others = [each for each in floor.absences if each.station != absences[0].station]
        yield _Suspect(cause, Floor(lots, others), _visitors(factory, name))


def _capacities(
    factory: Factory, facts: Facts, ranked: list[str], limiting: list[Bottleneck]
) -> Iterator[_Suspect]:
    state, floor, _ = facts
    for name in ranked[:_SUSPECTS]:
        text, start, end = f"{name} is full", None, None
        if stretches := [each for each in limiting if each.station == name]:
            _, start, end, _ = max(
                stretches, key=lambda s: s.machine_hour_value * (s.end - s.start)
            )
            text += (
                f" from {format_duration(start - state.now)}" if start > state.now else " from now"
            )
            text += f" until {format_duration(end - state.now)} ahead"
        more = math.ceil(factory.station(name).machines / 10)
        text += f"; tried with {more} more machine" + "s" * (more > 1)
        added = Absence(factory.station_index[name], 0, math.inf, -more)
        without = floor._replace(absences=[*floor.absences, added])
        yield _Suspect(
            Cause("capacity", text, 0.0, name, (), start, end), without, _visitors(factory, name)
        )
