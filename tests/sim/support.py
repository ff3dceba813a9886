"""Small factories, and a policy that releases exactly what a test says."""

from collections import Counter
from contextlib import contextmanager

from lotgate.factory.definition import parse_factory
from lotgate.tables.rows import DemandRow
from lotgate_sim.fab.observer import Observer
from lotgate_sim.paper.cases import paper_factory, steady_demand
from lotgate_sim.policies.gate import Gate, Start
from lotgate_sim.result import Effort
from lotgate_sim.scenario import A_MONDAY, Scenario
from lotgate_sim.simulation import simulate


def step(name="s", station="m", time=10, **keys):
    return {"step": name, "station": station, "time": time, **keys}


def factory(routes, *stations, components=None, **keys):
    """`routes` by product. A station that is not described has one sound machine."""
    described = {station["name"]: station for station in stations}
    names = dict.fromkeys(each["station"] for route in routes.values() for each in route)
    products = [
        {"name": name, "route": route, "components": (components or {}).get(name, [])}
        for name, route in routes.items()
    ]
    stations = [described.get(name, {"name": name}) for name in names]
    return parse_factory({"name": "test", "stations": stations, "products": products} | keys)


def order(product, due, lots=1, every=None, name=None, **keys):
    return DemandRow(name or f"{product}@{due}", product, A_MONDAY + due, lots, every, **keys)


def paper(minutes, warmup=0, **keys):
    return Scenario(paper_factory(), steady_demand(50, A_MONDAY), minutes, warmup, **keys)


def assembly_shop(minutes, warmup=0, **keys):
    """With yield, rework, a batch, a shared component, and demand for that component."""
    shop = factory(
        {
            "part": [
                step("cut", "saw", 20, cv=0.5, **{"yield": 0.9}),
                step("bake", "oven", 40, batch={"max": 4}),
            ],
            "big": [
                step("fit", "bench", 40, spread=10, **{"yield": 0.9}),
                step("test", "saw", 10, rework={"to": "fit", "share": 0.1}),
            ],
            "small": [step("fit", "bench", 25)],
        },
        {"name": "saw", "machines": 2, "mtbf": 2000, "mttr": 100},
        components={"big": [{"product": "part", "lots": 2}], "small": [{"product": "part"}]},
        planning={"period": 60, "horizon": 1200},
    )
    demand = order("big", 600, 2, 300), order("small", 500, 1, 100), order("part", 700, 2, 400)
    return Scenario(shop, demand, minutes, warmup, **keys)


def job_shop(minutes, **keys):
    """In pieces, with scrap, an alternative, outside work, a component and late material."""
    turn = step("turn", "lathe", 30, time_per_piece=2, **{"yield": 0.9})
    shaft = [turn | {"alternatives": [{"station": "old"}]}, {"step": "harden", "time": 200}]
    products = [
        {"name": "shaft", "route": shaft, "lot_size": 25},
        {"name": "pin", "route": [step("cut", "old", 10, time_per_piece=0.2, **{"yield": 0.8})]},
        {
            "name": "hinge",
            "route": [step("fit", "bench", 15, time_per_piece=1, cv=0.3)],
            "components": [{"product": "pin", "pieces": 2}],
        },
    ]
    stations = [{"name": "lathe", "mtbf": 900, "mttr": 60}, {"name": "old"}, {"name": "bench"}]
    planning = {"period": 120, "horizon": 2400, "review_interval": 240}
    shop = factory({}, unit="pieces", products=products, planning=planning, stations=stations)
    demand = [order(("shaft", "hinge")[n % 2], 600 + 150 * n, 5 + 17 * n % 40) for n in range(12)]
    demand[4] = demand[4]._replace(not_before=A_MONDAY + 1000)
    demand[5] = demand[5]._replace(shipped=4)
    return Scenario(shop, tuple(demand), minutes, **keys)


class Script:
    def __init__(self, *starts):
        self.starts = [Start(*each) for each in starts]

    @contextmanager
    def control(self, fab):
        Gate(fab).follow(self.starts)
        yield Effort()


class Log(Observer):
    """Lists of (time, what), and the pieces by product that were started and scrapped."""

    def watch(self, fab):
        self.fab = fab
        self.released, self.completed, self.shipments, self.failures = [], [], [], []
        self.started, self.scrapped = Counter(), Counter()
        fab.observers.append(self)

    @property
    def now(self):
        return round(self.fab.env.now, 4)

    def lot_released(self, lot):
        self.released.append((self.now, lot.product))
        self.started[lot.product] += lot.pieces

    def lot_scrapped(self, lot):
        self.scrapped[lot.product] += lot.pieces

    def pieces_scrapped(self, lot, pieces):
        self.scrapped[lot.product] += pieces

    def assert_every_piece_is_somewhere(self):
        found = self.scrapped + Counter(self.fab.warehouse.stock)
        for lot in self.fab.lots.values():
            found[lot.product] += lot.pieces
        for due in self.fab.warehouse.dues:
            found[due.row.product] += due.shipped
        for product in self.fab.factory.products:
            for part in product.components:
                found[part.product] += part.quantity * self.started[product.name]
        assert found == self.started

    def lot_completed(self, lot):
        self.completed.append((self.now, lot.product))

    def shipped(self, due, lots):
        self.shipments.append((self.now, due.row.order, lots))

    def machine_down(self, machine, back):
        self.failures.append((self.now, machine.station.spec.name, machine.name, back))


def logged(scenario, policy, seed=1):
    log = Log()
    log.result = simulate(scenario, policy, seed, log.watch)
    return log


def completions(definition, *starts, minutes=5000, demand=(), **keys):
    return logged(Scenario(definition, demand, minutes, **keys), Script(*starts)).completed


def times(events):
    return [event[0] for event in events]
