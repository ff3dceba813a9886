"""What-if: plans for a copy of the state, with and without a change."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.more_time import MoreTime
from lotgate.factory.units import DAY, TICK, Moment
from lotgate.planning.analysis.changes import MOST_MACHINES, with_machines, with_more_time
from lotgate.planning.analysis.findings import LatenessChange, ReleaseChange, ScenarioResult
from lotgate.planning.analysis.fitting import fitted_in
from lotgate.planning.analysis.promise import promise_time
from lotgate.planning.analysis.trials import Trials, edited
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Plan
from lotgate.planning.planner import Planner
from lotgate.solvers.protocol import OpenSolver
from lotgate.state import checks
from lotgate.state.apply import apply
from lotgate.state.events import Event
from lotgate.state.redefinition import under_definition
from lotgate.state.state import State


def evaluate(
    factory: Factory,
    state: State,
    memory: Memory,
    open_solver: OpenSolver,
    events: Sequence[Event],
    extra_machines: Mapping[str, int],
    promise: tuple[str, int] | None,
    more_time: Sequence[MoreTime] = (),
) -> ScenarioResult:
    """Plans with and without the changes, and dates a `promise` of a product and a quantity.

    Raises `InputError` before anything is built.
    """
    changed_factory = _with_time(_with_machines(factory, extra_machines), more_time)
    changed = apply(changed_factory, under_definition(changed_factory, state), events)
    if promise:
        checks.product(factory, promise[0], "promise.product")
        checks.count("promise.lots", promise[1], 1, MAX_QUANTITY)
    with closing(Planner(factory, open_solver)) as planner:
        trials = Trials(planner, state.replace(now=changed.now), memory)
        baseline = scenario = trials.unchanged
        changed_factory = _with_time(_with_machines(trials.factory, extra_machines), more_time)
        if events or extra_machines or more_time:
            scenario = trials.plan(changed, changed_factory)
        date = None
        if promise and factory.counts_pieces:
            date = fitted_in(trials.believed, changed, trials.first.memory, scenario, *promise)
        elif promise:
            date = promise_time(trials, changed_factory, changed, scenario, *promise)
    return ScenarioResult(
        baseline=baseline,
        scenario=scenario,
        cost_change=scenario.solve.objective - baseline.solve.objective,
        release_changes=_release_changes(baseline, scenario),
        lateness_changes=_lateness_changes(baseline, scenario),
        promise_time=date,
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


def _with_time(factory: Factory, more_time: Sequence[MoreTime]) -> Factory:
    for more in more_time:
        field = "extra_shifts" if more.overtime is None else "overtime"
        if more.station not in factory.station_index:
            raise InputError.at(field, unknown("station", more.station, factory.station_index))
        if not factory.station(more.station).calendar:
            raise InputError.at(field, f"{more.station!r} works around the clock already")
        if more.overtime is not None and not 1 <= more.overtime <= DAY:
            raise InputError.at(field, "must be from a minute to 24 h")
        factory = edited(factory, with_more_time(factory, more))
    return factory


def _release_changes(baseline: Plan, scenario: Plan) -> list[ReleaseChange]:
    lots: Counter[tuple[Moment, str]] = Counter()
    for sign, plan in ((-1, baseline), (1, scenario)):
        for release in plan.releases:
            lots[release.time, release.product] += sign * (release.pieces or release.lots)
    return [ReleaseChange(product, time, n) for (time, product), n in sorted(lots.items()) if n]


def _lateness_changes(baseline: Plan, scenario: Plan) -> list[LatenessChange]:
    before, after = (
        {(each.due, each.order_id, each.product): each.lateness for each in plan.outlook.orders}
        for plan in (baseline, scenario)
    )
    changes = []
    for key in sorted(before.keys() | after.keys()):
        due, order_id, product = key
        if abs(before.get(key, 0) - after.get(key, 0)) > TICK:
            changes.append(LatenessChange(order_id, product, due, before.get(key), after.get(key)))
    return changes
