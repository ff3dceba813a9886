"""The lists of release times from which a search can start."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from operator import itemgetter

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import Moment
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.memory import PlannedReleases
from lotgate.planning.results.lots import Lots, places_within

_APART = 2.0**28
"""More than any moment, so that product * this + moment sorts by both."""


def by_lot(lots: Lots, proposed: list[PlannedReleases], now: Moment) -> Floats:
    """When the proposed releases of its product reach each lot, or NaN if they do not."""
    times = np.full(len(lots.product), math.nan)
    bounds = lots.product.searchsorted(np.arange(len(proposed) + 1)).tolist()
    for each, first, end in zip(proposed, bounds, bounds[1:], strict=False):
        if each.lots:
            middles = lots.good[first:end].cumsum() - lots.good[first:end] / 2
            release = np.cumsum(each.lots).searchsorted(middles)
            times[first:end] = np.append(each.times, math.nan)[release]
    return np.asarray((times - now).round(6))


def at_true_pace(
    layout: Layout, lots: Lots, proposed: Floats, unhindered: Floats, flow: Floats
) -> Floats:
    """The aggregated LP's releases, for the flow times that the twin has found.

    The LP knows a time only to a period. Within that, a lot goes when its own due time asks.
    """
    modelled = np.array([len(route.stages) * layout.period for route in layout.routes])
    # A component's lots must also make up for what their assembly takes longer than modelled.
    error = modelled - flow
    paced = proposed + error[lots.product] + error[lots.root] * (lots.root != lots.product)
    soonest: Floats = np.minimum(paced, proposed)
    built_ahead = unhindered > paced + layout.period
    in_time: Floats = np.maximum(unhindered, soonest - layout.period)
    return np.where(built_ahead, soonest, in_time)


def completed(lots: Lots, proposed: Floats, levelled: Floats) -> Floats:
    """Fills gaps in `proposed` from `levelled`, but not before the product's last LP release."""
    known = np.nan_to_num(proposed, nan=-_APART / 2) + lots.product * _APART
    last = np.maximum.accumulate(known) - lots.product * _APART
    return np.where(np.isnan(proposed), np.maximum(levelled, last), proposed)


def at_last_lead(lots: Lots, times: Floats) -> Floats:
    """Fills gaps in `times`: a lot gets the lead over its due time of the last lot before it."""
    known = np.where(~np.isnan(times) | (lots.nth == 0), np.arange(len(times)), 0)
    with np.errstate(invalid="ignore"):  # Lots that no order needs.
        lead = (lots.due - times)[np.maximum.accumulate(known)]
        return np.where(np.isnan(times), lots.due - lead, times)


def _times_of_lots(releases: PlannedReleases) -> Iterator[Moment]:
    return chain.from_iterable(map(repeat, releases.times, releases.lots))


def carried(lots: Lots, last: Sequence[PlannedReleases | None], now: Moment) -> Floats:
    """By lot: its time in the last plan, or NaN. Lots are known by their order's due time.

    An order's lots that were released since are its first, so the rest are matched from the end.
    """
    rows = [
        (product * _APART + due, time)
        for product, each in enumerate(last)
        if each and each.dues
        for due, time in zip(each.dues, _times_of_lots(each), strict=False)
    ]
    old = np.array([*sorted(rows, key=itemgetter(0)), (math.nan, math.nan)])
    keys = lots.product * _APART + np.minimum(now + lots.due, _APART / 2)
    rank = keys.argsort(kind="stable")
    from_end = np.empty(len(keys), int)
    from_end[rank] = places_within(-keys[rank][::-1].round(2))[::-1]
    place = np.maximum(old[:-1, 0].searchsorted(keys + 0.01) - 1 - from_end, -1)
    found = np.where(np.abs(old[place, 0] - keys) < 0.01, place, -1)
    return np.asarray((old[found, 1] - now).round(6))


def carried_by_order(
    lots: Lots, orders: list[str], last: Sequence[PlannedReleases | None], now: Moment
) -> Floats:
    """As `carried`, where a lot is also known by its order's id and its pieces."""
    if not any(each.orders for each in last if each):  # They were all alike in the last plan.
        return carried(lots, last, now)
    known: defaultdict[tuple[int, str, int], list[tuple[Moment, Moment]]] = defaultdict(list)
    for product, each in enumerate(last):
        if each:
            old = zip(each.orders, each.pieces, each.dues, _times_of_lots(each), strict=False)
            for order, pieces, due, time in old:
                known[product, order, pieces].append((due, time))
    times, dues = np.full(len(orders), math.nan), (now + lots.due).tolist()
    keys = list(zip(lots.product.tolist(), orders, lots.pieces.tolist(), strict=True))
    for lot in reversed(range(len(keys))):
        rows = known[keys[lot]]
        while rows and rows[-1][0] > dues[lot] + 0.01:
            rows.pop()
        if rows and rows[-1][0] >= dues[lot] - 0.01:
            times[lot] = rows.pop()[1]
    return np.asarray((times - now).round(6))
