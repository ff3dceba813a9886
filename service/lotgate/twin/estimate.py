"""Where lots are now: the twin plays from when they were seen, through what has happened since."""

from typing import NamedTuple

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.twin import tables
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.entry import engine
from lotgate.twin.loading import Loaded, Room, load
from lotgate.twin.situation import Situation
from lotgate.twin.tables import NONE, World


class Position(NamedTuple):
    """Where a lot is now."""

    step: int
    """The length of its route once it is finished."""
    remaining: Minutes | None
    """Processing time left. None: it waits. Below 0: it has been travelling on for so long."""
    machine_down_until: Minutes
    """0 unless it is on a machine that is under repair."""


def positions(blueprint: Blueprint, situation: Situation) -> list[Position]:
    """Each lot's place after playing from when it was seen until now, at mean times."""
    if all(lot.seen >= 0 for lot in situation.lots):
        w = None
    else:
        w = until_now(blueprint, situation, Room(span=1.0)).world
    found = []
    for index, seen in enumerate(situation.lots):
        if w is None or seen.seen >= 0:
            travelled = seen.since if seen.remaining == 0 else seen.remaining
            found.append(Position(seen.step, travelled, 0.0))
        else:
            found.append(_position(blueprint, w, index))
    return found


def _position(blueprint: Blueprint, w: World, index: int) -> Position:
    lot = w.lots[index]
    first, end = blueprint.first_steps[lot["product"] : lot["product"] + 2].tolist()
    step = (end if lot["step"] == NONE else int(lot["step"])) - first
    if lot["place"] == tables.MOVING:
        return Position(step, float(lot["at"]), 0.0)
    if lot["place"] != tables.RUNNING:
        return Position(step, float(lot["rest"]) if lot["rest"] >= 0 else None, 0.0)
    machine = w.machines[lot["machine"]]
    rest = machine["ends"] - (machine["stopped_at"] if machine["stops"] else 0.0)
    back = w.stops["end"][w.stops["machine"] == lot["machine"]].max() if machine["down"] else 0.0
    return Position(step, float(rest + max(machine["overhang"], 0)), float(back))


def until_now(blueprint: Blueprint, situation: Situation, room: Room) -> Loaded:
    """The tables as they are now. World 0 plays at mean times."""
    loaded = load(blueprint, situation, room)
    w, lots = loaded.world, len(situation.lots)
    outputs = np.bincount(w.lots["pool"][:lots], minlength=len(w.pools))
    w.pools["first_output"] = outputs.cumsum() - outputs
    w.clock["budget"] = np.iinfo(np.int64).max
    if w.clock["now"][0] < 0:
        engine()(w, loaded.memory, loaded.memory[:0], 0, 0.0, 0.0)
    return loaded
