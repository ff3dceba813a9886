"""The event loop, and what each kind of event does."""

import math

from lotgate.twin.compiling import compiled
from lotgate.twin.engine import luck
from lotgate.twin.engine.agenda import drop_first, schedule
from lotgate.twin.engine.machines import add_upkeep, begin_upkeep, end_run, resume, stop
from lotgate.twin.engine.queues import offer, withdraw
from lotgate.twin.engine.reference import by_reference
from lotgate.twin.engine.releases import make_releases
from lotgate.twin.engine.routes import enter, move_on, send_on
from lotgate.twin.engine.runs import begin_run, count
from lotgate.twin.tables import (
    ABSENCE_BEGINS,
    FAILS,
    GUESSED,
    HELD,
    HOLD_BEGINS,
    HOLD_ENDS,
    LOOK_AGAIN,
    LOT_APPEARS,
    LOT_ARRIVES,
    LOT_RESUMES,
    NONE,
    OUTAGE_BEGINS,
    OUTAGE_ENDS,
    REPAIRED,
    RUN_ENDS,
    SHIFT_CHANGES,
    UPKEEP_DUE,
    UPKEEP_ENDS,
    WAITING,
    Table,
    World,
)

EVENT_EFFORT = 16
"""An event takes about as long as this many looks at a lot in a queue."""


def play(tables: World, memory: Table, start: Table, world: int, least: float, most: float) -> None:
    """Copies `start` over the changing tables in `memory`, and plays on in `world`.

    It plays until time `least`, and then until the wanted lots are done. It stops at `most`,
    or when the clock's budget is spent. The clock then says how far it got.
    """
    for index in range(len(start)):
        memory[index] = start[index]
    w = by_reference(tables)
    clock = w.clock[0]
    clock.world = world
    if world:
        _bring_in_chance(w)
    elif most > 0:  # A play that only comes up to now must leave that to the worlds which follow.
        _end_open_repairs(w)
    while clock.effort < clock.budget:
        entry = w.agenda[0]
        time = entry.time if clock.entries else math.inf
        soonest = min(time, clock.gate_at)
        if soonest >= most or (soonest >= least and clock.wanted <= 0):
            clock.now = max(clock.now, most if clock.wanted > 0 else least)
            break
        clock.now = soonest
        clock.effort += EVENT_EFFORT
        if clock.gate_at < time:
            make_releases(w)
            continue
        kind, who = entry.kind, entry.who
        drop_first(w)
        if kind == RUN_ENDS:
            end_run(w, who)
        elif kind == LOT_ARRIVES:
            move_on(w, who)
        elif kind == LOOK_AGAIN:
            station = w.stations[who]
            station.look_at, station.look_place = math.inf, NONE
            while station.idle_first != NONE and offer(w, station.idle_first, True):
                pass
        elif kind < LOT_APPEARS:
            _machine_event(w, kind, who)
        else:
            _reported_event(w, kind, who)
    for index in range(len(w.stations)):
        count(w, index, 0, 0)


@compiled
def _machine_event(w: World, kind: int, who: int) -> None:
    clock = w.clock[0]
    if kind == SHIFT_CHANGES:
        station = w.stations[who]
        opening = (station.shift - station.calendar) % 2 == 1
        for index in range(station.machine, station.machine_end):
            clock.effort += 2
            if not opening:
                stop(w, index)
            elif station.closed:
                resume(w, index)
        station.closed = not opening
        if station.shift < station.calendar_end:
            schedule(w, w.times[station.shift] - clock.now, kind, who)
            station.shift += 1
    elif kind == FAILS:
        machine = w.machines[who]
        station = w.stations[machine.station]
        stop(w, who)
        key = luck.key_of(clock.world, luck.REPAIRS, machine.key, machine.failures)
        schedule(w, luck.around(key, 0, station.mttr, station.mttr_spread), REPAIRED, who)
    elif kind == REPAIRED:
        _plan_failure(w, who, 1.0)
        resume(w, who)
    elif kind == UPKEEP_DUE:
        add_upkeep(w, who)
        begin_upkeep(w, w.wear[who].machine)
        schedule(w, w.upkeeps[w.wear[who].upkeep].every, kind, who)
    elif kind == UPKEEP_ENDS:
        w.machines[who].in_upkeep = 0
        begin_upkeep(w, who)
        resume(w, who)


@compiled
def _reported_event(w: World, kind: int, who: int) -> None:
    """Handles what the situation reported: a lot's place, a hold, an outage or an absence."""
    if kind < OUTAGE_BEGINS:
        lot = w.lots[who]
        if kind == LOT_RESUMES:
            if lot.machine != NONE:
                begin_run(w, lot.machine, who)
            elif not send_on(w, who, lot.rest):
                move_on(w, who)
        elif kind == HOLD_BEGINS:
            lot.holds += 1
            if lot.place == WAITING:
                withdraw(w, w.stations[w.steps[lot.option].station], who)
                lot.place = HELD
        elif kind == LOT_APPEARS:
            enter(w, who, False)
        elif kind == HOLD_ENDS:
            lot.holds -= 1
            if lot.place == HELD:
                lot.at = lot.entered = w.clock[0].now
                enter(w, who, False)
        return
    index = w.stops[who].machine
    machine = w.machines[index]
    if kind == ABSENCE_BEGINS:
        machine.upkeep_due, machine.away_until = 1, max(machine.away_until, w.stops[who].end)
        begin_upkeep(w, index)
    elif kind == OUTAGE_BEGINS:
        stop(w, index)
    elif kind == OUTAGE_ENDS:
        if w.clock[0].now >= 0:
            _plan_failure(w, index, 1.0)
        resume(w, index)


@compiled
def _plan_failure(w: World, index: int, part: float) -> None:
    """Schedules a machine's next failure, after `part` of a time between failures."""
    world, machine = w.clock[0].world, w.machines[index]
    station = w.stations[machine.station]
    if world and station.mtbf > 0:
        machine.failures += 1
        key = luck.key_of(world, luck.FAILURES, machine.key, machine.failures)
        schedule(w, part * luck.around(key, 0, station.mtbf, station.mtbf_spread), FAILS, index)


@compiled
def _end_open_repairs(w: World) -> None:
    """In world 0, a repair whose end nobody has told takes its mean time from now."""
    for index in range(len(w.machines)):
        if w.machines[index].down == GUESSED:
            schedule(w, w.stations[w.machines[index].station].mttr, REPAIRED, index)


@compiled
def _bring_in_chance(w: World) -> None:
    """Schedules each machine's first failure and maintenance, and the end of open repairs."""
    world = w.clock[0].world
    for index in range(len(w.machines)):
        machine = w.machines[index]
        station = w.stations[machine.station]
        key = luck.key_of(world, luck.REPAIRS, machine.key, 0)
        if not machine.down:  # Machines that wear out are of different ages.
            _plan_failure(w, index, 1.0 if station.mtbf_spread < 0 else luck.share(key, 1))
        for place in range(machine.wear, machine.wear + station.upkeep_end - station.upkeep):
            wear = w.wear[place]
            upkeep = w.upkeeps[wear.upkeep]
            phase = luck.share(luck.key_of(world, luck.UPKEEP, wear.upkeep, 0), 1)
            turn = (index - station.machine + phase) / (station.machine_end - station.machine)
            if upkeep.every_lots > 0:
                wear.lots_left = turn * upkeep.every_lots
            else:
                schedule(w, turn * upkeep.every, UPKEEP_DUE, place)
        if machine.down == GUESSED:
            schedule(w, luck.around(key, 0, station.mttr, station.mttr_spread), REPAIRED, index)
