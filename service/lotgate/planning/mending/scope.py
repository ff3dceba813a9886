"""Which orders a plan answers for, and the single lots that it has to place."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import DAY, LONGEST, TICK, Minutes
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.learning.lessons import Learned
from lotgate.planning.mending.parameters import MENDING
from lotgate.planning.mending.rough_cut import RoughCut, Work
from lotgate.planning.plan import Release
from lotgate.solvers.protocol import Floats, Indices

_NEXT_ORDERS, _NEXT_LOTS = 50, 2_000
"""So many orders are planned however far off they are, unless they come to more lots than this."""
_FAR_AHEAD = 0.5
"""The share of a horizon by which capacity must pull later orders' work for them to be planned.
Less can wait until they come within the horizon."""
_PATIENCE, _YEAR = 30 * DAY, 365 * DAY
"""Lots that capacity puts off get a release if they can start this soon, or within 4 horizons.
If the lots are few, a year will do."""


class Lots(NamedTuple):
    """Single lots to release, by product and then in the order in which they are wanted."""

    product: Indices
    due: Floats
    ahead: Floats
    priority: Indices
    order: Indices
    root: Indices
    """As in `Needs`."""
    nth: Indices
    """Its place among its product's."""


class Scope:
    """Attributes:
    reach: The plan answers for the orders due by then. It is the horizon, or longer.
    span: No play goes further.
    builds_ahead: Whether a station must work ahead for orders beyond the horizon.
    build_ahead: By product, the lots due after the horizon that must be finished within it.
    """

    def __init__(
        self, work: Work, facts: Facts, learned: Learned, horizon: Minutes, beyond: bool
    ) -> None:
        """Without `beyond`, it sees no further than the horizon."""
        self.facts, self.learned, self._work, self._horizon = facts, learned, work, horizon
        self._needs, self._flow = facts.needs, learned.flow
        self.reach, self.build_ahead = horizon, np.zeros(len(facts.demand))
        self.builds_ahead = False
        if beyond:
            if (facts.needs.due > horizon + TICK).any():
                self._look_beyond(horizon, facts)
            self.reach = max(self.reach, _next_orders(facts))
        self._limit = _limit(horizon, self.reach)
        due = self._needs.lots * (self._needs.due <= self.reach + TICK)
        if beyond and 0 < due.sum() <= _NEXT_LOTS:
            by_product = np.bincount(self._needs.product, due, len(facts.demand)).astype(float)
            self._limit = max(self._limit, min(2 * self._rough.cleared(by_product), _YEAR))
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
            np.bincount(needs.product, needs.lots, len(facts.demand)).astype(float),
            max(_limit(self._horizon, last_due), _YEAR),
        )

    def _look_beyond(self, horizon: Minutes, facts: Facts) -> None:
        """Takes in the later orders whose work cannot wait, up to where the stations catch up."""
        needs = self._needs
        unhindered = needs.due - needs.ahead - self._flow[needs.product]
        rows = needs.product, unhindered, needs.lots
        ahead = self._rough.worked_ahead(*rows, horizon, _FAR_AHEAD * horizon)
        if not (ahead & (needs.due > horizon)).any():
            return
        self.builds_ahead, self.reach = True, float(needs.due[ahead].max())
        start = self._rough.latest(*rows)
        finished = horizon - start - self._flow[needs.product]
        share = np.clip(finished / np.maximum(unhindered - start, TICK), 0, 1)
        lots = share * needs.lots * ((needs.root == needs.product) & (needs.due > horizon))
        self.build_ahead = np.bincount(needs.product, lots, len(facts.demand)).astype(float)

    def lots(self, buffers: Floats, at_least: Floats) -> Lots | None:
        """All that must start within reach and can start at all. None: they are too many.

        `buffers`, by product, is how long before they are due its lots should be ready. A product
        gets `at_least` so many lots, needed or not.
        """
        needs = self._needs
        start = needs.due - needs.ahead - self._flow[needs.product] - buffers[needs.root]
        rank = start.argsort(kind="stable")
        counts = np.zeros(len(rank))
        wanted = (needs.lots * ((start <= self.reach) | (needs.due <= self.reach + TICK)))[rank]
        counts[rank] = self._rough.begun_by(self._limit, needs.product[rank], wanted)
        extra = np.maximum(at_least - np.bincount(needs.product, counts, len(at_least)), 0)
        if counts.sum() + extra.sum() > MENDING.most_lots:
            return None
        columns = [getattr(needs, name).repeat(counts.astype(int)) for name in Lots._fields[:-1]]
        if extra.any():
            of = np.arange(len(extra)).repeat(extra.astype(int))
            nothing = np.zeros(len(of), np.intp)
            added = of, nothing + np.inf, nothing, nothing, nothing - 1, of
            rank = np.append(columns[0], of).argsort(kind="stable")
            columns = [np.append(*pair)[rank] for pair in zip(columns, added, strict=True)]
        return Lots._make([*columns, places_within(columns[0])])

    def lots_of(self, releases: list[Release]) -> tuple[Lots, Floats]:
        """The first of these releases as single lots, with their times."""
        factory, needs = self._work.blueprint.factory, self._needs
        rows = [(factory.product_index[of], *rest) for of, *rest in releases]
        product, time, counts, priority = np.array(rows).reshape(-1, 4).T
        counts = np.diff(np.minimum(counts.cumsum(), MENDING.most_lots), prepend=0)
        rank = product.argsort(kind="stable").repeat(
            counts[product.argsort(kind="stable")].astype(int)
        )
        product, priority = product[rank].astype(int), priority[rank].astype(int)
        nth, total = places_within(product), np.append(0, needs.lots.cumsum())
        row = total.searchsorted(total[needs.product.searchsorted(product)] + nth, "right") - 1
        needed = np.append(needs.product, -1)[row] == product
        due = np.where(needed, np.append(needs.due, 0)[row], np.inf)
        lots = Lots(product, due, np.append(needs.ahead, 0)[row], priority, row, product, nth)
        return lots, (time[rank] - self.facts.state.now).round(6)

    def unhindered(self, lots: Lots, buffers: Floats) -> Floats:
        """When each lot would be released if there were machines in plenty."""
        start = lots.due - lots.ahead - self._flow[lots.product] - buffers[lots.root]
        return np.minimum(start, self._limit)

    def levelled(self, lots: Lots, unhindered: Floats) -> Floats:
        """Earlier where a station could not keep up, and later where lots would only queue."""
        rank = unhindered.argsort(kind="stable")
        product, times = lots.product[rank], np.empty(len(rank))
        latest = self._rough.latest(product, unhindered[rank], np.ones(len(rank)))
        times[rank] = np.maximum(latest, self._rough.earliest(product))
        return times


def places_within(product: Indices) -> Indices:
    """For lots in order of product: each one's place among its product's."""
    return np.arange(len(product)) - product.searchsorted(product)


def _limit(horizon: Minutes, reach: Minutes) -> Minutes:
    return min(max(4 * horizon, 2 * reach, _PATIENCE), LONGEST)


def _next_orders(facts: Facts) -> Minutes:
    """When the last of the next few orders is due, or its next repeat."""
    due, lots, order = (
        np.concatenate([getattr(each, name) for each in facts.demand])
        for name in ("due", "lots", "order")
    )
    rank = due.argsort(kind="stable")
    first = np.sort(np.unique(order[rank], return_index=True)[1])[:_NEXT_ORDERS]
    first = first[lots[rank].cumsum()[first] <= _NEXT_LOTS]
    return float(due[rank][first].max(initial=0))
