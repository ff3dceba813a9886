"""A machine's life: runs end, and failures, shifts and maintenance stop it.

A failure or the end of a shift interrupts a run. Maintenance waits until the run is over.
"""

import math

from lotgate.factory.units import TICK
from lotgate.twin.compiling import compiled
from lotgate.twin.engine import luck
from lotgate.twin.engine.agenda import schedule
from lotgate.twin.engine.queues import offer
from lotgate.twin.engine.routes import move_on, send_on
from lotgate.twin.engine.runs import count, end_idle
from lotgate.twin.tables import NONE, RUN_ENDS, UPKEEP_ENDS, World


@compiled
def stop(w: World, index: int) -> None:
    """Stops a machine and interrupts its run. Stops nest: each is undone by one `resume`."""
    machine = w.machines[index]
    machine.stops += 1
    if machine.stops == 1:
        machine.stopped_at, machine.interrupted = w.clock[0].now, machine.running
        count(w, machine.station, -machine.running, -1)
        end_idle(w, w.stations[machine.station], machine)


@compiled
def resume(w: World, index: int) -> None:
    clock, machine = w.clock[0], w.machines[index]
    machine.stops -= 1
    if machine.stops:
        return
    count(w, machine.station, machine.running, 1)
    if not machine.running:
        offer(w, index, False)
        return
    machine.ends += clock.now - machine.stopped_at
    if machine.asleep:  # Otherwise its RUN_ENDS is still pending, and `end_run` postpones it.
        machine.asleep = machine.interrupted = 0
        schedule(w, machine.ends - clock.now, RUN_ENDS, index)


@compiled
def end_run(w: World, index: int) -> None:
    """Ends a run, sends its lots on and frees the machine. An interrupted run is postponed."""
    clock, machine = w.clock[0], w.machines[index]
    if machine.interrupted:
        if not machine.stops:
            machine.interrupted = 0
            schedule(w, machine.ends - clock.now, RUN_ENDS, index)
            return
        if machine.ends > machine.stopped_at + TICK:  # A run that ends with its shift is done.
            machine.asleep = 1
            return
    member, size, overhang = machine.lot, 0, machine.overhang
    machine.lot = NONE
    while member != NONE:
        following, row = w.lots[member].after, w.lots[member].row
        if len(w.trace) and row != NONE:
            w.trace[row].end = clock.now
        if not send_on(w, member, max(overhang, 0.0)):
            move_on(w, member)
        member, size = following, size + 1
    station = w.stations[machine.station]
    for place in range(machine.wear, machine.wear + station.upkeep_end - station.upkeep):
        wear = w.wear[place]
        wear.lots_left -= size
        while wear.lots_left <= 0:
            wear.lots_left += w.upkeeps[wear.upkeep].every_lots
            add_upkeep(w, place)
    if overhang < 0:
        machine.overhang, machine.ends = 0.0, clock.now - overhang
        schedule(w, machine.ends - clock.now, RUN_ENDS, index)
        return
    machine.running = machine.interrupted = 0
    if not machine.stops:
        count(w, machine.station, -1, 0)
    if machine.upkeep_due:
        begin_upkeep(w, index)
    elif not machine.stops:
        offer(w, index, False)


@compiled
def add_upkeep(w: World, place: int) -> None:
    """Makes one kind of recurring maintenance due at one machine, and draws its length."""
    wear = w.wear[place]
    upkeep, machine = w.upkeeps[wear.upkeep], w.machines[wear.machine]
    wear.times += 1
    station = w.stations[machine.station]
    first = w.wear[w.machines[station.machine].wear + wear.upkeep - station.upkeep]
    window = upkeep.every if upkeep.every > 0 else math.inf
    while first.announced < first.announced_end:  # An announced one near now replaces this one.
        starts_in = w.times[first.announced] - w.clock[0].now
        if starts_in > window:
            break
        first.announced += 1
        if starts_in >= -window:
            return
    key = luck.key_of(w.clock[0].world, luck.UPKEEP, machine.key, wear.times)
    machine.upkeep_due = 1
    machine.upkeep_minutes += luck.around(key, 2 + wear.upkeep, upkeep.duration, upkeep.spread)


@compiled
def begin_upkeep(w: World, index: int) -> None:
    """Begins what maintenance is due, unless a run or other maintenance is under way."""
    machine = w.machines[index]
    if machine.upkeep_due and not machine.running and not machine.in_upkeep:
        minutes = max(machine.upkeep_minutes, machine.away_until - w.clock[0].now)
        machine.in_upkeep, machine.upkeep_due, machine.upkeep_minutes = 1, 0, 0.0
        stop(w, index)
        schedule(w, minutes, UPKEEP_ENDS, index)
