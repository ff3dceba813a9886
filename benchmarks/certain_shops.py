"""Plans random shops with no chance in them, and replays each plan on the simulator's fab.

    python -m benchmarks.certain_shops --shops 2000

The plan's ready times must be the fab's to the minute, and its releases must be in shift and have
their components. Where releasing everything at once is on time, the plan must be too, at no greater
cost. The tests run the first few of these shops.
"""

import math
from collections import Counter, defaultdict
from contextlib import closing, contextmanager
from dataclasses import replace
from random import Random
from typing import NamedTuple

import typer

from lotgate.factory import parse_factory
from lotgate.factory.units import DAY, to_datetime
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.choice import opener
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.tables.events import table_events
from lotgate.tables.rows import FINISHED, DemandRow, DownRow, WipRow
from lotgate.wire.events import events_of
from lotgate.wire.plans import basic_plan_message
from lotgate_sim.fab.observer import Observer
from lotgate_sim.policies.gate import Gate, Start
from lotgate_sim.policies.service import follow_targets
from lotgate_sim.result import Effort
from lotgate_sim.scenario import A_MONDAY, Scenario
from lotgate_sim.simulation import simulate

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
SHIFTS = {
    "days": [{"days": WEEKDAYS, "start": "08:00", "end": "16:00"}],
    "split": [{"start": "06:00", "end": "12:00"}, {"start": "12:30", "end": "18:00"}],
    "nights": [{"days": WEEKDAYS, "start": "22:00", "end": "06:00"}],
}
RULES = ("fifo",) * 6 + ("setup", "spt", "spt+setup") + ("plan",) * 3


def random_step(random, name, stations):
    station = random.choice(stations)
    time = random.choice((0, 5, 12.5, 30, 30, 45, 60, 60, 90, 120, 240, 600))
    step = {"step": name, "station": station["name"], "time": time}
    if station["name"].startswith("oven"):
        most = random.randint(2, 5)
        step["time"] = random.choice((120, 240, 480))
        step["batch"] = {"min": random.choice((1, 1, 2)), "max": most}
        if random.random() < 0.6:
            step["batch"]["groups"] = random.sample(("hot", "warm"), random.randint(1, 2))
        if random.random() < 0.2:
            step["batch"]["product_max"] = 2
    if "min_run" in station and random.random() < 0.8:
        step |= {"setup": random.choice("abc"), "setup_time": random.choice((15, 60, 120))}
    if random.random() < 0.2:
        step["transport"] = random.choice((10, 60, 2 * DAY))
    if step["time"] and random.random() < 0.1:
        step["machine_time"] = step["time"] * random.choice((0.5, 1.5))
    return step


def random_factory(random, start, rules):
    stations = []
    for number in range(random.randint(1, 5)):
        kind = "oven" if random.random() < 0.25 else "m"
        station = {"name": f"{kind}{number}", "machines": random.choice((1, 1, 2, 3))}
        if random.random() < 0.55:
            station["calendar"] = random.choice(list(SHIFTS))
        if random.random() < 0.35:
            station["min_run"] = random.choice((1, 1, 3))
            station["setups"] = [{"from": "a", "to": "b", "time": 5}][: random.randint(0, 1)]
        stations.append(station)
    products = []
    for number in range(random.randint(1, 4)):
        route = [random_step(random, f"s{n}", stations) for n in range(random.randint(1, 5))]
        products.append({"name": f"p{number}", "route": route})
        if number and random.random() < 0.25:
            part = {"product": f"p{random.randrange(number)}", "lots": random.randint(1, 2)}
            products[-1]["components"] = [part]
    holidays = [to_datetime(start + random.randint(0, 12) * DAY).date() for _ in range(2)]
    return parse_factory(
        {
            "name": "certain",
            "timezone": random.choice(("UTC", "UTC", "Europe/Berlin")),
            "planning": {"clock": "events", "dispatch": random.choice(rules)},
            "costs": {"backorder": random.choice((2, 10, 50))},
            "stations": stations,
            "products": products,
            "calendars": [
                {"name": name, "shifts": shifts, "holidays": holidays[: random.randint(0, 2)]}
                for name, shifts in SHIFTS.items()
            ],
        }
    )


