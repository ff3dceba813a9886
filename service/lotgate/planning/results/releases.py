"""Whole-lot releases from a solution's first starts, and how they relate to the last plan's."""

import math
from collections import Counter, deque
from collections.abc import Iterator

import numpy as np

from lotgate.arrays import Floats, increments
from lotgate.factory.units import Minutes, Moment
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.memory import PlannedReleases
from lotgate.planning.plan import Release

_NOISE = 1e-6
_MOST_APART = 20_000
"""Beyond this many lots of a product in one plan, lots are released in groups."""


def round_releases(
    layout: Layout, times: Floats, starts: Floats, phase: float, spread: bool
) -> tuple[Floats, Floats]:
    """When to release how many lots, so that whole lots track the cumulative `starts`.

    LAGS rounds down, as in the paper; the others round to the nearest lot. `phase` is the part of
    a lot that has accrued already. Without it, plans that follow each other faster than lots do
    would put off their first release for ever. Unless `spread`, a slot's lots go as it begins.
    """
    cumulative = np.maximum(starts, 0).cumsum()
    short = layout.formulation.rounding
    if not (spread and layout.release_spread):
        lots = increments(np.floor(cumulative + short))
        return times[lots > 0], lots[lots > 0]
    total = int(cumulative[-1] + short)
    counts = _evenly(total, 1).round()
    levels = np.minimum(np.maximum(counts - short - phase, _NOISE), cumulative[-1])
    slot = cumulative.searchsorted(levels)
    unspent = (cumulative[slot] - levels) / np.maximum(starts[slot], _NOISE)
    within = ((1 - unspent) * layout.release_spread * 60).round() / 60
    return times[slot] + np.maximum(within, 0), increments(counts)


def _evenly(lots: int, first: float) -> Floats:
    """A number for each lot, from `first` on; for very many, one for each of as many groups."""
    count = min(lots, _MOST_APART)
    return np.arange(first, count + first / 2, dtype=float) * (lots / max(count, 1))


def accrued(last: PlannedReleases, released: int, elapsed: Minutes) -> float:
    """The part of a lot accrued (the phase) after following the last plan for `elapsed`."""
    return min(max(last.phase + last.rate * elapsed - (released - last.released), -0.5), 0.5)


def still_to_make(last: PlannedReleases, released: int) -> Iterator[tuple[Moment, int]]:
    """The last plan's releases, without those made since."""
    made = released - last.released
    for time, lots in zip(last.times, last.lots, strict=True):
        if lots > made:
            yield time, lots - max(made, 0)
        made -= lots


def shift(last: PlannedReleases, new: PlannedReleases, now: Moment) -> tuple[Minutes, float]:
    """The minutes by which the lots that two plans share have moved in all, and their number."""
    old_rank, new_rank = (np.argsort(each.times, kind="stable") for each in (last, new))
    old_ends = np.array(last.lots)[old_rank].cumsum() - (new.released - last.released)
    new_ends = np.array(new.lots)[new_rank].cumsum()
    if not len(old_ends) or not len(new_ends) or old_ends[-1] <= 0:
        return 0.0, 0.0
    shared = min(old_ends[-1], new_ends[-1])
    nth = _evenly(int(shared), 0.5)
    before = np.maximum(np.sort(last.times)[old_ends.searchsorted(nth)], now)
    after = np.maximum(np.sort(new.times)[new_ends.searchsorted(nth)], now)
    return float(np.abs(after - before).sum() * shared / len(nth)), float(shared)


def with_priorities(
    product: str, published: PlannedReleases, demand: Demand, covered: float, survival: float
) -> list[Release]:
    """Marks the lots meant for hot orders. Orders take lots by due time; `covered` have theirs."""
    planned = zip(published.times, published.lots, strict=True)
    if not demand.priority.any():
        return [Release(product, time, lots) for time, lots in planned]
    ends = np.ceil((np.cumsum(demand.lots) - covered) / survival - 0.5).tolist()
    priorities = [*map(int, demand.priority), 0]
    ends.append(np.inf)
    marked: Counter[tuple[Moment, int]] = Counter()
    order = done = 0
    for time, lots in planned:
        while lots:
            while ends[order] <= done:
                order += 1
            part = int(min(lots, ends[order] - done))
            marked[time, priorities[order]] += part
            lots, done = lots - part, done + part
    return [Release(product, time, lots, priority) for (time, priority), lots in marked.items()]


def with_orders(releases: list[Release], orders: list[str], lots: list[float]) -> list[Release]:
    """Gives one product's releases to these orders in turn, each of which needs its `lots`."""
    named, left = [], deque(zip([*orders, ""], [*lots, math.inf], strict=True))
    for release in releases:
        unnamed = release.lots
        while unnamed:
            order, wanted = left.popleft()
            part = int(min(unnamed, wanted))
            named.append(release._replace(lots=part, order_id=order))
            unnamed -= part
            if wanted > part:
                left.appendleft((order, wanted - part))
    return named
