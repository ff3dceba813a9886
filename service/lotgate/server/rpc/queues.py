"""The lots of a state by the step that they are at, kept up to date for dispatch lists."""

from collections import defaultdict

from lotgate.factory import Factory
from lotgate.state.changes import Changes
from lotgate.state.state import KnownLot, State

StepKey = tuple[str, int]
"""A product, and a place on its route."""


class Queues:
    def __init__(self, factory: Factory, state: State) -> None:
        self.factory, self._lots = factory, dict[str, KnownLot]()
        self._unstarted = {each.name: [0] * (len(each.route) + 1) for each in factory.products}
        """By product and place: the quantity whose next step to start is this one."""
        self._waiting = defaultdict[StepKey, dict[str, KnownLot]](dict)
        for name, known in state.lots.items():
            self._put(name, known)

    def after(self, changes: Changes) -> "Queues | None":
        """Updates itself in place, and returns itself. None: the changes replace all lots."""
        if "lots" in changes.emptied:
            return None
        for name in (*changes.removed.get("lots", ()), *changes.new.lots):
            if known := self._lots.pop(name, None):
                self._waiting[self._count(known, -1)].pop(name, None)
        for name, known in changes.new.lots.items():
            self._put(name, known)
        return self

    def past(self, product: str, place: int) -> int:
        """The quantity on the floor that has started this step, or is beyond it."""
        return sum(self._unstarted[product][place + 1 :])

    def at(self, station: str) -> dict[StepKey, list[KnownLot]]:
        """The lots that wait there. One whose station is not known waits at each of its step's."""
        found = {}
        for key in self.factory.steps_at.get(station, ()):
            if lots := self._waiting.get(key):
                others = set(self.factory.product(key[0]).route[key[1]].stations) - {station}
                if here := [each for each in lots.values() if each.lot.station not in others]:
                    found[key] = here
        return found

    def _put(self, name: str, known: KnownLot) -> None:
        self._lots[name], key = known, self._count(known, 1)
        if known.lot.remaining is None and not known.lot.held:
            self._waiting[key][name] = known

    def _count(self, known: KnownLot, sign: int) -> StepKey:
        lot = known.lot
        place = self.factory.step_index[lot.product][lot.step]
        self._unstarted[lot.product][place + (lot.remaining is not None)] += sign * lot.quantity
        return lot.product, place
