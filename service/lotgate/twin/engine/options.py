"""Chooses among a step's stations the one at which a lot that arrives now is done soonest."""

import math

from lotgate.twin.compiling import compiled
from lotgate.twin.tables import NONE, Record, World

_LEAST_GAIN = 0.001
"""The minutes that a station must gain to be chosen over one that is listed before it."""


@compiled
def soonest_option(w: World, lot: Record) -> int:
    step = w.steps[lot.step]
    best, soonest = int(lot.step), _done_at(w, step, lot.pieces)
    for option in range(step.option, step.option_end):
        done = _done_at(w, w.steps[option], lot.pieces)
        if done < soonest - _LEAST_GAIN:
            best, soonest = option, done
    return best


@compiled
def _done_at(w: World, step: Record, pieces: int) -> float:
    """Estimates when a lot is done, with the backlog shared by machines neither down nor away."""
    clock, station = w.clock[0], w.stations[step.station]
    backlog, machines, free, set_up = 0.0, 0, False, step.setup == NONE
    for index in range(station.machine, station.machine_end):
        machine = w.machines[index]
        clock.effort += 1
        if machine.stops == station.closed:
            machines += 1
            set_up = set_up or machine.setup == step.setup
            if machine.running:
                backlog += machine.ends - (machine.stopped_at if machine.stops else clock.now)
            else:
                free = True
    if not machines:
        return math.inf
    index = station.queue_first
    while index != NONE:
        other = w.lots[index]
        clock.effort += 1
        backlog += other.time / max(w.steps[other.option].batch_max, 1)
        index = other.after
    minutes = 0.0 if free and not station.waiting else backlog / machines
    minutes += step.time + step.time_per_piece * pieces + (0.0 if set_up else step.setup_time)
    return _after_work(w, station, minutes)


@compiled
def _after_work(w: World, station: Record, minutes: float) -> float:
    now = float(w.clock[0].now)
    if not station.has_calendar:
        return now + minutes
    first = station.calendar + max(station.shift - station.calendar - 3, 0) // 2 * 2
    for opens in range(first, station.calendar_end, 2):
        start = max(now, float(w.times[opens]))
        if start + minutes <= w.times[opens + 1] + 1e-4:
            return start + minutes
        minutes -= max(w.times[opens + 1] - start, 0.0)
    return math.inf
