"""Putting lots on a machine: its setup, the time of the run, and the record of station load."""

import math

import numpy as np

from lotgate.twin.compiling import compiled
from lotgate.twin.engine import luck
from lotgate.twin.engine.agenda import schedule
from lotgate.twin.engine.targets import count_ahead
from lotgate.twin.tables import NONE, QUANTILES, RUN_ENDS, RUNNING, Record, World

TIME_DRAW = 4
"""Which of a visit's draws gives its time. Earlier ones: sampling, transport, yield, rework."""
_LONG_QUEUE = 3
"""A queue is long from this many full runs per machine. With a shorter one, more work would fill
the station's batches better, so the time that it loses does not limit its output."""


@compiled
def visit_key(world: int, lot: Record) -> np.uint64:
    """The key of a lot's random draws at its present step."""
    return luck.key_of(world, luck.LOTS, lot.key, lot.draws)


@compiled
def drawn_time(w: World, lot: Record, step: Record) -> float:
    """How long the lot's processing takes in this world, or what is left of it."""
    world, time = w.clock[0].world, float(step.time + step.time_per_piece * lot.pieces)
    if lot.rest >= 0:
        return float(lot.rest)
    if world and step.quantiles != NONE:
        rank = int(QUANTILES * luck.share(visit_key(world, lot), TIME_DRAW))
        return time * float(w.quantiles[step.quantiles + rank])
    if world and step.spread > 0:
        return luck.around(visit_key(world, lot), TIME_DRAW, time, step.spread)
    return time


@compiled
def count(w: World, index: int, busy: int, up: int) -> None:
    """Records a station's load until now, then adds to its counts of `busy` and `up` machines."""
    clock, station = w.clock[0], w.stations[index]
    if clock.periods and clock.now > station.counted_at:
        period = int(station.counted_at / clock.period)
        while period < clock.periods and period * clock.period < clock.now:
            start = max(station.counted_at, period * clock.period)
            minutes = min(clock.now, (period + 1) * clock.period) - start
            w.load[2 * (index * clock.periods + period)] += station.busy * minutes
            w.load[2 * (index * clock.periods + period) + 1] += station.up * minutes
            period += 1
        station.counted_at = clock.now
    station.busy += busy
    station.up += up


@compiled
def set_idle(w: World, station: Record, index: int) -> None:
    machine = w.machines[index]
    machine.idle, machine.before, machine.after = 1, station.idle_last, NONE
    if station.idle_last == NONE:
        station.idle_first = index
    else:
        w.machines[station.idle_last].after = index
    station.idle_last = index


@compiled
def end_idle(w: World, station: Record, machine: Record) -> None:
    if not machine.idle:
        return
    machine.idle = 0
    if machine.before == NONE:
        station.idle_first = machine.after
    else:
        w.machines[machine.before].after = machine.after
    if machine.after == NONE:
        station.idle_last = machine.before
    else:
        w.machines[machine.after].before = machine.before


@compiled
def change_time(w: World, machine: Record, step: Record) -> float:
    """How long the machine needs to be set up for the step."""
    if step.setup == NONE or step.setup == machine.setup:
        return 0.0
    for index in range(step.change, step.change_end):
        if w.changes[index].origin == machine.setup:
            return float(w.changes[index].time)
    return float(step.setup_time)


@compiled
def begin_run(w: World, index: int, first: int) -> None:
    """Runs the lots chained from `first`. They take the time of the slowest of their steps."""
    clock, machine = w.clock[0], w.machines[index]
    station = w.stations[machine.station]
    end_idle(w, station, machine)
    leader, size, member = w.lots[first], 0, first
    while member != NONE:
        lot = w.lots[member]
        lot.place, lot.machine = RUNNING, index
        if lot.rest < 0:
            count_ahead(w, lot.step, lot.step, lot.pieces)
        lot.row = NONE
        if clock.traced < len(w.trace):
            run = w.trace[clock.traced]
            run.lot, run.option, run.machine = member, lot.option, index
            run.start, run.end, lot.row = clock.now, math.inf, clock.traced
            clock.traced += 1
        slower = leader.rest >= 0 or lot.time > leader.time
        if slower and lot.rest < 0:  # Lots that resume together have one time left.
            leader = lot
        size, member = size + 1, lot.after
    step, lane = w.steps[leader.option], w.lanes[leader.step]

    change = change_time(w, machine, step)
    if step.setup != NONE:
        if step.setup != machine.setup:
            machine.setup, machine.run_left = step.setup, station.min_run
        machine.run_left -= size
    time, of_pieces = drawn_time(w, leader, step), step.time_per_piece * leader.pieces
    occupied = time * ((step.machine_time + of_pieces) / (step.time + of_pieces))

    lane.setup_minutes += change
    useful = occupied * size / max(step.batch_max, size)
    station.work += useful
    station.lost += change + occupied - useful
    runs_waiting = station.waiting / max(step.batch_max, 1)
    if runs_waiting >= _LONG_QUEUE * (station.machine_end - station.machine):
        station.lost_under_load += change + occupied - useful

    machine.lot, machine.overhang = first, time - occupied
    together = change + min(occupied, time)
    machine.running, machine.ends = 1, clock.now + together
    if machine.stops:
        machine.interrupted, machine.stopped_at = 1, clock.now
    else:
        count(w, machine.station, 1, 0)
    schedule(w, together, RUN_ENDS, index)
