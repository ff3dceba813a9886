"""Small factories, and a policy that releases exactly what a test says."""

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
    return parse_factory({"name": "test", "stations": stations, "products": products, **keys})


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


class Script:
    def __init__(self, *starts):
        self.starts = [Start(*each) for each in starts]

    @contextmanager
    def control(self, fab):
        Gate(fab).follow(self.starts)
        yield Effort()


class Log(Observer):
    """Lists of (time, what)."""

    def watch(self, fab):
        self.fab = fab
        self.released, self.completed, self.shipments, self.failures = [], [], [], []
        fab.observers.append(self)

    @property
    def now(self):
        return round(self.fab.env.now, 4)

    def lot_released(self, lot):
        self.released.append((self.now, lot.product))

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
