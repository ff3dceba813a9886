"""The lots that have yet to be released: demand less stock and the floor, with components.

A product's lots are all alike, so its n-th good lot serves its n-th wanted one. With yield, enough
is released that the expected good lots cover each order.
"""

import math
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.arrays import increments
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.learning.lessons import Learned
from lotgate.solvers.protocol import Floats, Indices
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.situation import Situation, Targets

_DUE, _AHEAD, _LOTS, _PRIORITY, _ORDER = range(5)
"""The lines of the array in which one product's rows are kept while they are netted."""
_BY_DUE_TIME = ("edd", "critical-ratio", "least-slack")
_SETUP_WEIGHT, _TIME_WEIGHT = 100.0, 10.0
"""Of the plan's dispatch rule. With a tenth of the first, a station that is behind on all its steps
changes over for every lot, and falls further behind. The second lets short steps pass long ones."""


class Needs(NamedTuple):
    """Rows of lots to release, by product and then by the time at which they are wanted."""

    product: Indices
    due: Floats
    """Of the order that they are for, be it as its components."""
    ahead: Floats
    """How long before that they are wanted: the product's fixed buffer, or the assemblies' time."""
    lots: Floats
    priority: Indices
    order: Indices
    """Equal for all rows that serve one order, or one repeat of it."""
    root: Indices
    """The product that was ordered."""
    held_aside: Floats
    """By product: the held lots that count against no order within the horizon."""


class Netting:
    def __init__(self, blueprint: Blueprint, horizon: Minutes) -> None:
        self._blueprint, self._factory, self._horizon = blueprint, blueprint.factory, horizon

    def net(
        self, situation: Situation, demand: list[Demand], learned: Learned
    ) -> tuple[Needs, Situation]:
        """The needs, and the situation with its targets, and with due times on its lots."""
        factory, blueprint, count = self._factory, self._blueprint, len(demand)
        places = np.array([lot[:2] for lot in situation.lots], np.intp).reshape(-1, 2)
        products, steps = places[:, 0], blueprint.first_steps[places[:, 0]] + places[:, 1]
        good, held = blueprint.to_finish[steps], self._held(situation, steps)
        good[[lot for lots in held.values() for _, _, lot in lots]] = 0
        covered = np.bincount(products, good, count) + situation.stock

        first_order = np.cumsum([0, *(len(each.due) + 1 for each in demand)])
        inherited: list[list[Floats]] = [[] for _ in demand]
        netted, aside, dues = [np.zeros((5, 0))] * count, np.zeros(count), np.zeros(len(steps))
        wanted = [(np.zeros(0), np.zeros(0))] * count
        for product in reversed(factory.components_first):
            index = factory.product_index[product.name]
            rows = self._wanted(index, demand[index], first_order[index], inherited[index])
            total = rows[_LOTS].cumsum()
            wanted[index] = _to_seconds(rows[_DUE] - rows[_AHEAD]), rows[_LOTS].copy()
            if blueprint.rule.ranking in _BY_DUE_TIME:
                mine = np.flatnonzero(products == index)
                mine = mine[np.argsort(-steps[mine], kind="stable")]
                nth = total.searchsorted(situation.stock[index] + np.arange(len(mine)), "right")
                dues[mine] = np.append(rows[_DUE] - rows[_AHEAD], math.inf)[nth]
            rows[_LOTS] = np.minimum(np.maximum(total - covered[index], 0), rows[_LOTS])
            if covered[index] < 0 and len(total):  # Shipped ahead of lots that were then lost.
                rows[_LOTS, 0] -= covered[index]
            if index in held:
                aside[index] = self._count_held(index, rows, held[index])
            survival = blueprint.products["survival"][index]
            rows[_LOTS] = increments(np.ceil(rows[_LOTS].cumsum() / survival - 1e-6))
            netted[index] = rows = rows[:, rows[_LOTS] > 0]
            for part in product.components:
                parts = rows * np.array([[1], [1], [part.lots], [1], [1]])
                parts[_AHEAD] += learned.flow[index]
                inherited[factory.product_index[part.product]].append(parts)

        due, ahead, lots, priority, order = np.concatenate(netted, axis=1)
        of = np.arange(count).repeat([each.shape[1] for each in netted])
        root = first_order.searchsorted(order, "right") - 1
        needs = Needs(of, due, ahead, lots, priority.astype(int), order.astype(int), root, aside)
        times, counts = map(list, zip(*wanted, strict=True))
        targets = Targets(times, counts, _to_seconds(learned.lead), _SETUP_WEIGHT, _TIME_WEIGHT)
        situation = situation._replace(targets=targets)
        if blueprint.rule.ranking in _BY_DUE_TIME:
            pairs = zip(situation.lots, dues.tolist(), strict=True)
            situation = situation._replace(lots=[lot._replace(due=time) for lot, time in pairs])
        return needs, situation

    def _wanted(self, index: int, own: Demand, first_order: int, inherited: list[Floats]) -> Floats:
        """A fixed buffer's lots, the product's own orders, and what its assemblies take."""
        product = self._factory.products[index]
        rows = np.empty((5, len(own.due) + 1))
        rows[:_ORDER, 0] = 0, 0, product.buffer_lots, 0
        rows[_DUE, 1:], rows[_LOTS, 1:], rows[_PRIORITY, 1:] = own.due, own.lots, own.priority
        rows[_AHEAD, 1:] = product.buffer_time or 0
        rows[_ORDER] = first_order + np.arange(rows.shape[1])
        if inherited or product.buffer:
            rows = np.concatenate([rows, *inherited], axis=1)
            return rows[:, np.argsort(rows[_DUE] - rows[_AHEAD], kind="stable")]
        return rows[:, 1:]

    def _held(
        self, situation: Situation, steps: Indices
    ) -> dict[int, list[tuple[float, float, int]]]:
        """By product, for each held lot: its earliest finish, its chance to be good, and itself."""
        held: dict[int, list[tuple[float, float, int]]] = {}
        for lot, _, end in situation.holds:
            if end > 0:
                finish = end + self._blueprint.steps["work_left"][steps[lot]]
                good = self._blueprint.to_finish[steps[lot]]
                held.setdefault(situation.lots[lot].product, []).append((finish, good, lot))
        return held

    def _count_held(self, index: int, rows: Floats, held: list[tuple[float, float, int]]) -> float:
        """Counts each against the first order that it can be in time for, or else the last.

        Returns the lots that are counted against none within the horizon.
        """
        factory, lots, aside = self._factory, rows[_LOTS], 0.0
        new_lot = factory.raw_lead_times[factory.products[index].name]
        wanted = np.maximum(rows[_DUE] - rows[_AHEAD], new_lot)
        for finish, good, _ in sorted(held):
            still_open = np.flatnonzero(lots > 1e-9)
            in_time = still_open[wanted[still_open] >= finish - TICK][:1]
            row = in_time if len(in_time) or factory.planning.replace_held_lots else still_open[-1:]
            lots[row] = np.maximum(lots[row] - good, 0)
            aside += good * (not (wanted[row] <= self._horizon).any())
        return aside


def _to_seconds(minutes: Floats) -> Floats:
    """Rounded as the plan gives them, so that the twin and the floor choose alike."""
    return np.asarray((minutes * 60).round() / 60)
