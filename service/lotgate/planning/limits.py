"""From a state to right-hand sides and bounds: the only way in which facts reach the model."""

import math
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.arrays import increments, totals
from lotgate.planning.capacity import machines_by_slot
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.floor import as_inventory
from lotgate.planning.model import BUFFER_COSTS, Model
from lotgate.planning.stance import Protection, Stance
from lotgate.planning.supply import Supply
from lotgate.solvers.protocol import Floats, Limits


class Posed(NamedTuple):
    """A state as the model sees it."""

    limits: Limits
    supply: Supply
    buffer_lots: list[float]


def pose(model: Model, facts: Facts, stance: Stance) -> Posed:
    factory, state, floor = model.factory, facts.state, facts.floor
    demand = [each.until(2 * model.layout.horizon) for each in facts.demand]
    free = machines_by_slot(model, state.now, floor.absences, stance)
    supply = Supply(model, free, stance.whole)
    supply.add_floor(as_inventory(floor) if stance.as_paper else floor, stance.frozen)
    for name, lots in state.stock.items():
        supply.add_stock(factory.product_index[name], max(lots, 0))

    draft = _Draft(model, stance, supply)
    for station, rows in model.capacity_rows.items():
        draft.rhs[rows] = np.maximum(free[station], 0)
    buffer_lots = [0.0] * len(demand)
    for product in reversed(factory.components_first):
        index = factory.product_index[product.name]
        owed = max(-state.stock.get(product.name, 0), 0)  # Shipped, but not yet reported finished.
        target, buffer_lots[index] = draft.ask_for(index, demand[index], owed)
        if factory.planning.replace_held_lots or factory.planning.policy == "adaptive":
            target += facts.needs.held_aside[index]
        draft.limit_releases(index, target)
    return Posed(draft.finish(), supply, buffer_lots)


class _Draft:
    """Limits in the making. A stock's rows hold what changes at each check, not yet their sums."""

    def __init__(self, model: Model, stance: Stance, supply: Supply) -> None:
        self._model, self._stance, self._supply = model, stance, supply
        self.rhs = supply.by_row.copy()
        self._upper = np.full(len(model.program.cost), np.inf)
        self._needless = np.zeros(len(self.rhs), dtype=bool)
        self._waiting = supply.unchecked_wait

    def ask_for(self, product: int, demand: Demand, owed: int) -> tuple[float, float]:
        """Enters orders and buffer. Returns the lots wanted in all, and the mean buffer."""
        model, deliveries = self._model, self._model.deliveries[product]
        checks = deliveries.stock.checks
        normal, hot = _due_by_check(model, product, demand, self._stance)
        normal[0] += owed
        due = (normal + hot).cumsum()
        buffer = _buffer(checks, model.layout.period, demand, self._stance.protection[product], due)
        if self._stance.build_ahead is not None:
            # The buffer has pulled in the first of these lots already.
            more = max(self._stance.build_ahead[product] - buffer[-1], 0)
            normal[-1] += more
            due[-1] += more
        self.rhs[deliveries.stock.rows] -= increments(due + buffer)
        self._waiting += float(buffer @ deliveries.lasting)

        self._upper[deliveries.late_hot] = hot.cumsum()
        for columns in deliveries.missing_buffer:
            self._upper[columns] = buffer / len(BUFFER_COSTS)
        self.rhs[deliveries.late_rows] = normal
        if model.users[product]:
            self.rhs[deliveries.late_hot_rows] = hot
        elif not hot.any():  # A shipped lot would have no other use.
            self._needless[deliveries.late_rows] = True
        return float(due[-1] + buffer[-1]), float(buffer.sum()) / len(buffer)

    def limit_releases(self, product: int, target: float) -> None:
        """Its assemblies must have been limited before."""
        model, stance, rows = self._model, self._stance, self._model.release_rows
        assembled = sum(lots * self.rhs[rows[user]] for user, lots in model.users[product].items())
        needed = target + assembled - self._supply.expected[product]
        self.rhs[rows[product]] = _most_releases(model, product, needed, stance.whole)
        if stance.frozen_until:
            times = model.layout.routes[product].stages[0].times + model.layout.release_spread
            closed = times - stance.protection[product].head_start < stance.frozen_until - TICK
            self._upper[model.starts[product][0][closed]] = 0

    def finish(self) -> Limits:
        model = self._model
        rhs = model.accumulate @ self.rhs
        constant = float(model.rhs_cost @ rhs) + model.factory.costs.holding * self._waiting
        rhs[self._needless] = np.inf
        return Limits(rhs, self._upper, constant)


def _due_by_check(
    model: Model, product: int, demand: Demand, stance: Stance
) -> tuple[Floats, Floats]:
    """Normal and hot lots. An order due between two period points counts at the one before it."""
    layout, checks = model.layout, model.deliveries[product].stock.checks
    due = demand.due + stance.protection[product].grace
    point = np.maximum(np.floor((due + TICK) / layout.period), 0)
    check = checks.searchsorted(point * layout.period - TICK)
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
    rows = demand.due.searchsorted(ends)
    lots, moments = totals(demand.lots), totals(demand.lots * demand.due)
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