def random_shop(seed, rules):
    random = Random(seed)
    start = A_MONDAY + 80 * DAY + random.randrange(7 * 48) * 30  # Near a change of the clocks.
    factory = random_factory(random, start, rules)
    demand, wip, down = [], [], []
    for number in range(random.randint(1, 6)):
        name = random.choice(factory.products).name
        lead = factory.with_components(factory.calendar_times)[name]
        due = start + 30 * round((random.uniform(0.5, 6) * lead + random.uniform(0, 6) * DAY) / 30)
        demand.append(DemandRow(f"o{number}", name, due, random.randint(1, 5)))
    for number in range(random.choice((0, 0, 2, 6))):
        product = random.choice(factory.products)
        step = random.choice(product.route)
        remaining = random.choice((None, None, step.time / 2, step.time, 0))
        place = (FINISHED, None) if random.random() < 0.15 else (step.step, remaining)
        wip.append(WipRow(f"w{number}", product.name, *place))
    for station in factory.stations:
        if random.random() < 0.25:
            begins = start + random.choice((0, random.randrange(200) * 30))
            until = begins + random.choice((60, 480, 2 * DAY))
            machines = random.randint(1, station.machines)
            down.append(DownRow(station=station.name, machines=machines, start=begins, until=until))
    tables = {"wip": tuple(wip), "down": tuple(down), "dispatch": factory.planning.dispatch}
    return Scenario(factory, tuple(demand), DAY, start=start, **tables)


def state_of(shop):
    events = table_events(shop.start, shop.demand, shop.wip, shop.down)
    return apply(shop.factory, State(), events_of(events, shop.start))


class Replay(Observer):
    """A policy that makes the given starts, and notes when each order's last lot was finished."""

    def __init__(self, shop, starts, targets=None):
        self._starts, self._targets, self.released, self.ready = starts, targets, [], {}
        self._stock = defaultdict(list)
        for row in shop.wip:
            self._stock[row.product] += [0.0] * (row.step == FINISHED)
        self._finished = Counter()
        result = simulate(shop, self, seed=1)
        self.cost = result.cost * shop.minutes
        self.on_time = result.on_time == 1

    @contextmanager
    def control(self, fab):
        self._fab = fab
        fab.observers.insert(0, self)
        Gate(fab).follow(self._starts)
        if self._targets:
            follow_targets(fab, self._targets)
        yield Effort()

    def lot_released(self, lot):
        self.released.append((self._fab.env.now, lot.product))
        for part in self._fab.factory.product(lot.product).components:
            del self._stock[part.product][: part.lots]

    def lot_completed(self, lot):
        # A lot that an order was waiting for has shipped before this is called.
        if self._finished[lot.product]:
            self._finished[lot.product] -= 1
        else:
            self._stock[lot.product].append(self._fab.env.now)

    def shipped(self, due, lots):
        stock = self._stock[due.row.product]
        self._finished[due.row.product] += max(lots - len(stock), 0)
        self.ready[due.row.order] = stock[lots - 1] if lots <= len(stock) else self._fab.env.now
        del stock[:lots]


class Outcome(NamedTuple):
    faults: list[str]
    late: bool
    at_once_on_time: bool


def check(seed, solver="highs", rules=RULES):
    shop = random_shop(seed, rules)
    factory = shop.factory
    with closing(Planner(factory, opener(solver))) as planner:
        plan, _ = planner.plan(state_of(shop), Memory())
    last = max(max(each.due, each.ready or 0) for each in plan.outlook.orders)
    shop = replace(shop, minutes=shop.elapsed(last) + DAY)
    starts = [Start(shop.elapsed(each.time), each.product, each.lots) for each in plan.releases]
    targets = basic_plan_message(plan, factory.name).targets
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
        faults.append("an assembly waited for its components")
    for each in plan.releases:
        calendar = factory.calendar_of(
            factory.station(factory.product(each.product).route[0].station)
        )
        if calendar and not calendar.working(each.time, each.time + 0.01, factory.zone):
            faults.append(f"{each} is off shift")

    lots = Counter(product for _, product in planned)
    starts = [
        Start(_first_chance(shop, each), each.name, lots[each.name]) for each in factory.products
    ]
    at_once = Replay(shop, sorted(starts, key=lambda start: start.time), targets)
    if at_once.on_time and not played.on_time:
        faults.append("late, though everything at once is on time")
    if at_once.on_time and played.cost > at_once.cost + 1e-3:
        faults.append(f"costs {played.cost:.0f}, and everything at once {at_once.cost:.0f}")
    return Outcome(faults, not played.on_time, at_once.on_time)


def _first_chance(shop, product):
    """0, even off shift. But a first step that takes no time would let a lot pass a closed
    station, which no plan may do, so that lot waits for the shift."""
    factory, first = shop.factory, product.route[0]
    calendar = factory.calendar_of(factory.station(first.station))
    if first.time or not calendar:
        return 0
    return shop.elapsed(calendar.working(shop.start, shop.start + 30 * DAY, factory.zone)[0][0])


def main(shops: int = 2000, first: int = 0):
    outcomes = {}
    for seed in range(first, first + shops):
        outcomes[seed] = check(seed)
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
