"""A lot's way from step to step: transport, yield, rework, sampling, holds, and its end."""

from lotgate.twin.compiling import compiled
from lotgate.twin.engine import luck
from lotgate.twin.engine.agenda import schedule
from lotgate.twin.engine.queues import receive
from lotgate.twin.engine.runs import drawn_time, visit_key
from lotgate.twin.engine.scrap import REDONE, lose_pieces, make_up, scrap
from lotgate.twin.engine.targets import count_ahead
from lotgate.twin.tables import CRUMB, FINISHED, HELD, LOT_ARRIVES, MOVING, NONE, Record, World

_SAMPLING, _TRANSPORT, _YIELD, _REWORK = range(4)


@compiled
def send_on(w: World, index: int, rest: float) -> bool:
    """Schedules a lot's arrival after `rest` and transport. False: no delay, so call `move_on`."""
    clock, lot = w.clock[0], w.lots[index]
    step = w.steps[lot.step]
    travel = step.transport
    if clock.world and step.transport_spread > 0:
        travel = luck.around(visit_key(clock.world, lot), _TRANSPORT, travel, step.transport_spread)
    if rest <= 0 and travel <= 0 and step.takes_machine:
        return False
    lot.place, lot.at = MOVING, clock.now + rest
    schedule(w, rest + travel, LOT_ARRIVES, index)
    return True


@compiled
def move_on(w: World, index: int) -> None:
    """Takes a lot that has done its step and transport to its next step, to rework or to scrap."""
    clock, lot = w.clock[0], w.lots[index]
    step = w.steps[lot.step]
    following = step.next
    _leave(w, lot)
    if clock.world and (step.survival < 1 or step.rework_to != NONE):
        key = visit_key(clock.world, lot)
        if lot.step > lot.furthest:
            lot.furthest = lot.step
            lot.reworked &= ~step.rework_bit
        if clock.counts_pieces:
            lose_pieces(w, lot)
        elif luck.share(key, _YIELD) >= step.survival:
            scrap(w, index)
            return
        if not lot.pieces:
            following = NONE
        elif not lot.reworked & step.rework_bit and luck.share(key, _REWORK) < step.rework_share:
            lot.reworked |= step.rework_bit
            lot.draws += REDONE
            following = step.rework_to
            count_ahead(w, following, lot.step, -lot.pieces)
    lot.step, lot.option, lot.rest, lot.at = following, NONE, -1.0, clock.now
    enter(w, index, True)


@compiled
def enter(w: World, index: int, may_skip: bool) -> None:
    """Brings a lot to `lot.step`, or finishes it if that is NONE. Sampling may skip steps."""
    clock, lot = w.clock[0], w.lots[index]
    while lot.step != NONE:
        step = w.steps[lot.step]
        lot.draws += 1
        if not may_skip or step.sampling >= 1:
            break
        if luck.share(visit_key(clock.world, lot), _SAMPLING) < step.sampling:
            break
        _leave(w, lot)
        count_ahead(w, lot.step, lot.step, lot.pieces)
        lot.step = step.next
    if lot.holds:
        lot.place = HELD
    elif lot.step == NONE:
        if lot.owed:
            make_up(w, index)
        else:
            _finish(w, index)
    elif w.steps[lot.step].takes_machine:
        receive(w, index)
    else:  # The step needs no machine, so the lot has been in process since it arrived.
        done = clock.now - lot.at if lot.rest < 0 else 0.0
        count_ahead(w, lot.step, lot.step, lot.pieces)
        send_on(w, index, max(drawn_time(w, lot, w.steps[lot.step]) - done, 0.0))


@compiled
def _finish(w: World, index: int) -> None:
    clock, lot = w.clock[0], w.lots[index]
    product, pool = w.products[lot.product], w.pools[lot.pool]
    lot.place = FINISHED
    pool.stock += lot.good
    pool.total += lot.good
    w.finished[pool.first_output + pool.outputs] = max(clock.now, 0.0)
    w.totals[pool.first_output + pool.outputs] = pool.total
    pool.outputs += 1
    if CRUMB < pool.wanted <= lot.good + CRUMB:
        clock.wanted -= 1
    pool.wanted -= lot.good
    if index >= clock.first_new:
        product.flow_lots += 1
        product.flow_pieces += w.releases[index - clock.first_new].pieces
        product.flow_minutes += clock.now - lot.released
    if clock.gate_first != NONE:
        clock.gate_at = clock.now


@compiled
def _leave(w: World, lot: Record) -> None:
    """Records how long the lot has stayed at its step."""
    lane, now = w.lanes[lot.step], w.clock[0].now
    lane.passed += 1
    lane.stay += now - lot.entered
    lot.entered = now
