"""A station's queue, and its choice of the lots that a free machine takes."""

import math

import numpy as np

from lotgate.factory.units import TICK
from lotgate.twin.compiling import compiled
from lotgate.twin.engine.agenda import schedule
from lotgate.twin.engine.options import soonest_option
from lotgate.twin.engine.runs import begin_run, change_time, set_idle
from lotgate.twin.tables import (
    CRITICAL_RATIO,
    EDD,
    LEAST_SLACK,
    LOOK_AGAIN,
    NONE,
    PLAN,
    SPT,
    WAITING,
    Record,
    World,
)


@compiled
def receive(w: World, index: int) -> None:
    """Starts or queues a lot that reaches its station. `lot.at` says since when it waits."""
    lot = w.lots[index]
    step = w.steps[lot.step]
    if lot.option == NONE:
        lot.option = soonest_option(w, lot) if step.option < step.option_end else lot.step
    step = w.steps[lot.option]
    lot.time = step.time + step.time_per_piece * lot.pieces
    station = w.stations[step.station]
    if station.idle_first != NONE and not step.batch_max:
        lot.after = NONE
        begin_run(w, _readiest(w, station, step), index)
        return
    _join(w, station, step, index)
    if station.idle_first != NONE:  # Not at once: lots that arrive together should start together.
        _look_at(w, step.station, w.clock[0].now)


@compiled
def offer(w: World, index: int, looking: bool) -> bool:
    """Gives a free machine its next run, and says whether there was one.

    With `looking`, the machine is already idle, and the run goes to the best set-up idle machine.
    """
    machine = w.machines[index]
    station = w.stations[machine.station]
    first = NONE
    if station.queue_first != NONE:
        if station.selective:
            first = _choose(w, machine)
        else:
            first = station.queue_first
            withdraw(w, station, first)
    if first == NONE:
        if not looking:
            set_idle(w, station, index)
        return False
    if looking:
        index = _readiest(w, station, w.steps[w.lots[first].option])
    begin_run(w, index, first)
    return True


@compiled
def withdraw(w: World, station: Record, index: int) -> None:
    """Takes a lot out of the queue."""
    lot = w.lots[index]
    w.lanes[lot.step].wait += w.clock[0].now - max(lot.at, 0.0)
    station.waiting -= 1
    if lot.before == NONE:
        station.queue_first = lot.after
    else:
        w.lots[lot.before].after = lot.after
    if lot.after == NONE:
        station.queue_last = lot.before
    else:
        w.lots[lot.after].before = lot.before
    lot.after = NONE


@compiled
def _join(w: World, station: Record, step: Record, index: int) -> None:
    """Inserts a lot in the queue, by priority, then by the rule's rank, then by arrival."""
    clock, lot = w.clock[0], w.lots[index]
    lot.place, lot.rank = WAITING, 0.0
    station.waiting += 1
    if clock.rule == EDD or clock.rule == CRITICAL_RATIO:
        lot.rank = lot.due
    elif clock.rule == LEAST_SLACK:
        lot.rank = lot.due - _work_left(w, lot, step)
    elif clock.rule == SPT:
        lot.rank = lot.time
    elif clock.rule == PLAN:
        lot.rank = lot.due if lot.pool != lot.product else math.inf
    ahead, behind = station.queue_last, NONE
    while ahead != NONE:
        other = w.lots[ahead]
        if other.priority > lot.priority or (
            other.priority == lot.priority and other.rank <= lot.rank
        ):
            break
        ahead, behind = other.before, ahead
        clock.effort += 1
    lot.before, lot.after = ahead, behind
    if ahead == NONE:
        station.queue_first = index
    else:
        w.lots[ahead].after = index
    if behind == NONE:
        station.queue_last = index
    else:
        w.lots[behind].before = index


@compiled
def _work_left(w: World, lot: Record, step: Record) -> float:
    more = lot.pieces - w.products[lot.product].usual_pieces
    return float(step.work_left + step.left_per_piece * more)


@compiled
def _look_at(w: World, index: int, time: float) -> None:
    """Has a station look at its queue again at `time`, unless it will do so sooner."""
    station = w.stations[index]
    if time < station.look_at:
        station.look_at = time
        schedule(w, time - w.clock[0].now, LOOK_AGAIN, index)


