"""The compiled event loop, loaded or compiled at its first use."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from lotgate.twin import tables
from lotgate.twin.compiling import entry_point
from lotgate.twin.engine.loop import play
from lotgate.twin.tables import Table, World

_compiling = threading.Lock()


@cache
def _engine() -> Callable[[World, Table, Table, int, float, float], None]:
    records = {
        "clock": tables.CLOCK,
        "lanes": tables.LANE,
        "stations": tables.STATION,
        "machines": tables.MACHINE,
        "wear": tables.WEAR,
        "products": tables.PRODUCT,
        "pools": tables.POOL,
        "trace": tables.RUN,
        "lots": tables.LOT,
        "agenda": tables.ENTRY,
        "steps": tables.STEP,
        "upkeeps": tables.UPKEEP,
        "changes": tables.CHANGE,
        "stops": tables.STOP,
        "links": np.dtype(np.int64),
        "releases": tables.RELEASE,
    }
    world = World(*(np.zeros(1, records.get(name, float)) for name in World._fields))
    return entry_point(play, (world, world.links, world.links, 0, 0.0, 0.0))


def engine() -> Callable[[World, Table, Table, int, float, float], None]:
    """The compiled loop. The first call loads it from the cache, or compiles it."""
    with _compiling:
        return _engine()
