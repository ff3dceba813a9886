"""Plans random shops with no chance in them, and replays each plan on the simulator's fab.

    python -m benchmarks.certain_shops --shops 2000 [--job-shops]

The plan's ready times must be the fab's to the minute, and its releases must be in shift and have
their components. Where releasing everything at once is on time, the plan must be too, at no greater
cost. The tests run the first few of these shops.
"""

import math
from collections import Counter, defaultdict
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

import typer

from benchmarks.random_shops import RULES, random_job_shop, random_shop
from lotgate.factory.units import DAY
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.tables.events import table_events
from lotgate.tables.rows import FINISHED
from lotgate.wire.events import events_of
from lotgate.wire.plans import plan_message
from lotgate_sim.fab.observer import Observer
from lotgate_sim.policies.gate import Gate
from lotgate_sim.policies.service import follow_targets, starts_of
from lotgate_sim.result import Effort
from lotgate_sim.simulation import simulate


def state_of(shop):
    events = table_events(
        shop.start, shop.demand, shop.wip, shop.down, counts_pieces=shop.factory.counts_pieces
    )
    return apply(shop.factory, State(), events_of(events, shop.start))


class Replay(Observer):
    """A policy that makes the given starts, and notes when each order's last piece was finished."""

    def __init__(self, shop, starts, targets=None):
        self._starts, self._targets, self.released, self.ready = starts, targets, [], Counter()
        self._stock = defaultdict(list)
        """When each piece was finished: by product, or by product and order if it serves one."""
        for row in shop.wip:
            self._stock[row.product, row.order] += [0.0] * row.quantity * (row.step == FINISHED)
        result = simulate(shop, self, seed=1)
        self.cost = result.cost * shop.minutes
        self.on_time = result.on_time == 1

    @contextmanager
    def control(self, fab):
        self._fab, put = fab, fab.warehouse.put

        def noted(product, now, pieces, order):
            self._stock[product, order] += [now] * pieces
            put(product, now, pieces, order)

        fab.warehouse.put = noted
        fab.observers.insert(0, self)
        Gate(fab).follow(self._starts)
        if self._targets:
            follow_targets(fab, self._targets)
        yield Effort()

    def lot_released(self, lot):
        self.released.append((self._fab.env.now, lot.product))
        for part in self._fab.factory.product(lot.product).components:
            del self._stock[part.product, ""][: part.quantity * lot.pieces]

    def shipped(self, due, lots):
        for stock in (self._stock[due.row.product, due.order], self._stock[due.row.product, ""]):
            taken, stock[:lots] = stock[:lots], []
            self.ready[due.order] = max([self.ready[due.order], *taken])
            lots -= len(taken)


class Outcome(NamedTuple):
    faults: list[str]
    late: bool
    at_once_on_time: bool


def check(seed, solver="highs", rules=RULES, draw=random_shop):
    shop = draw(seed, rules)
    factory = shop.factory
    with closing(Planner(factory, opener(solver))) as planner:
        plan, _ = planner.plan(state_of(shop), Memory())
    last = max(max(each.due, each.ready or 0) for each in plan.outlook.orders)
    shop = replace(shop, minutes=shop.elapsed(last) + DAY)
    message = plan_message(plan, factory.name)
    starts, targets = starts_of(shop, message), message.targets
    played, faults = Replay(shop, starts, targets), []
    promised = {each.order_id: each.ready for each in plan.outlook.orders}
    for row in shop.demand:
        ready = promised.get(row.order) or math.inf
        if abs(ready - shop.start - played.ready.get(row.order, -math.inf)) > 0.5:
            faults.append(
                f"{row.order}: {ready - shop.start} against {played.ready.get(row.order)}"
            )
    planned = sorted((each.time, each.product) for each in starts for _ in range(each.lots))
    if planned != sorted((round(time, 6), product) for time, product in played.released):
        faults.append("a release waited for its components or its material")
    for each in plan.releases:
        calendar = factory.calendar_at(factory.product(each.product).route[0])
        if calendar and not calendar.working(each.time, each.time + 0.01, factory.zone):
            faults.append(f"{each} is off shift")

    starts = [each._replace(time=_first_chance(shop, each)) for each in starts]
    starts.sort(key=lambda start: (start.time, factory.product_index[start.product]))
    at_once = Replay(shop, starts, targets)
    if at_once.on_time and not played.on_time:
        faults.append("late, though everything at once is on time")
    if at_once.on_time and played.cost > at_once.cost + 1e-3:
        faults.append(f"costs {played.cost:.0f}, and everything at once {at_once.cost:.0f}")
    return Outcome(faults, not played.on_time, at_once.on_time)


def _first_chance(shop, start):
    """When its material is there, even off shift. But a first step that takes no time, or has
    alternatives, would let a lot pass a closed station. No plan may, so it waits for the shift."""
    factory, first = shop.factory, shop.factory.product(start.product).route[0]
    material = next((x.not_before for x in shop.demand if x.order == start.order), None)
    moment, calendar = material or shop.start, factory.calendar_at(first)
    if calendar and (first.alternatives or not first.takes_machine):
        moment = calendar.working(moment, moment + 30 * DAY, factory.zone)[0][0]
    return shop.elapsed(moment)


def main(shops: int = 2000, first: int = 0, job_shops: bool = False):
    outcomes = {}
    for seed in range(first, first + shops):
        outcomes[seed] = check(seed, draw=random_job_shop if job_shops else random_shop)
        for fault in outcomes[seed].faults:
            print(f"shop {seed}: {fault}", flush=True)
    compared = [each for each in outcomes.values() if each.at_once_on_time]
    print(
        f"{shops} shops, {sum(bool(each.faults) for each in outcomes.values())} with faults, "
        f"{sum(each.late for each in outcomes.values())} with a late order. "
        f"Everything at once is on time in {len(compared)}."
    )


if __name__ == "__main__":
    typer.run(main)
