"""Sets a finished plan's releases up on the twin again, with no solve and no search."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.planning.inputs.facts import FactReader
from lotgate.planning.inputs.lessons import learned_from
from lotgate.planning.memory import Memory
from lotgate.planning.mending.scope import Scope
from lotgate.planning.mending.work import Work
from lotgate.planning.plan import Release
from lotgate.planning.results.lots import Lots
from lotgate.planning.results.plan_on_twin import PlanOnTwin
from lotgate.planning.results.publishing import order_ids
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint


def set_up_again(
    factory: Factory, state: State, memory: Memory, releases: Sequence[Release]
) -> tuple[PlanOnTwin, Floats]:
    """The plan on the twin, and its lots' times. A needed lot with no release never starts."""
    blueprint = Blueprint(factory)
    learned = learned_from(blueprint, memory.lessons)
    facts = FactReader(blueprint, factory.horizon).read(state, learned)
    scope = Scope(Work(blueprint), facts, learned, factory.horizon, beyond=True)
    by_order = facts.has_order_pools
    lots, times = _by_order(factory, scope, releases) if by_order else scope.lots_of(releases)
    return scope.on_twin(lots), times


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
