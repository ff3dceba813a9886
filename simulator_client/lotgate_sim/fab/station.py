"""A station with one queue, whose machines take one lot at a time and need no setup."""

from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from simpy import Environment

from lotgate.factory import station as definition
from lotgate.factory.units import Minutes
from lotgate_sim.fab.dispatch import QueueRule
from lotgate_sim.fab.level import Level
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.machine import Machine

Waiting = tuple[int, float, int, Minutes, Lot]
"""A place in a queue: minus the priority, the rule's value, a serial number, arrival, lot."""
SendOn = Callable[[Lot, Minutes, Minutes], None]
"""Takes a lot off its machine, given the time and how long its processing still goes on."""


class Station:
    def __init__(
        self, env: Environment, spec: definition.Station, rule: QueueRule, send_on: SendOn
    ) -> None:
        self.env, self.spec, self.send_on = env, spec, send_on
        self.machines = [Machine(self, str(number + 1)) for number in range(spec.machines)]
        self.idle = deque(self.machines)
        self.waiting, self.stopped = Level(), Level()
        self.work: Minutes = 0.0
        """Machine time of all runs begun, without setups."""
        self.setup_time: Minutes = 0.0
        self.served = 0
        self.closed = False
        """Whether it is off shift."""
        self.on_starving: Callable[[], None] | None = None
        """Is called when a machine becomes free and no lot waits."""
        self._value = rule.on_arrival
        self._serial = count()
        self._queue: list[Waiting] = []

    def receive(self, lot: Lot, now: Minutes) -> None:
        if self.idle:
            self.idle.popleft().run((lot,), lot.timing, now)
        else:
            self._join(self._queue, lot, now)

    def offer(self, machine: Machine, now: Minutes) -> None:
        """Gives a machine that has become free its next lot, or lets it idle."""
        if not self._queue:
            self.idle.append(machine)
            if self.on_starving:
                self.on_starving()
            return
        lot = heappop(self._queue)[4]
        waiting = self.waiting
        waiting.count -= 1
        waiting.offset += now
        machine.run((lot,), lot.timing, now)

    def waiting_lots(self) -> list[Lot]:
        return [each[4] for each in self._queue]

    def _join(self, queue: list[Waiting], lot: Lot, now: Minutes) -> None:
        value = self._value
        heappush(queue, (-lot.priority, value(lot) if value else 0, next(self._serial), now, lot))
        waiting = self.waiting
        waiting.count += 1
        waiting.offset -= now