@compiled
def _readiest(w: World, station: Record, step: Record) -> int:
    """The idle machine with the shortest setup for the step, and of those the one idle longest."""
    best = index = int(station.idle_first)
    if step.setup == NONE:
        return best
    least = (2, 0.0)
    while index != NONE:
        machine = w.machines[index]
        if machine.setup == step.setup:
            return index
        changeover = (1 if machine.run_left > 0 else 0, change_time(w, machine, step))
        if changeover < least:
            best, least = index, changeover
        index = machine.after
    return best


@compiled
def _choose(w: World, machine: Record) -> int:
    """Withdraws the lots of the next run, and returns the first. NONE: every batch is short."""
    clock, station = w.clock[0], w.stations[machine.station]
    clock.stamp += 1
    choice = clock.stamp
    while True:
        first = _most_urgent(w, machine, choice)
        if first == NONE:
            return NONE
        lot = w.lots[first]
        step, lane = w.steps[lot.option], w.lanes[lot.step]
        if not step.batch_max:
            withdraw(w, station, first)
            return first
        group, size = NONE, 0
        for link in range(step.group, step.group_end):
            possible = _fill(w, first, w.links[link], False)
            if possible > size:
                group, size = w.links[link], possible
        gives_up = lot.at + step.patience
        if size >= step.batch_min or clock.now >= gives_up - TICK:
            if size < step.batch_min:
                lane.short_runs += 1
                lane.short_wait += clock.now - lot.at
            _fill(w, first, group, True)
            return first
        _look_at(w, machine.station, gives_up)
        lane.refused = choice


@compiled
def _most_urgent(w: World, machine: Record, choice: int) -> int:
    """The most urgent lot among each step's first, leaving out steps refused in this `choice`."""
    clock = w.clock[0]
    choosy = clock.minds_setups or clock.rule == CRITICAL_RATIO or clock.rule == PLAN
    in_order = machine.run_left <= 0 and not choosy
    clock.stamp += 1
    best, least = NONE, (2, 0.0, 0, math.inf)
    index = int(w.stations[machine.station].queue_first)
    while index != NONE:
        lot = w.lots[index]
        lane = w.lanes[lot.step]
        clock.effort += 1
        if lane.refused != choice and lane.seen != clock.stamp:
            if in_order:
                return index
            lane.seen = clock.stamp
            step, urgency = w.steps[lot.option], 0.0
            change = change_time(w, machine, step)
            if clock.rule == CRITICAL_RATIO:
                urgency = (lot.due - clock.now) / max(_work_left(w, lot, step), TICK)
            elif clock.rule == PLAN:
                target = lane.target if lot.pool == lot.product else lot.due - lane.lead
                urgency = target + clock.setup_weight * change + clock.time_weight * lot.time
                urgency = np.rint(urgency / TICK)  # Rounding errors must not break ties.
            rank = (
                1 if machine.run_left > 0 and step.setup != machine.setup else 0,
                change if clock.minds_setups else 0.0,
                -lot.priority,
                urgency,
            )
            if rank < least:
                best, least = index, rank
        index = lot.after
    return best


@compiled
def _fill(w: World, first: int, group: int, take: bool) -> int:
    """Counts the batch that `first` can lead in this group. `take` also withdraws and chains it."""
    clock, leader = w.clock[0], w.lots[first]
    step = w.steps[leader.option]
    station = w.stations[step.station]
    clock.stamp += 1
    size, room, last = 1, int(step.batch_max), first
    product = w.products[leader.product]
    product.batched, product.batch = 1, clock.stamp
    if take:
        withdraw(w, station, first)
    index = station.queue_first
    while index != NONE and size < room:
        lot = w.lots[index]
        step, following = w.steps[lot.option], lot.after
        clock.effort += 1
        for link in range(step.group, step.group_end):
            if w.links[link] == group and index != first and size < step.batch_max:
                product = w.products[lot.product]
                if product.batch != clock.stamp:
                    product.batched, product.batch = 0, clock.stamp
                if product.batched < step.product_max:
                    product.batched += 1
                    size, room = size + 1, min(room, step.batch_max)
                    if take:
                        withdraw(w, station, index)
                        w.lots[last].after, last = index, index
        index = following
    return size
