"""Which lot each machine runs when, from one play of a plan's releases at mean times."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.planning.analysis.findings import Run
from lotgate.planning.inputs.facts import FactReader
from lotgate.planning.learning.corrections import corrected, corrections
from lotgate.planning.learning.lessons import learned_from
from lotgate.planning.memory import Memory
from lotgate.planning.mending.lots import Lots
from lotgate.planning.mending.scope import Scope
from lotgate.planning.mending.work import Work
from lotgate.planning.plan import Release
from lotgate.planning.results.publishing import order_ids
from lotgate.planning.results.stage import Stage
from lotgate.solvers.protocol import Floats
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint

MOST_RUNS = 20_000


def schedule(
    factory: Factory, state: State, memory: Memory, releases: Sequence[Release]
) -> list[Run]:
    """The first runs, by their start. No machine fails that is not down already."""
    factory = corrected(factory, corrections(factory, state, memory.corrections))
    blueprint = Blueprint(factory)
    learned = learned_from(blueprint, memory.lessons)
    facts = FactReader(blueprint, factory.horizon).read(state, learned)
    scope = Scope(Work(blueprint), facts, learned, factory.horizon, True)
    lots, times = (
        _by_order(factory, scope, releases) if facts.pools.products else scope.lots_of(releases)
    )
    runs = Stage(blueprint, facts, lots, scope.reach, scope.span).trace(times, MOST_RUNS)

    known = [(lot.id, lot.order, lot.pieces) for lot, *_ in state.lots.values()]
    sizes = (lots.pieces * factory.counts_pieces).tolist()
    known += [("", *each) for each in zip(order_ids(facts, lots.order), sizes, strict=True)]
    names = [(product.name, step.step) for product in factory.products for step in product.route]
    steps = {option: name for n, name in enumerate(names) for option in blueprint.options_of(n)}
    found = []
    for lot, option, machine, start, end in runs[runs["end"] < math.inf].tolist():
        station = int(blueprint.options["station"][option])
        place = (
            factory.stations[station].name,
            machine - int(blueprint.stations["machine"][station]) + 1,
        )
        found.append(Run(*place, state.now + start, state.now + end, *steps[option], *known[lot]))
    return found


def _by_order(factory: Factory, scope: Scope, releases: Sequence[Release]) -> tuple[Lots, Floats]:
    """The lots that are needed now, each at the time of its order's next release."""
    planned: defaultdict[tuple[int, str], deque[float]] = defaultdict(deque)
    for each in releases:
        times = [round(each.time - scope.facts.state.now, 6)] * each.lots
        planned[factory.product_index[each.product], each.order_id].extend(times)
    nothing = np.zeros(len(factory.products))
    lots = scope.lots(nothing, nothing)
    assert lots
    keys = zip(lots.product.tolist(), order_ids(scope.facts, lots.order), strict=True)
    return lots, np.array([planned[key].popleft() if planned[key] else math.inf for key in keys])
