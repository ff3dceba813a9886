"""Release times for every lot before any play: the LP's, the last plan's, and others to try."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Flags, Floats
from lotgate.factory.units import TICK
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.memory import Memory, PlannedReleases
from lotgate.planning.mending import starts
from lotgate.planning.mending.scope import Scope
from lotgate.planning.parameters import is_large
from lotgate.planning.policies.terms import PolicyTerms
from lotgate.planning.results.lots import Lots
from lotgate.planning.results.publishing import order_ids
from lotgate.planning.results.windows import ReleaseWindows
from lotgate.twin.blueprint import Blueprint


class Candidates(NamedTuple):
    """Release times by lot, before any play."""

    lots: Lots
    windows: ReleaseWindows
    movable: Flags
    proposed: Floats
    """The LP's."""
    last: Floats
    """The last plan's, and a first guess for lots that it did not have."""
    levelled: Floats
    """Spread out to fit the stations' rough-cut capacity."""
    unhindered: Floats
    """As if there were machines in plenty."""
    soonest: Floats
    """Everything at once."""
    latest: Floats | None
    """The times that leave room for orders beyond the horizon, if those need any."""


class CandidateMaker:
    def __init__(self, blueprint: Blueprint, layout: Layout) -> None:
        self._factory, self._layout = blueprint.factory, layout
        self._has_yield = bool((blueprint.products["survival"] < 1).any())

    def candidates(
        self,
        scope: Scope,
        lots: Lots,
        terms: PolicyTerms,
        proposal: list[PlannedReleases],
        memory: Memory,
    ) -> Candidates:
        factory, now, learned = self._factory, scope.facts.state.now, scope.learned
        windows = ReleaseWindows(factory, now, lots, terms.frozen_until, scope.span)
        unhindered = scope.unhindered(lots, terms.learned_buffers(factory))
        levelled = scope.levelled(lots, unhindered)
        by_lp = starts.by_lot(lots, proposal, now)
        last = [memory.published.get(name) for name in factory.product_index]
        last_times = carried_over(scope.facts, lots, last)
        if not scope.facts.has_order_pools:
            frozen, kept = lots.nth < terms.frozen_lots(len(proposal))[lots.product], by_lp
        else:  # Lots are not alike, so each keeps its own time.
            frozen, kept = last_times < terms.frozen_until - TICK, last_times
            frozen &= np.maximum(last_times, 0) >= lots.earliest - TICK
        if self._layout.formulation.is_rough:
            paced = starts.at_true_pace(self._layout, lots, by_lp, unhindered, learned.flow)
            proposed = windows.near(starts.completed(lots, paced, levelled))
        else:
            rough = windows.near(levelled)
            proposed = windows.at_or_after(starts.completed(lots, by_lp, rough))
            # The LP rounds to the nearest lot, not up, and lets lots be late at its horizon's end.
            short = self._has_yield | (rough > self._layout.horizon / 2)
            proposed = np.where(short, np.minimum(proposed, rough), proposed)
        if terms.queue:
            raw = np.array([route.flow_time for route in self._layout.routes])
            wanted = unhindered + (learned.flow - raw)[lots.product]
            sooner = windows.near(np.maximum(wanted, proposed - terms.queue))
            proposed = np.minimum(proposed, sooner)
        soonest = windows.at_or_after(np.zeros(len(frozen)))
        overdue = _overdue(scope, lots) & ~frozen
        free = ~frozen & ~overdue
        proposed = np.where(frozen, kept, np.where(overdue, soonest, proposed))

        def alternative(times: Floats) -> Floats:
            return lots.in_turn(np.where(free & ~np.isnan(times), times, proposed))

        if is_large(memory.lessons):
            last_times = starts.at_last_lead(lots, last_times)
        if self._layout.formulation.is_rough:  # Its periods are too coarse for one order.
            last_times = windows.near(np.where(np.isnan(last_times), levelled, last_times))
        in_reach, levelled = scope.in_reach(lots), alternative(windows.near(levelled))
        return Candidates(
            lots=lots,
            windows=windows,
            movable=free & in_reach,
            proposed=alternative(proposed),
            last=alternative(windows.at_or_after(last_times)),
            levelled=levelled,
            unhindered=alternative(windows.near(unhindered)),
            soonest=alternative(np.where(in_reach, soonest, proposed)),
            latest=levelled if scope.builds_ahead else None,
        )


def carried_over(facts: Facts, lots: Lots, last: Sequence[PlannedReleases | None]) -> Floats:
    """By lot: its time in an earlier plan, or NaN."""
    if not facts.has_order_pools:
        return starts.carried(lots, last, facts.state.now)
    return starts.carried_by_order(lots, order_ids(facts, lots.order), last, facts.state.now)


def _overdue(scope: Scope, lots: Lots) -> Flags:
    """The first lot of each product that is overdue with none on the floor. It starts now."""
    begun = scope.facts.situation.lots["product"]
    return np.asarray((lots.nth == 0) & (lots.due < -TICK) & ~np.isin(lots.product, begun))
