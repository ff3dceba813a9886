"""Random factories against an independent checker, and long-lived models against fresh ones."""

import random
from collections import Counter
from contextlib import closing

import pytest

from lotgate.factory import InputError
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state import events
from lotgate.state.state import State
from tests.planning.checker import replay
from tests.planning.support import NOW, factory, order, snapshot, state_of, step


def random_case(rng):
    minutes = {f"m{n}": rng.choice([4, 6, 7, 10, 15]) for n in range(rng.randint(1, 3))}
    routes = {
        f"p{n}": rng.choices(list(minutes.items()), k=rng.randint(1, 4))
        for n in range(rng.randint(1, 3))
    }
    machines = {name: rng.randint(1, 3) for route in routes.values() for name, _ in route}
    lots = []
    for product in rng.choices(list(routes), k=rng.randint(0, 5)):
        place = rng.randrange(len(routes[product]))
        in_process = place == 0 or rng.random() < 0.5
        lots.append(
            (product, place, rng.randint(1, routes[product][place][1]) if in_process else None)
        )
    period = rng.choice([5, 8, 10])
    return {
        "routes": routes,
        "machines": machines,
        "period": period,
        "horizon": 120,
        "holding": rng.choice([1, 3]),
        "backorder": rng.choice([2, 10, 50]),
        "lots": lots,
        "down": [(name, rng.randint(1, 50)) for name in machines if rng.random() < 0.4],
        "orders": [
            (rng.choice(list(routes)), rng.randint(-10, 120), rng.randint(1, 4))
            for _ in range(rng.randint(1, 6))
        ],
    }


def definition_of(case, **planning):
    return factory(
        {
            name: [step(str(place), *each) for place, each in enumerate(route)]
            for name, route in case["routes"].items()
        },
        {name: {"machines": count, "mttr": 25} for name, count in case["machines"].items()},
        costs={key: case[key] for key in ("holding", "backorder")},
        **{key: case[key] for key in ("period", "horizon")},
        **planning,
    )


def solve(case, solver):
    definition = definition_of(case)
    lots = [(f"L{n}", of, str(place), left) for n, (of, place, left) in enumerate(case["lots"])]
    state = state_of(
        definition,
        snapshot(*lots),
        *(order(f"o{n}", due, count, of) for n, (of, due, count) in enumerate(case["orders"])),
        *(events.MachineDown(name, "1", NOW + until) for name, until in case["down"]),
    )
    with closing(Planner(definition, opener(solver))) as planner:
        worked, model = planner.plan_in_detail(state, Memory()), planner.warm.model
    plan, values = worked.plan, worked.solved.result.values
    starts = {
        name: [
            {slot * minutes: int(lots) for slot, lots in enumerate(values[columns]) if lots}
            for (_, minutes), columns in zip(route, model.starts.columns[index], strict=True)
        ]
        for index, (name, route) in enumerate(case["routes"].items())
    }
    return plan, starts


@pytest.mark.parametrize("seed", range(25))
def test_an_independent_replay_confirms_precedence_capacity_and_cost(solver, seed):
    case = random_case(random.Random(seed))
    plan, starts = solve(case, solver)
    assert replay(case, starts) == pytest.approx(plan.solve.objective, abs=1e-4)
    for name in case["routes"]:
        released = Counter()
        for each in plan.releases:
            if each.product == name:
                released[round(each.time - NOW)] += each.lots
        assert released == starts[name][0]
        wanted = sum(lots for of, _, lots in case["orders"] if of == name)
        assert sum(released.values()) <= max(
            wanted - sum(lot[0] == name for lot in case["lots"]), 0
        )
    assert (plan.solve.status == "within_gap") == (plan.solve.gap <= 0.05 + 1e-4)


@pytest.mark.parametrize(
    ("starts", "complaint"),
    [
        ([{0: 1}, {0: 1}], "before it has arrived"),
        ([{0: 1, 10: 1}, {10: 1, 20: 1}], "over capacity"),
        ([{5: 1}, {}], "off its step's grid"),
    ],
)
def test_the_checker_refuses_wrong_plans(starts, complaint):
    case = random_case(random.Random(0)) | {"lots": [], "down": [], "orders": []}
    machines = 1 if complaint == "over capacity" else 2
    case |= {"routes": {"p": [("m", 10), ("m", 10)]}, "machines": {"m": machines}}
    with pytest.raises(AssertionError, match=complaint):
        replay(case, {"p": starts})


def random_fact(rng, case, now):
    product, station = rng.choice(list(case["routes"])), rng.choice(list(case["machines"]))
    lot, name = f"{product}-{rng.randrange(5)}", f"{product}-o{rng.randrange(3)}"
    place, machine = str(rng.randrange(len(case["routes"][product]))), str(rng.randrange(2))
    soon = NOW + now + rng.uniform(0, 100)
    return rng.choice(
        [
            order(name, soon - NOW, rng.randint(1, 4), product, priority=rng.randrange(2)),
            order(name, soon - NOW, 1, product, every=rng.uniform(20, 60)),
            events.DemandUpdate((), (name,)),
            events.Shipment(name, 1),
            events.MachineDown(station, machine, rng.choice([None, soon])),
            events.MachineUp(station, machine),
            events.MaintenanceScheduled("pm", station, 1, soon, soon + 30),
            events.MaintenanceCancelled("pm"),
            events.LotReleased(lot, product),
            events.LotMoved(lot, product, place, rng.choice([None, 3.0])),
            events.LotHeld(lot, rng.choice([None, soon])),
            events.LotFreed(lot),
            events.LotScrapped(lot),
            events.LotCompleted(lot, product),
            snapshot((lot, product, place), **{product: rng.randrange(3)}),
        ]
    )


@pytest.mark.parametrize(
    "model",
    [
        {"policy": "pstpt", "gap": 0},
        {"policy": "lags"},
        {"policy": "adaptive", "frozen_window": 20},
        {"policy": "adaptive", "formulation": "aggregated"},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_long_lived_model_has_the_optimum_of_a_fresh_one(solver, model, seed):
    rng = random.Random(seed)
    case = random_case(rng)
    definition = definition_of(case, **model)
    state, memory, now = State(), Memory(), 0.0
    with closing(Planner(definition, opener(solver))) as long_lived:
        for turn in range(40):
            now += rng.uniform(0, 6)
            try:
                state = state_of(definition, random_fact(rng, case, now), at=now, after=state)
            except InputError:
                continue
            before, (plan, memory) = memory, long_lived.plan(state, memory)
            if turn % 4 == 3:
                with closing(Planner(definition, opener(solver))) as planner:
                    fresh, _ = planner.plan(state, before)
                assert plan.solve.lp_bound == pytest.approx(
                    fresh.solve.lp_bound, rel=1e-6, abs=1e-4
                )
                assert plan.solve.objective == pytest.approx(
                    fresh.solve.objective, rel=1e-6, abs=1e-4
                )
        assert not long_lived.warm.rebuilds
