"""Dispatch rules: which waiting lot a free machine takes. Lower values go first.

A rule has up to two parts. One orders lots once, as they join the queue. The other compares the
first lots of each step whenever a machine is free. Hot lots go before either; only `setup` puts
the setup time first. Ties go to the lot that has waited longest.
"""

from collections.abc import Callable
from typing import NamedTuple

from lotgate.factory.settings import Dispatch
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.lot import Lot


class Rule(NamedTuple):
    on_arrival: Callable[[Lot], float] | None = None
    on_choice: Callable[[Lot, Minutes], float] | None = None
    minds_setups: bool = False


def _critical_ratio(lot: Lot, now: Minutes) -> float:
    return (lot.due - now) / max(lot.operation.work_left, TICK)


RULES: dict[Dispatch, Rule] = {
    "fifo": Rule(),
    "edd": Rule(lambda lot: lot.due),
    "critical-ratio": Rule(lambda lot: lot.due, _critical_ratio),
    "least-slack": Rule(lambda lot: lot.due - lot.operation.work_left),
    "spt": Rule(lambda lot: lot.operation.time),
    "setup": Rule(minds_setups=True),
    "plan": Rule(on_choice=lambda lot, _: lot.operation.rank),
}
