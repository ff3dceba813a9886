"""A lot's way from step to step: transport, yield, rework, sampling, holds, and its end."""

from lotgate.twin.compiling import compiled
from lotgate.twin.engine import luck
from lotgate.twin.engine.agenda import schedule
from lotgate.twin.engine.queues import receive
from lotgate.twin.engine.runs import visit_key
from lotgate.twin.engine.targets import count_ahead
from lotgate.twin.tables import (
    FINISHED,
    HELD,
    LOT_APPEARS,
    LOT_ARRIVES,
    MOVING,
    NONE,
    Record,
    World,
)

_SAMPLING, _TRANSPORT, _YIELD, _REWORK = range(4)
_REDONE = 1 << 20
"""Added to a lot's count of draws when it goes back, so that it meets new luck."""


@compiled
def send_on(w: World, index: int, rest: float) -> bool:
    """The lot leaves its machine with `rest` of its processing to go. False: it arrives at once."""
    clock, lot = w.clock[0], w.lots[index]
    step = w.steps[lot.step]
    travel = step.transport
    if clock.world and step.transport_spread > 0:
        travel = luck.around(visit_key(clock.world, lot), _TRANSPORT, travel, step.transport_spread)
    if rest <= 0 and travel <= 0 and step.time > 0:
        return False
    lot.place, lot.at = MOVING, clock.now + rest
    schedule(w, rest + travel, LOT_ARRIVES, index)
    return True


@compiled
def move_on(w: World, index: int) -> None:
    """The lot has done its step and its transport."""
    clock, lot = w.clock[0], w.lots[index]
    step = w.steps[lot.step]
    following = step.next
    _leave(w, lot)
    if clock.world and (step.survival < 1 or step.rework_to != NONE):
        key = visit_key(clock.world, lot)
        if lot.step > lot.furthest:
            lot.furthest = lot.step
            lot.reworked &= ~step.rework_bit
        if luck.share(key, _YIELD) >= step.survival:
            _scrap(w, index)
            return
        if not lot.reworked & step.rework_bit and luck.share(key, _REWORK) < step.rework_share:
            lot.reworked |= step.rework_bit
            lot.draws += _REDONE
            following = step.rework_to
            count_ahead(w, following, lot.step, -1)
    lot.step, lot.rest, lot.at = following, -1.0, clock.now
    enter(w, index, True)


@compiled
def enter(w: World, index: int, may_skip: bool) -> None:
    """The lot comes to `lot.step`, or to the end of its route if that is NONE."""
    clock, lot = w.clock[0], w.lots[index]
    while lot.step != NONE:
        step = w.steps[lot.step]
        lot.draws += 1
        if not may_skip or step.sampling >= 1:
            break
        if luck.share(visit_key(clock.world, lot), _SAMPLING) < step.sampling:
            break
        _leave(w, lot)
        count_ahead(w, lot.step, lot.step, 1)
        lot.step = step.next
    if lot.holds:
        lot.place = HELD
    elif lot.step == NONE:
        product = w.products[lot.product]
        lot.place = FINISHED
        w.finished[product.first_output + product.outputs] = max(clock.now, 0.0)
        product.outputs += 1
        product.stock += 1
        if product.outputs <= product.wanted:
            clock.wanted -= 1
        if index >= clock.first_new:
            product.flow_lots += 1
            product.flow_minutes += clock.now - lot.released
        if clock.gate_first != NONE:
            clock.gate_at = clock.now
    elif w.steps[lot.step].time > 0:
        receive(w, index)
    else:
        count_ahead(w, lot.step, lot.step, 1)
        send_on(w, index, 0.0)


@compiled
def _leave(w: World, lot: Record) -> None:
    """Records how long the lot has stayed at its step."""
    lane, now = w.lanes[lot.step], w.clock[0].now
    lane.passed += 1
    lane.stay += now - lot.entered
    lot.entered = now


@compiled
def _scrap(w: World, index: int) -> None:
    """Scrap beyond what the plan allowed for is made again, as the next plan would see to."""
    lot = w.lots[index]
    product = w.products[lot.product]
    count_ahead(w, product.first_step, lot.step, -1)
    if product.scrapped + 1 <= product.spare + 1e-6:
        product.scrapped += 1
        lot.place = FINISHED
        return
    lot.step, lot.rest, lot.reworked, lot.furthest = product.first_step, -1.0, 0, NONE
    lot.place, lot.at = MOVING, w.clock[0].now + product.remake_time
    lot.entered, lot.draws = lot.at, lot.draws + _REDONE
    schedule(w, product.remake_time, LOT_APPEARS, index)
