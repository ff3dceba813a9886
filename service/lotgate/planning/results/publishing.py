"""A plan's releases, set against the last plan's: which stay put, and how far the rest moved."""

from collections import Counter
from dataclasses import replace
from itertools import repeat

import numpy as np

from lotgate.arrays import Flags, Floats, Indices
from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.memory import Memory, PlannedReleases
from lotgate.planning.model.model import Model
from lotgate.planning.plan import Release
from lotgate.planning.policies.terms import PolicyTerms
from lotgate.planning.results.lots import Lots
from lotgate.planning.results.releases import (
    accrued,
    round_releases,
    shift,
    still_to_make,
    with_orders,
    with_priorities,
)
from lotgate.planning.solve.warm_model import Solved
from lotgate.state.state import State


def with_frozen(factory: Factory, facts: Facts, memory: Memory, terms: PolicyTerms) -> PolicyTerms:
    """Adds the published releases that lie in the frozen window and have yet to be made.

    One whose time has passed lapses unless an order within the horizon still needs it.
    """
    window, state, needs = factory.planning.frozen_window, facts.state, facts.needs
    if not window or not any(last.lots for last in memory.published.values()):
        return terms  # With nothing published, there is nothing to freeze.
    if facts.has_order_pools:  # `CandidateMaker` keeps single lots where they were.
        return replace(terms, frozen_until=window)
    soon = needs.due - needs.ahead <= factory.horizon
    needed = np.bincount(needs.product, needs.lots * soon, len(factory.products))
    frozen = []
    for name, index in factory.product_index.items():
        last = memory.published.get(name)
        kept = [
            (time - state.now, lots)
            for time, lots in (still_to_make(last, state.released.get(name, 0)) if last else ())
            if time - state.now < window - TICK
        ]
        missed = int(needed[index]) - sum(lots for time, lots in kept if time >= -TICK)
        for time, lots in kept:
            if time < -TICK:
                lots, missed = min(lots, missed), missed - lots
            if lots > 0:
                frozen.append((index, time, lots))
    return replace(terms, frozen=frozen, frozen_until=window)


def proposal(
    model: Model, product: int, state: State, terms: PolicyTerms, solved: Solved, memory: Memory
) -> PlannedReleases:
    """One product's frozen releases, and the LP's in whole lots."""
    layout, name = model.layout, model.factory.products[product].name
    starts = solved.result.values[model.starts.columns[product][0]]
    released = state.released.get(name, 0)
    phase = rate = 0.0
    if layout.formulation.is_rough:
        rate = float(starts[0]) / layout.period
        if (last := memory.published.get(name)) and memory.planned_at is not None:
            phase = accrued(last, released, state.now - memory.planned_at)
    slots = layout.routes[product].stages[0].times
    times, lots = round_releases(layout, slots, starts, phase, spread=not terms.as_paper)
    times = np.maximum(times - terms.safety[product].head_start, terms.frozen_until)

    by_time: dict[Minutes, int] = {}
    kept = [(time, count) for of, time, count in terms.frozen if of == product]
    for time, count in (*kept, *zip(times.tolist(), lots.tolist(), strict=True)):
        by_time[state.now + time] = by_time.get(state.now + time, 0) + int(count)
    return PlannedReleases(
        released=released, times=list(by_time), lots=list(by_time.values()), phase=phase, rate=rate
    )


def unmended_releases(
    model: Model, facts: Facts, terms: PolicyTerms, solved: Solved, proposed: list[PlannedReleases]
) -> list[Release]:
    releases: list[Release] = []
    for index, product in enumerate(model.factory.products):
        survival = model.starts.to_finish[index][0]
        frozen = sum(lots for of, _, lots in terms.frozen if of == index)
        covered = solved.instance.expected[index] - survival * frozen
        demand = facts.demand[index]
        marked = with_priorities(product.name, proposed[index], demand, covered, survival)
        mine = facts.needs.product == index
        names = order_ids(facts, facts.needs.order[mine])
        releases += with_orders(marked, names, facts.needs.lots[mine].tolist())
    return sorted(releases, key=lambda release: release.time)


def mended_releases(factory: Factory, facts: Facts, lots: Lots, times: Floats) -> list[Release]:
    """The lots as releases, in the order the twin makes them. Infinite times are left out."""
    names, rank = list(factory.product_index), np.lexsort((-lots.priority, times))
    rank = rank[np.isfinite(times[rank])]
    # Rounded as they are sent, so that a release that stays is equal to the last plan's.
    moments = (((facts.state.now + times[rank]) * 60_000).round() / 60_000).tolist()
    products = [names[each] for each in lots.product[rank].tolist()]
    priorities, orders = lots.priority[rank].tolist(), order_ids(facts, lots.order[rank])
    if factory.counts_pieces:
        pieces = lots.pieces[rank].tolist()
        return list(map(Release, products, moments, repeat(1), priorities, orders, pieces))
    counts = Counter(zip(products, moments, priorities, orders, strict=True))
    return [Release(of, at, lots, hot, order) for (of, at, hot, order), lots in counts.items()]


def order_ids(facts: Facts, orders: Indices) -> list[str]:
    """The order's id for each value of `Needs.order`. It is empty for a buffer, and for -1."""
    names = [*facts.state.orders, ""]
    return [names[place] for place in np.append(facts.needs.order_places, -1)[orders].tolist()]


def remembered(
    proposed: list[PlannedReleases], facts: Facts, lots: Lots, times: Floats, mended: Flags
) -> list[PlannedReleases]:
    """The lots' times by product, for the next plan. The `mended` lots must come first."""
    now, kept = facts.state.now, np.isfinite(times)
    orders = order_ids(facts, lots.order[kept]) if facts.has_order_pools else []
    pieces = lots.pieces[kept].tolist() if orders else []
    product, moments, dues = lots.product[kept], now + times[kept], now + lots.due[kept]
    bounds = product.searchsorted(np.arange(len(proposed) + 1)).tolist()
    known = np.bincount(product[mended[kept]], minlength=len(proposed)).tolist()
    published = []
    for each, first, end, with_due in zip(proposed, bounds, bounds[1:], known, strict=False):
        begins = first + np.flatnonzero(np.diff(moments[first:end], prepend=np.nan) != 0)
        mine = slice(first, first + with_due)
        update = {
            "times": moments[begins].tolist(),
            "lots": np.diff(begins, append=end).tolist(),
            "dues": dues[mine].tolist(),
            "orders": orders[mine],
            "pieces": pieces[mine],
        }
        published.append(each.model_copy(update=update))
    return published


def mean_shift(
    memory: Memory, published: dict[str, PlannedReleases], now: Moment
) -> Minutes | None:
    """How far the lots that this plan shares with the last have moved. None: it shares none."""
    moved = shared = 0.0
    for name, new in published.items():
        if (last := memory.published.get(name)) and last.lots and new.lots:
            minutes, lots = shift(last, new, now)
            moved, shared = moved + minutes, shared + lots
    return moved / shared if shared else None
