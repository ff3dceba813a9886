"""A station with batches, setups, or a dispatch rule whose ranking changes with time.

Lots wait in one lane per step. Only the first lot of each lane can be the next to start.
"""

from collections.abc import Mapping
from heapq import heapify, heappop

from simpy import Environment

from lotgate.factory import station as definition
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab import batching
from lotgate_sim.fab.clock import FLOOR, Alarm
from lotgate_sim.fab.dispatch import QueueRule
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.machine import Machine
from lotgate_sim.fab.operation import Operation
from lotgate_sim.fab.station import SendOn, Station, Waiting


class SelectiveStation(Station):
    def __init__(
        self, env: Environment, spec: definition.Station, rule: QueueRule, send_on: SendOn
    ) -> None:
        super().__init__(env, spec, rule, send_on)
        self._on_choice, self._minds_setups = rule.on_choice, rule.minds_setups
        self._patience: dict[Operation, Minutes] = {}
        self._setup_times = {(change.from_, change.to): change.time for change in spec.setups}
        self._lanes: dict[Operation, list[Waiting]] = {}
        self._partners: dict[Operation, list[list[Operation]]] = {}
        self._look_again = Alarm(env, self._offer_idle, FLOOR)

    def set_steps(self, operations: list[Operation], usual_pieces: Mapping[str, int]) -> None:
        self._patience = {
            each: batching.patience(each.step, usual_pieces[each.product]) for each in operations
        }
        self._partners = {
            each: batching.partners(each, operations) for each in operations if each.step.batch
        }

    def receive(self, lot: Lot, now: Minutes) -> None:
        operation = lot.operation
        if not self.idle or operation in self._partners:
            self._join(self._lanes.setdefault(operation, []), lot, now)
            if self.idle:  # Not at once: lots that arrive together should start together.
                self._look_again.set(now)
            return
        machine = self._readiest(operation)
        self.idle.remove(machine)
        self._start(machine, [lot], lot, now)

    def offer(self, machine: Machine, now: Minutes) -> None:
        if self._lanes and (chosen := self._choose(machine, now)):
            self._take(machine, chosen, now)
        else:
            self.idle.append(machine)
            if self.on_starving and not self._lanes:
                self.on_starving()

    def waiting_lots(self) -> list[Lot]:
        return [each[4] for lane in self._lanes.values() for each in lane]

    def first_setup(self, operation: Operation) -> Minutes:
        """The setup time from no setup, or from one for which the station lists no time."""
        return self._setup_times.get((None, operation.setup or ""), operation.step.setup_time)

    def _offer_idle(self) -> None:
        now = self.env.now
        while self.idle and (chosen := self._choose(self.idle[0], now)):
            machine = self._readiest(chosen[0][4].operation)
            self.idle.remove(machine)
            self._take(machine, chosen, now)

    def _readiest(self, operation: Operation) -> Machine:
        """The idle machine with the shortest setup, if possible one that has met `min_run`."""
        if operation.setup is not None:
            for machine in self.idle:
                if machine.setup == operation.setup:
                    return machine
            return min(self.idle, key=lambda m: (m.run_left > 0, self._setup_for(m, operation)))
        return self.idle[0]

    def _setup_for(self, machine: Machine, operation: Operation) -> Minutes:
        wanted = operation.setup
        if wanted is None or wanted == machine.setup:
            return 0.0
        listed = self._setup_times.get((machine.setup, wanted))
        return self.first_setup(operation) if listed is None else listed

    def _choose(self, machine: Machine, now: Minutes) -> list[Waiting]:
        """The lots of the machine's next run; none if every batch is still short."""
        ranked = []
        on_choice, below_min_run = self._on_choice, machine.run_left > 0
        for operation, lane in self._lanes.items():
            first = lane[0]
            change = 0.0 if operation.setup is None else self._setup_for(machine, operation)
            ranked.append(
                (
                    below_min_run and operation.setup != machine.setup,
                    change if self._minds_setups else 0.0,
                    first[0],
                    on_choice(first[4], now, change) if on_choice else 0.0,
                    first,
                )
            )
        if not self._partners:
            return [min(ranked)[4]] if ranked else []
        ranked.sort()
        for *_, first in ranked:
            if first[4].operation not in self._partners:
                return [first]
            if batch := self._batch(first, now):
                return batch
        return []

    def _batch(self, first: Waiting, now: Minutes) -> list[Waiting]:
        operation = first[4].operation
        assert operation.step.batch is not None
        groups, lanes, least = self._partners[operation], self._lanes, operation.step.batch.min
        gives_up = first[3] + self._patience[operation]
        if now >= gives_up - TICK:
            return batching.fullest_batch(first, groups, lanes)
        for group in groups:
            if sum([len(lanes[each]) for each in group if each in lanes]) >= least:
                batch = batching.fullest_batch(first, groups, lanes)
                if len(batch) >= least:
                    return batch
        self._look_again.set(gives_up)
        return []

    def _take(self, machine: Machine, chosen: list[Waiting], now: Minutes) -> None:
        slowest = chosen[0][4]
        for waiting in chosen:
            operation = waiting[4].operation
            lane = self._lanes[operation]
            if lane[0] is waiting:
                heappop(lane)
            else:
                lane.remove(waiting)
                heapify(lane)
            if not lane:
                del self._lanes[operation]
            if waiting[4].timing.time > slowest.timing.time:
                slowest = waiting[4]
        self.waiting.add(-len(chosen), now)
        self._start(machine, [waiting[4] for waiting in chosen], slowest, now)

    def _start(self, machine: Machine, lots: list[Lot], slowest: Lot, now: Minutes) -> None:
        for lot in lots:
            lot.operation.main.ahead += lot.pieces
        operation, change = slowest.operation, 0.0
        if operation.setup is not None:
            if operation.setup != machine.setup:
                change = self._setup_for(machine, operation)
                self.setup_time += change
                machine.setup, machine.run_left = operation.setup, self.spec.min_run
            machine.run_left -= len(lots)
        machine.run(lots, slowest.timing, now, change)
