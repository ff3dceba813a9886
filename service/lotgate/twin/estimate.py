"""Where lots are now: the twin plays from when they were seen, through what has happened since."""

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.twin import tables
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.entry import engine
from lotgate.twin.loading import Loaded, Room, load
from lotgate.twin.situation import Situation
from lotgate.twin.tables import NONE, Table, World

POSITION = np.dtype(
    [
        ("product", np.intp),
        ("pieces", np.intp),
        ("step", np.intp),  # The length of its route once it is finished.
        ("waits", bool),
        ("remaining", float),  # Processing time left. Below 0: it has travelled on for so long.
        ("blocked_until", float),  # The end of its hold or its machine's repair. 0 if neither.
        ("held", bool),
    ]
)
"""Where a lot is now."""


def positions(blueprint: Blueprint, situation: Situation, negligible: Minutes = 0.0) -> Table:
    """Each lot's place after playing from when it was seen until now, at mean times.

    Nothing is played if all were seen within a `negligible` time.
    """
    seen = situation.lots
    now = np.zeros(len(seen), POSITION)
    for field in ("product", "pieces", "step", "waits"):
        now[field] = seen[field]
    now["remaining"] = np.where(seen["remaining"] == 0, seen["since"], seen["remaining"])
    if (seen["seen"] < -negligible).any():
        played, earlier = now.copy(), seen["seen"] < 0
        _read_positions(blueprint, until_now(blueprint, situation, Room(span=1.0)).world, played)
        now[earlier] = played[earlier]
    _mark_blocked(blueprint, situation, now)
    return now


def _read_positions(blueprint: Blueprint, w: World, now: Table) -> None:
    lots, starts = w.lots[: len(now)], blueprint.first_steps
    first, end = starts[lots["product"]], starts[lots["product"] + 1]
    now["step"] = np.where(lots["step"] == NONE, end, lots["step"]) - first
    moving, running = (lots["place"] == each for each in (tables.MOVING, tables.RUNNING))
    now["waits"] = ~moving & ~running & (lots["rest"] < 0)
    now["remaining"] = np.where(moving, lots["at"], lots["rest"])
    on, machines = lots["machine"][running], w.machines
    rest = machines["ends"] - np.where(machines["stops"], machines["stopped_at"], 0.0)
    now["remaining"][running] = (rest + np.maximum(machines["overhang"], 0))[on]
    back = np.full(len(machines), -np.inf)
    np.maximum.at(back, w.stops["machine"], w.stops["end"])
    now["blocked_until"][running] = np.where(machines["down"], back, 0.0)[on]


def _mark_blocked(blueprint: Blueprint, situation: Situation, now: Table) -> None:
    """Sets `blocked_until` for held lots, and for lots seen on a machine that is now down."""
    seen, blocked = situation.lots, now["blocked_until"]
    if down := {(x.station, x.machine): x.end for x in situation.repairs if x.end > 0}:
        rows = np.flatnonzero(~now["waits"] & (now["step"] == seen["step"]))
        steps = blueprint.first_steps[seen["product"][rows]] + seen["step"][rows]
        told = seen["station"][rows]
        stations = np.where(told == NONE, blueprint.steps["station"][steps], told).tolist()
        for row, *machine in zip(rows.tolist(), stations, seen["machine"][rows], strict=True):
            if end := down.get(tuple(machine)):
                blocked[row] = end
    for lot, _, end in situation.holds:
        if end > 0:
            blocked[lot], now["held"][lot] = max(blocked[lot], end), True


def until_now(blueprint: Blueprint, situation: Situation, room: Room) -> Loaded:
    """Loads the situation, and plays it at mean times from its oldest report until now."""
    loaded = load(blueprint, situation, room)
    w, lots = loaded.world, len(situation.lots)
    outputs = np.bincount(w.lots["pool"][:lots], minlength=len(w.pools))
    w.pools["first_output"] = outputs.cumsum() - outputs
    w.clock["budget"] = np.iinfo(np.int64).max
    if w.clock["now"][0] < 0:
        engine()(w, loaded.memory, loaded.memory[:0], 0, 0.0, 0.0)
    return loaded
