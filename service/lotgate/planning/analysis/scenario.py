"""What-if: plans for a copy of the state, with and without a change."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.units import TICK, Moment
from lotgate.planning.analysis.changes import MOST_MACHINES, with_machines
from lotgate.planning.analysis.findings import LatenessChange, ReleaseChange, ScenarioResult
from lotgate.planning.analysis.promise import promise_time
from lotgate.planning.analysis.trials import Trials, edited
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Plan
from lotgate.planning.planner import Planner
from lotgate.solvers.protocol import OpenSolver
from lotgate.state import checks
from lotgate.state.apply import apply
from lotgate.state.events import Event
from lotgate.state.limits import MAX_QUANTITY
from lotgate.state.refit import refit
from lotgate.state.state import State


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
        trials = Trials(planner, replace(state, now=changed.now), memory)
        baseline = scenario = trials.unchanged
        changed_factory = _with_machines(trials.factory, extra_machines)
        if events or extra_machines:
            scenario = trials.plan(changed, changed_factory)
        date = (
            promise_time(trials, changed_factory, changed, scenario, *promise) if promise else None
        )
    return ScenarioResult(
        baseline,
        scenario,
        scenario.solve.objective - baseline.solve.objective,
        _release_changes(baseline, scenario),
        _lateness_changes(baseline, scenario),
        date,
    )


def _with_machines(factory: Factory, extra: Mapping[str, int]) -> Factory:
    if not extra:
        return factory
    for name, more in extra.items():
        if name not in factory.station_index:
            raise InputError.at("extra_machines", unknown("station", name, factory.station_index))
        machines = factory.station(name).machines
        checks.count(f"extra_machines[{name!r}]", more, 1 - machines, MOST_MACHINES - machines)
    return edited(factory, with_machines(extra))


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
