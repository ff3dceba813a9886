"""Every valid factory gets a sound plan, an explanation and a promise, however odd it is."""

import math
import random
from contextlib import closing

import pytest

from lotgate.factory import InputError, parse_factory
from lotgate.planning.analysis.explain import explain
from lotgate.planning.analysis.scenario import evaluate
from lotgate.planning.memory import Memory
from lotgate.planning.parameters import MENDING
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state import events
from lotgate.twin import play
from tests.planning.support import NOW, order, snapshot, state_of

STEP_FEATURES = [
    {"cv": 2},
    {"yield": 0.3},
    {"sampling": 0.1},
    {"transport": 15},
    {"batch": {"min": 2, "max": 5}},
    {"setup": "red", "setup_time": 9},
    {"machine_time": 0},
    {"rework": {"to": "0", "share": 0.9}},
]
STATION_FEATURES = [
    {"mtbf": 5, "mttr": 5000},
    {"mtbf": 900, "mttr": 30, "mttr_spread": 0},
    {"calendar": "rare"},
    {"maintenance": [{"every": 100, "duration": 90}, {"every_lots": 2, "duration": 5}]},
]


@pytest.fixture(autouse=True)
def short_plays(monkeypatch):
    """A plan must be sound on any budget, and these factories would use up the usual ones."""
    for name in ("first_plan", "news", "forecast"):
        monkeypatch.setitem(vars(MENDING), name, 50_000)
    monkeypatch.setattr(play, "_LEAST_BUDGET", 50_000)
    monkeypatch.setattr(play, "_MOST_BUDGET", 200_000)


def some(rng, features, chance):
    return {k: v for each in features if rng.random() < chance for k, v in each.items()}


def odd_factory(rng):
    times, chance = rng.sample([0, 0.001, 1, 7, 30, 300], 2), rng.choice([0, 0.1, 0.4])
    products = [
        {
            "name": f"p{n}",
            "route": [
                {"step": str(place), "station": f"m{at}", "time": times[at]}
                | some(rng, STEP_FEATURES, chance)
                for place, at in enumerate(rng.choices([0, 1], k=rng.randint(1, 3)))
            ],
        }
        | some(rng, [{"buffer": 2.5}, {"buffer_time": 1e5}], 0.15)
        | some(rng, [{"components": [{"product": "p0", "lots": 2}]}], 0.5 * bool(n))
        for n in range(rng.randint(1, 3))
    ]
    planning = {"period": rng.choice([60, 500]), "horizon": rng.choice([1000, 2000])}
    planning |= {"policy": rng.choice(["adaptive", "adaptive", "pstpt", "lags"]), "clock": "events"}
    return parse_factory(
        {
            "name": "odd",
            "planning": planning | some(rng, [{"frozen_window": 200}], 0.3) | {"gap": 1},
            "costs": {"backorder": rng.choice([0.001, 1, 50, 1e5])},
            "stations": [
                {"name": f"m{n}", "machines": rng.choice([1, 2, 500])}
                | some(rng, STATION_FEATURES, chance)
                for n in range(3)
            ],
            "products": products,
            "calendars": [
                {"name": "rare", "shifts": [{"days": ["wed"], "start": "23:00", "end": "01:00"}]}
            ],
        }
    )


def odd_facts(rng, definition, now):
    product = rng.choice(definition.products)
    lots = [
        (
            f"L{n}",
            each.name,
            rng.choice(each.route).step,
            rng.choice([None, 0, 1e4]),
            n == 3,
            None,
            "1",
        )
        for n, each in enumerate(rng.choices(definition.products, k=rng.randint(0, 6)))
    ]
    due, count = now + rng.choice([-1e5, 0, 700, 1e7]), rng.choice([1, 9, 10**6])
    keys = {"every": rng.choice([None, 150]), "priority": rng.randrange(3)}
    return [
        order(f"o{now}", due, count, product.name, **keys),
        *rng.sample(
            [
                snapshot(*lots, **{product.name: rng.choice([0, 50])}),
                events.MachineDown(f"m{rng.randrange(3)}", "1"),
                events.MaintenanceScheduled("pm", "m0", 1, NOW, NOW + now + 300),
                events.LotReleased(f"R{now}", product.name),
                events.Shipment(f"o{now}", 1),
            ],
            rng.randint(0, 3),
        ),
    ]


SEEDS = [*range(24), 68]
"""At 68 an old basis makes HiGHS see no solution."""


@pytest.mark.parametrize(
    "seed", [pytest.param(x, marks=[pytest.mark.slow] * (x in (6, 12))) for x in SEEDS]
)
def test_an_odd_factory_is_planned(seed):
    rng = random.Random(seed)
    while True:
        try:
            definition = odd_factory(rng)
            break
        except InputError:  # Such as a route that is longer than the horizon.
            continue
    state, memory, now = None, Memory(), 0
    with closing(Planner(definition, opener("auto" if seed % 2 else "highs"))) as planner:
        for _ in range(4):
            now += rng.choice([1, 90, 1e6])
            state = state_of(definition, *odd_facts(rng, definition, now), at=now, after=state)
            plan, memory = planner.plan(state, memory)
            memory = Memory.model_validate_json(memory.model_dump_json())
            assert 0 <= plan.solve.objective < math.inf
            assert all(each.lots > 0 and 0 < each.time < math.inf for each in plan.releases)
            assert all(0 <= each.lateness < math.inf for each in plan.outlook.orders)
            assert all(math.isfinite(each.time + each.lots) for each in plan.buffers)
    if seed % 3 == 0:
        assert all(
            late.causes for late in explain(definition, state, memory, opener("highs")).late_orders
        )
        promise = evaluate(
            definition, state, memory, opener("highs"), [], {}, ("p0", 1)
        ).promise_time
        assert promise is None or promise >= state.now
