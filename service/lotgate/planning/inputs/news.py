"""Tells the events that call for a thorough plan from the small ones that come all day."""

import zlib

from lotgate.factory.definition import Factory
from lotgate.planning.inputs.facts import Facts

_LONG = 0.25
"""Repairs are news if they take what their station does in this share of the longest route.
Without chance, a plan has no slack for any."""


class News:
    def __init__(self, factory: Factory) -> None:
        self._definition = zlib.crc32(factory.model_dump_json().encode())
        longest = max(factory.calendar_times.values()) * factory.has_chance
        self._long = [_LONG * longest * each.machines for each in factory.stations]

    def checksum(self, facts: Facts) -> int:
        """Of the definition, the demand, announced downtime, holds and long repairs."""
        state, lost = facts.state, [0.0] * len(self._long)
        repairs = [each for each in facts.situation.repairs if each.end > 0]
        for each in repairs:
            lost[each.station] += each.end - each.start * (not each.guessed)
        news = (
            state.demand_updates,
            [each.scheduled for each in state.maintenance.values()],
            [(lot.id, lot.held_until) for lot in state.floor() if lot.held],
            [
                (each.station, each.machine, each.guessed or round(state.now + each.end))
                for each in repairs
                if lost[each.station] > self._long[each.station]
            ],
        )
        return zlib.crc32(repr(news).encode(), self._definition)
