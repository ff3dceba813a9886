"""What-if: plans for a copy of the state, with and without a change."""

import uuid
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from lotgate.factory.definition import Factory, parse_factory
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.units import TICK, Moment
from lotgate.planning.findings import LatenessChange, ReleaseChange, ScenarioResult
from lotgate.planning.memory import Memory
from lotgate.planning.plan import OrderOutlook, Plan
from lotgate.planning.planner import Planner
from lotgate.solvers.protocol import OpenSolver
from lotgate.state import checks
from lotgate.state.apply import apply
from lotgate.state.events import Event, Order
from lotgate.state.limits import MAX_QUANTITY
from lotgate.state.refit import refit
from lotgate.state.state import OpenOrder, State


def evaluate(
    factory: Factory,
    state: State,
    memory: Memory,
    open_solver: OpenSolver,
    events: Sequence[Event],
    extra_machines: Mapping[str, int],
    promise: tuple[str, int] | None,
) -> ScenarioResult:
    """`promise` is a product and a number of lots. Raises `InputError` before anything is built."""
    changed_factory = _with_machines(factory, extra_machines)
    changed = apply(changed_factory, refit(changed_factory, state), events)
    if promise:
        checks.product(factory, promise[0], "promise.product")
        checks.count("promise.lots", promise[1], 1, MAX_QUANTITY)
    with closing(Planner(factory, open_solver)) as planner:
        baseline, _ = planner.plan(replace(state, now=changed.now), memory)
        if extra_machines:
            planner.update(changed_factory)
        scenario, _ = planner.plan(changed, memory)
        promise_time = _promise(planner, changed, memory, scenario, *promise) if promise else None
    return ScenarioResult(
        baseline,
        scenario,
        scenario.solve.objective - baseline.solve.objective,
        _release_changes(baseline, scenario),
        _lateness_changes(baseline, scenario),
        promise_time,
    )


def _with_machines(factory: Factory, extra: Mapping[str, int]) -> Factory:
    if not extra:
        return factory
    data = factory.model_dump(exclude_unset=True)
    for name, more in extra.items():
        if name not in factory.station_index:
            raise InputError.at("extra_machines", unknown("station", name, factory.station_index))
        machines = factory.station(name).machines
        checks.count(f"extra_machines[{name!r}]", more, 1 - machines, 10_000 - machines)
        data["stations"][factory.station_index[name]]["machines"] = machines + more
    return parse_factory(data)


def _release_changes(baseline: Plan, scenario: Plan) -> list[ReleaseChange]:
    lots: Counter[tuple[Moment, str]] = Counter()
    for sign, plan in ((-1, baseline), (1, scenario)):
        for release in plan.releases:
            lots[release.time, release.product] += sign * release.lots
    return [ReleaseChange(product, time, n) for (time, product), n in sorted(lots.items()) if n]


def _lateness_changes(baseline: Plan, scenario: Plan) -> list[LatenessChange]:
    before, after = (
        {
            (order.due, order.order_id, order.product): order.lateness
            for order in plan.outlook.orders
        }
        for plan in (baseline, scenario)
    )
    return [
        LatenessChange(key[1], key[2], key[0], before.get(key), after.get(key))
        for key in sorted(before.keys() | after.keys())
        if abs(before.get(key, 0) - after.get(key, 0)) > TICK
    ]


def _promise(
    planner: Planner, state: State, memory: Memory, without: Plan, product: str, lots: int
) -> Moment | None:
    """The first period point at which the order is on time and costs no other order its date."""
    name = uuid.uuid4().hex
    facts, stance, _ = planner.prepare(state, memory)
    late, lateness = _late(without.outlook.orders)

    def fits(due: Moment) -> bool:
        orders = state.orders | {name: OpenOrder(Order(name, product, due, lots), 0, state.now)}
        trial = planner.engine.facts(replace(state, orders=orders))
        then_late, then_lateness = _late(planner.engine.solve(trial, stance).outlook.orders)
        return then_late <= late and then_lateness <= lateness + TICK

    dates: list[Moment] = (facts.state.now + planner.engine.model.layout.points[:-1]).tolist()
    first = bisect_left(dates, True, key=fits)
    return dates[first] if first < len(dates) else None


def _late(orders: list[OrderOutlook]) -> tuple[set[tuple[str, Moment]], float]:
    """The orders that are late or not ready within the horizon, and their lot-minutes late."""
    late = {
        (order.order_id, order.due) for order in orders if order.lateness or order.ready is None
    }
    return late, sum(order.lateness * order.lots for order in orders)
