"""Which orders a plan answers for, and the single lots that it has to place."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lotgate.arrays import Flags, Floats, increments, running
from lotgate.factory.definition import Factory
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.units import DAY, LONGEST, TICK, Minutes
from lotgate.planning.inputs.corrections import pace
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.floor import floor_of
from lotgate.planning.inputs.lessons import Learned
from lotgate.planning.inputs.needs import Needs
from lotgate.planning.mending.rough_cut import RoughCut
from lotgate.planning.mending.work import Sized, Work
from lotgate.planning.parameters import MENDING
from lotgate.planning.plan import Release
from lotgate.planning.results.lots import Lots, joined, needed, unneeded
from lotgate.planning.results.plan_on_twin import PlanOnTwin

_NEXT_ORDERS, _NEXT_LOTS = 50, 2_000
"""So many orders are planned however far off they are, unless they come to more lots than this."""
_FAR_AHEAD = 0.5
"""The share of a horizon by which capacity must pull later orders' work for them to be planned.
Less can wait until they come within the horizon."""
_PATIENCE, _YEAR = 30 * DAY, 365 * DAY
"""Lots that capacity puts off get a release if they can start this soon, or within 4 horizons.
If the lots are few, a year will do."""


class Scope:
    """How far one plan looks, and the lots within that.

    Attributes:
        reach: The plan answers for the orders due by then. It is the horizon, or longer.
        span: No play goes further.
        builds_ahead: Whether a station must work ahead for orders beyond the horizon.
        build_ahead: By product, what is due after the horizon and must be finished within it.
    """

    def __init__(
        self, work: Work, facts: Facts, learned: Learned, horizon: Minutes, beyond: bool
    ) -> None:
        """Without `beyond`, it sees no further than the horizon."""
        self.facts, self.learned, self._work, self._horizon = facts, learned, work, horizon
        self._needs, self._flow = facts.needs, learned.flow
        self._sized = work.sized(facts.needs.product, facts.needs.pieces)
        self.reach, self.build_ahead = horizon, np.zeros(len(facts.demand))
        self.builds_ahead = False
        if beyond:
            if (facts.needs.due > horizon + TICK).any():
                self._look_beyond()
            self.reach = max(self.reach, _next_orders(facts, work.blueprint.factory))
        self._limit = _limit(horizon, self.reach)
        due = self._needs.lots * self.in_reach(self._needs)
        if beyond and 0 < due.sum() <= _NEXT_LOTS:
            cleared = self._rough.cleared(self._sized, due) + facts.needs.earliest[due > 0].max()
            self._limit = max(self._limit, min(2 * cleared, _YEAR))
        self.span = 3 * self._limit

    @cached_property
    def _rough(self) -> RoughCut:
        facts, needs = self.facts, self._needs
        last_due = max(float(each.due.max(initial=0)) for each in facts.demand)
        return RoughCut(
            self._work,
            facts.situation,
            facts.floor.absences,
            self._flow,
            self.learned.efficiency,
            self._work.of_all(self._sized, needs.lots),
            max(_limit(self._horizon, last_due), _YEAR),
        )

    def without_downtime(self) -> "Scope | None":
        """The scope if no downtime were announced within reach. None: none is."""
        situation = self.facts.situation
        kept = [
            each
            for each in situation.absences
            if each.upkeep is not None or each.end <= 0 or each.start >= self.reach
        ]
        if len(kept) == len(situation.absences):
            return None
        situation = situation._replace(absences=kept)
        floor = floor_of(self._work.blueprint, situation)
        facts = self.facts._replace(situation=situation, floor=floor)
        return Scope(self._work, facts, self.learned, self._horizon, beyond=True)

    def in_reach(self, lots: Lots | Needs) -> Flags:
        return lots.due <= self.reach + TICK

    def on_twin(self, lots: Lots) -> PlanOnTwin:
        return PlanOnTwin(self._work.blueprint, self.facts, lots, self.reach, self.span)

    def _flow_of(self, lots: Lots | Needs) -> Floats:
        return np.asarray(self._work.blueprint.flow_of(self._flow, lots.product, lots.pieces))

    def efficiency(self, declared: Factory) -> Floats:
        """By station: the share of its time that is left for the work as the matrix has it.

        The matrix assumes no setups, full batches, `declared` step times and lots of usual size.
        """
        factory, efficiency = self._work.blueprint.factory, self.learned.efficiency
        if factory.products != declared.products:
            pairs = zip(self.facts.demand, factory.products, strict=True)
            lots = [float(each.lots.sum()) / product.usual_pieces for each, product in pairs]
            efficiency = efficiency * pace(declared, factory, lots)
        return efficiency * self._lot_size_effect() if factory.counts_pieces else efficiency

    def _lot_size_effect(self) -> Floats:
        """By station: the work of the needed pieces in usual lots, over that in their own."""
        needs, usual = self._needs, self._work.blueprint.products["usual_pieces"]
        in_usual_lots = needs.lots * needs.pieces / usual[needs.product]
        modelled = self._work.of_all(Sized(needs.product, 0 * needs.lots), in_usual_lots)
        return np.asarray((modelled + TICK) / (self._work.of_all(self._sized, needs.lots) + TICK))

    def _look_beyond(self) -> None:
        """Takes in the later orders whose work cannot wait, up to where the stations catch up."""
        needs, horizon = self._needs, self._horizon
        flow = self._flow_of(needs)
        unhindered = needs.due - needs.ahead - flow
        rows = self._sized, unhindered, needs.lots
        ahead = self._rough.worked_ahead(*rows, horizon, _FAR_AHEAD * horizon)
        if not (ahead & (needs.due > horizon)).any():
            return
        self.builds_ahead, self.reach = True, float(needs.due[ahead].max())
        start = self._rough.latest(*rows)
        finished = horizon - start - flow
        share = np.clip(finished / np.maximum(unhindered - start, TICK), 0, 1)
        lots = share * needs.lots * needs.pieces
        lots *= (needs.root == needs.product) & (needs.due > horizon)
        self.build_ahead = np.bincount(needs.product, lots, len(self.facts.demand)).astype(float)

    def lots(self, buffers: Floats, at_least: Floats) -> Lots | None:
        """The lots that must start within reach and have capacity. None: they are too many.

        `buffers`, by product, is how long before they are due its lots should be ready. A product
        gets `at_least` so many lots, needed or not.
        """
        needs = self._needs
        start = needs.due - needs.ahead - self._flow_of(needs) - buffers[needs.root]
        rank = start.argsort(kind="stable")
        counts = np.zeros(len(rank))
        wanted = (needs.lots * ((start <= self.reach) | self.in_reach(needs)))[rank]
        counts[rank] = self._rough.begun_by(self._limit, self._sized.at(rank), wanted)
        extra = np.maximum(at_least - np.bincount(needs.product, counts, len(at_least)), 0)
        if counts.sum() + extra.sum() > MENDING.most_lots:
            if not self.facts.has_order_pools:
                return None
            # The LP's releases name no orders, so they cannot stand in. Keep the first lots.
            counts[rank] = increments(np.minimum(counts[rank].cumsum(), MENDING.most_lots))
        more = unneeded(np.arange(len(extra)).repeat(extra.astype(int)))
        return joined(needed(needs, counts.astype(int)), more)[0]

    def lots_of(self, releases: Sequence[Release]) -> tuple[Lots, Floats]:
        """The first of these releases as single lots, with their times."""
        factory, needs = self._work.blueprint.factory, self._needs
        rows = [(factory.product_index[x.product], x.time, x.lots, x.priority) for x in releases]
        product, time, counts, priority = np.array(rows).reshape(-1, 4).T
        counts = increments(np.minimum(counts.cumsum(), MENDING.most_lots))
        rank = product.argsort(kind="stable")
        rank = rank.repeat(counts[rank].astype(int))
        product = product[rank].astype(int)
        made = np.bincount(product, minlength=len(factory.products))
        before = running(needs.product, needs.lots) - needs.lots
        wanted = np.clip(made[needs.product] - before, 0, needs.lots).astype(int)
        extra = made - np.bincount(needs.product, wanted, len(made)).astype(int)
        lots, _ = joined(needed(needs, wanted), unneeded(np.arange(len(made)).repeat(extra)))
        times = (time[rank] - self.facts.state.now).round(6)
        return lots._replace(priority=priority[rank].astype(int)), times

    def unhindered(self, lots: Lots, buffers: Floats) -> Floats:
        """When each lot would be released if there were machines in plenty."""
        start = lots.due - lots.ahead - self._flow_of(lots) - buffers[lots.root]
        return np.minimum(start, self._limit)

    def levelled(self, lots: Lots, unhindered: Floats) -> Floats:
        """The `unhindered` times, earlier where a station lags, later where lots would queue."""
        rank = unhindered.argsort(kind="stable")
        sized, times = self._work.sized(lots.product, lots.pieces).at(rank), np.empty(len(rank))
        latest = self._rough.latest(sized, unhindered[rank], np.ones(len(rank)))
        times[rank] = np.maximum(latest, self._rough.earliest(sized))
        return times


def _limit(horizon: Minutes, reach: Minutes) -> Minutes:
    return min(max(4 * horizon, 2 * reach, _PATIENCE), LONGEST)


def _next_orders(facts: Facts, factory: Factory) -> Minutes:
    """When the last of the next few orders is due, or its next repeat."""
    due, lots, order = (
        np.concatenate([getattr(each, name) for each in facts.demand])
        for name in ("due", "lots", "order")
    )
    if factory.counts_pieces:
        sizes = [each.lot_size or MAX_QUANTITY for each in factory.products]
        lots = np.ceil(lots / np.repeat(sizes, [len(each.due) for each in facts.demand]))
    rank = due.argsort(kind="stable")
    first = np.sort(np.unique(order[rank], return_index=True)[1])[:_NEXT_ORDERS]
    first = first[lots[rank].cumsum()[first] <= _NEXT_LOTS]
    return float(due[rank][first].max(initial=0))
