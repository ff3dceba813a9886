"""The events to come, as a binary heap by time and then by the order of their scheduling."""

from lotgate.twin.compiling import compiled
from lotgate.twin.tables import LOOK_AGAIN, NONE, World


@compiled
def _rise(w: World, place: int, time: float, serial: int, kind: int, who: int) -> None:
    """Sifts an entry up from `place`, keeping each station's `look_place` on its LOOK_AGAIN."""
    agenda = w.agenda
    while place > 0:
        above = (place - 1) >> 1
        parent = agenda[above]
        if parent.time < time or (parent.time == time and parent.serial < serial):
            break
        agenda[place] = parent
        if parent.kind == LOOK_AGAIN:
            w.stations[parent.who].look_place = place
        place = above
    entry = agenda[place]
    entry.time, entry.serial, entry.kind, entry.who = time, serial, kind, who
    if kind == LOOK_AGAIN:
        w.stations[who].look_place = place


@compiled
def schedule(w: World, delay: float, kind: int, who: int) -> None:
    """Adds an event. A LOOK_AGAIN replaces the station's pending one, and must be sooner."""
    clock = w.clock[0]
    place = w.stations[who].look_place if kind == LOOK_AGAIN else NONE
    if place == NONE:
        place = clock.entries
        clock.entries += 1
    clock.serial += 1
    _rise(w, place, clock.now + max(delay, 0.0), clock.serial, kind, who)


@compiled
def drop_first(w: World) -> None:
    agenda, clock = w.agenda, w.clock[0]
    clock.entries -= 1
    size, place = clock.entries, 0
    if size == 0:
        return
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size:
            left, right = agenda[below], agenda[below + 1]
            if right.time < left.time or (right.time == left.time and right.serial < left.serial):
                below += 1
        child = agenda[below]
        agenda[place] = child
        if child.kind == LOOK_AGAIN:
            w.stations[child.who].look_place = place
        place = below
    last = agenda[size]
    _rise(w, place, last.time, last.serial, last.kind, last.who)
