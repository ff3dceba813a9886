"""Makes the plan's releases. An assembly waits for its components, and then for its shift."""

import math

from lotgate.factory.units import TICK
from lotgate.twin.compiling import compiled
from lotgate.twin.engine.routes import enter
from lotgate.twin.tables import CRUMB, NONE, Record, World


@compiled
def make_releases(w: World) -> None:
    """Adds the releases that are due to the list at the gate, and starts all that can start."""
    clock = w.clock[0]
    while clock.next_release < len(w.releases):
        release = w.releases[clock.next_release]
        if release.time > clock.now + TICK:
            break
        index = clock.first_new + clock.next_release
        lot = w.lots[index]
        lot.product, lot.priority, lot.key = release.product, release.priority, release.key
        lot.step, lot.due, lot.rest = w.products[lot.product].first_step, release.due, -1.0
        lot.pool, lot.pieces, lot.good = release.pool, release.pieces, release.good
        lot.after = lot.furthest = lot.option = NONE
        lot.draws = lot.reworked = lot.holds = lot.owed = 0
        if clock.gate_first == NONE:
            clock.gate_first = index
        else:
            w.lots[clock.gate_last].after = index
        clock.gate_last = index
        clock.next_release += 1

    again = math.inf
    if clock.next_release < len(w.releases):
        again = w.releases[clock.next_release].time
    index, clock.gate_first, clock.gate_at = clock.gate_first, NONE, math.inf
    while index != NONE:
        lot = w.lots[index]
        product, following = w.products[lot.product], lot.after
        clock.effort += 1
        start = _earliest_start(w, product, lot.pieces)
        if start <= clock.now + TICK:
            for link in range(product.part, product.part_end, 2):
                w.pools[w.links[link]].stock -= w.links[link + 1] * lot.pieces
            if not clock.counts_pieces:
                w.pools[lot.pool].spare += 1 - product.survival
            w.started[index - clock.first_new] = lot.at = lot.released = lot.entered = clock.now
            enter(w, index, True)
        else:
            again, lot.after = min(again, start), NONE
            if clock.gate_first == NONE:
                clock.gate_first = index
            else:
                w.lots[clock.gate_last].after = index
            clock.gate_last = index
        index = following
    clock.gate_at = min(clock.gate_at, again)


@compiled
def _earliest_start(w: World, product: Record, pieces: int) -> float:
    """When a lot can start: in its first station's next shift, or never if it lacks components."""
    now = float(w.clock[0].now)
    for link in range(product.part, product.part_end, 2):
        component, pool = w.products[w.links[link]], w.pools[w.links[link]]
        while component.order < component.order_end and w.times[component.order] <= now + TICK:
            pool.stock -= w.times[component.order + 1]  # Its own orders are served first.
            component.order += 2
        if pool.stock < w.links[link + 1] * pieces - CRUMB:
            return math.inf
    station = w.steps[product.first_step].station
    return now if station == NONE else _next_working(w, w.stations[station], now)


@compiled
def _next_working(w: World, station: Record, now: float) -> float:
    if not station.has_calendar:
        return now
    while station.gate_shift < station.calendar_end:
        if w.times[station.gate_shift + 1] > now + TICK:
            return max(now, float(w.times[station.gate_shift]))
        station.gate_shift += 2
    return math.inf
