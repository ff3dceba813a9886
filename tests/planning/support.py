"""Small factories and states, with times in minutes after NOW."""

from contextlib import closing

from lotgate.factory import parse_factory
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.apply import apply
from lotgate.state.events import DemandUpdate, Event, Lot, Order, WipSnapshot
from lotgate.state.state import State

NOW = 29_000_000.0


def step(name, station, time, **keys):
    return {"step": name, "station": station, "time": time, **keys}


def factory(routes, stations=None, *, costs=None, components=None, buffers=None, **planning):
    """`routes` maps products to steps. Stations left out have one machine that never fails."""
    names = dict.fromkeys(each["station"] for route in routes.values() for each in route)
    return parse_factory(
        {
            "name": "test",
            "planning": {"period": 10, "horizon": 200, "policy": "pstpt", "clock": "events"}
            | planning,
            "costs": costs or {},
            "stations": [{"name": name, **(stations or {}).get(name, {})} for name in names],
            "products": [
                {"name": name, "route": route, **(buffers or {}).get(name, {})}
                | {"components": (components or {}).get(name, [])}
                for name, route in routes.items()
            ],
        }
    )


def one_machine(**keys):
    """10 min a lot."""
    return factory({"p": [step("a", "m", 10)]}, **keys)


def two_machines(**keys):
    """10 min on each, one after the other."""
    return factory({"p": [step("a", "m", 10), step("b", "n", 10)]}, **keys)


def order(name, due, lots, product="p", **keys):
    return DemandUpdate((Order(name, product, NOW + due, lots, **keys),))


def snapshot(*lots, **stock):
    return WipSnapshot(tuple(Lot(*lot) for lot in lots), stock)


def state_of(definition, *facts, at=0, after=None):
    return apply(definition, after or State(), [Event(NOW + at, fact) for fact in facts])


def plan_of(definition, state, solver="highs", memory=None):
    with closing(Planner(definition, opener(solver))) as planner:
        return planner.plan(state, memory or Memory())[0]


def release_times(plan, product="p"):
    """One per lot."""
    return [
        round(each.time - NOW, 3)
        for each in plan.releases
        for _ in range(each.lots)
        if each.product == product
    ]


def lateness(plan):
    return {each.order_id: round(each.lateness, 3) for each in plan.outlook.orders}
