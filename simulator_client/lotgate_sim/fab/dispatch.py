"""Dispatch rules: which waiting lot a free machine takes. Lower values go first.

A rule has up to two parts. One orders lots once, as they join the queue. The other compares the
first lots of each step whenever a machine is free. Hot lots go before either, and a rule that minds
setups puts the setup time before all. Ties go to the lot that has waited longest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from lotgate.factory.dispatch import Dispatch, DispatchRule, Ranking
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.lot import Lot


class QueueRule(NamedTuple):
    on_arrival: Callable[[Lot], float] | None = None
    on_choice: Callable[[Lot, Minutes, Minutes], float] | None = None
    """Is given the lot, the time, and the setup time that the machine would need."""
    minds_setups: bool = False


def _critical_ratio(lot: Lot, now: Minutes, _: Minutes) -> float:
    return (lot.due - now) / max(lot.work_left, TICK)


def _by_target(lot: Lot, _: Minutes, setup_time: Minutes) -> float:
    step, due = lot.operation.main, lot.due if lot.order else None
    value = step.targets.rank(step.index, step.ahead, due, setup_time, lot.timing.time)
    return round(value / TICK) if value < math.inf else value  # Float noise breaks no tie.


_RULES: dict[Ranking, QueueRule] = {
    "fifo": QueueRule(),
    "edd": QueueRule(lambda lot: lot.due),
    "critical-ratio": QueueRule(lambda lot: lot.due, _critical_ratio),
    "least-slack": QueueRule(lambda lot: lot.due - lot.work_left),
    "spt": QueueRule(lambda lot: lot.timing.time),
    "plan": QueueRule(lambda lot: lot.due if lot.order else math.inf, _by_target),
}


def rule_named(name: Dispatch) -> QueueRule:
    ranking, minds_setups = DispatchRule.named(name)
    return _RULES[ranking]._replace(minds_setups=minds_setups)
