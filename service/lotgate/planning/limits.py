"""From a state to right-hand sides and bounds: the only way in which facts reach the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.capacity import Reliance, machines_by_slot
from lotgate.planning.demand import Demand
from lotgate.planning.floor import Floor
from lotgate.planning.model import BUFFER_COSTS, Model
from lotgate.planning.supply import Supply
from lotgate.solvers.protocol import Floats, Limits
from lotgate.state.state import State


class Protection(NamedTuple):
    """How one product is guarded against chance."""

    time: Minutes = 0.0
    """Lots are planned to finish this long before they are due. Below 0 where the floor has proved
    faster than the model, whose grids make lots wait."""
    lots: float = 0.0
    """Finished stock to keep besides."""
    head_start: Minutes = 0.0
    """Of that time, this much is gained by releasing lots before their planned first start. It lets
    queues form, which keep a bottleneck fed while other machines fail."""

    @property
    def grace(self) -> Minutes:
        """How much later than due a lot may finish in the model, and be on time on the floor."""
        return max(self.head_start - self.time, 0.0)


@dataclass(frozen=True)
class Stance:
    """What a policy adds to the facts."""

    whole: bool
    """Whether every start must be whole, not only the releases."""
    protection: Sequence[Protection]
    reliance: Reliance | None = None
    """None: every machine that is up now stays up."""
    frozen: Sequence[tuple[int, Minutes, int]] = ()
    """Releases that stay put: product, time from now, lots."""
    frozen_until: Minutes = 0.0


class Posed(NamedTuple):
    """A state as the model sees it."""

    limits: Limits
    supply: Supply
    machines: dict[int, Floats]
    """By station and slot, before the lots on the floor take theirs."""
    buffer_lots: list[float]
    grace: list[Minutes]


def pose(model: Model, state: State, floor: Floor, demand: list[Demand], stance: Stance) -> Posed:
    factory = model.factory
    machines = machines_by_slot(model, state.now, floor.absences, stance.reliance, stance.whole)
    free = {station: count.copy() for station, count in machines.items()}
    supply = Supply(model, free, stance.whole)
    supply.add_floor(floor, stance.frozen)
    for name, lots in state.stock.items():
        supply.add_stock(factory.product_index[name], max(lots, 0))

    rhs, upper = supply.by_row.copy(), np.full(len(model.program.cost), np.inf)
    for station, rows in model.capacity_rows.items():
        rhs[rows] = np.maximum(free[station], 0)
    unbinding = np.zeros(len(rhs), dtype=bool)
    waiting = supply.unchecked_wait
    buffer_lots = [0.0] * len(demand)
    for product in reversed(factory.components_first):
        index = factory.product_index[product.name]
        deliveries, users = model.deliveries[index], model.users[index]
        checks = deliveries.stock.checks
        normal, hot = _due_by_check(model, index, demand[index], stance)
        normal[0] += max(
            -state.stock.get(product.name, 0), 0
        )  # Shipped, not yet reported finished.
        due = np.cumsum(normal + hot)
        buffer = _buffer(checks, model.layout.period, demand[index], stance.protection[index], due)
        target = due + buffer
        rhs[deliveries.stock.rows] -= np.diff(target, prepend=0)
        waiting += float(buffer @ np.diff(checks, append=model.end))
        buffer_lots[index] = float(buffer.mean())

        upper[deliveries.late_hot] = np.cumsum(hot)
        for columns in deliveries.missing_buffer:
            upper[columns] = buffer / len(BUFFER_COSTS)
        rhs[deliveries.late_rows] = normal
        if users:
            rhs[deliveries.late_hot_rows] = hot
        elif not hot.any():
            unbinding[deliveries.late_rows] = True

        assembled = sum(lots * rhs[model.release_rows[user]] for user, lots in users.items())
        needed = target[-1] + assembled - supply.expected[index]
        rhs[model.release_rows[index]] = _most_releases(model, index, needed, stance.whole)
        if stance.frozen_until:
            times = model.layout.routes[index].stages[0].times + model.layout.release_spread
            closed = times - stance.protection[index].head_start < stance.frozen_until - TICK
            upper[model.starts[index][0][closed]] = 0

    rhs = model.accumulate @ rhs
    constant = float(model.rhs_cost @ rhs) + factory.costs.holding * waiting
    rhs[unbinding] = np.inf
    grace = [each.grace for each in stance.protection]
    return Posed(Limits(rhs, upper, constant), supply, machines, buffer_lots, grace)


def _due_by_check(
    model: Model, product: int, demand: Demand, stance: Stance
) -> tuple[Floats, Floats]:
    """Normal and hot lots. An order due between two period points counts at the one before it."""
    layout, checks = model.layout, model.deliveries[product].stock.checks
    due = demand.due + stance.protection[product].grace
    point = np.maximum(np.floor((due + TICK) / layout.period), 0)
    check = np.searchsorted(checks, point * layout.period - TICK)
    size = len(checks)
    everything = np.bincount(check, demand.lots, size + 1)[:size].astype(float)
    hot = np.bincount(check, demand.lots * (demand.priority > 0), size + 1)[:size].astype(float)
    normal = everything - hot
    for user, time, lots in stance.frozen:
        if each := model.users[product].get(user):
            normal[max(np.searchsorted(checks, time + TICK) - 1, 0)] += each * lots
    return normal, hot


def _buffer(
    checks: Floats, period: Minutes, demand: Demand, protection: Protection, due: Floats
) -> Floats:
    """By check: the finished lots to hold beyond those due."""
    early = protection.time - protection.head_start
    if not early:
        return np.full(len(checks), protection.lots)
    # Cumulative demand is averaged over one period, so that it does not jump as time passes.
    ends = checks + early + np.array([[0.0], [period]])
    rows = np.searchsorted(demand.due, ends)
    lots, moments = (
        np.append(0, np.cumsum(demand.lots)),
        np.append(0, np.cumsum(demand.lots * demand.due)),
    )
    areas = ends * lots[rows] - moments[rows]
    return np.asarray(np.maximum((areas[1] - areas[0]) / period - due, 0) + protection.lots)


def _most_releases(model: Model, product: int, needed: float, whole: bool) -> float:
    if needed <= 1e-9:
        return 0.0
    survival: float = model.to_finish[product][0]
    if not whole:
        return needed / survival
    # Each step with a yield can strand a part of a lot.
    stranded = sum(stage.survival < 1 for stage in model.layout.routes[product].stages)
    return math.ceil((needed + stranded) / survival - 1e-9)
