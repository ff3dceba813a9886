"""One machine: it runs lots, stops, and goes on where it left off.

A failure or the end of a shift interrupts a run. Maintenance waits until the run is over.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

from simpy import Environment, Event

from lotgate.factory.station import Station
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.chance import Draw, expected_rest
from lotgate_sim.fab.clock import FLOOR, Actor, call_at
from lotgate_sim.fab.level import Level
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.operation import Timing


class Owner(Protocol):
    """What a machine needs of its station."""

    env: Environment
    spec: Station
    idle: deque[Machine]
    stopped: Level
    work: Minutes
    served: int
    send_on: Callable[[Lot, Minutes, Minutes], None]

    def offer(self, machine: Machine, now: Minutes) -> None: ...


class Wear:
    """Counts down the lots until a maintenance by use."""

    __slots__ = ("duration", "every", "left")

    def __init__(self, every: float, left: float, duration: Draw) -> None:
        self.every, self.left, self.duration = every, left, duration


class Machine(Actor):
    __slots__ = (
        "_asleep",
        "_drawn",
        "_ends",
        "_in_maintenance",
        "_interrupted",
        "_maintenance",
        "_overhang",
        "_running",
        "_stopped_at",
        "_time",
        "_wake",
        "lots",
        "name",
        "run_left",
        "setup",
        "station",
        "stops",
        "timing",
        "wear",
    )
    timing: Timing

    def __init__(self, station: Owner, name: str) -> None:
        self.env, self.station, self.name = station.env, station, name
        self.lots: Sequence[Lot] = ()
        self.setup: str | None = None
        self.run_left = 0
        """Lots to go before the station's `min_run` is met."""
        self.stops = 0
        """How many causes keep it from working just now."""
        self.wear: list[Wear] = []
        self._drawn: Draw | None = None
        self._maintenance: deque[Draw] = deque()
        self._running = self._interrupted = self._asleep = self._in_maintenance = False
        self._ends = self._stopped_at = self._time = self._overhang = 0.0
        self._wake: list[Callable[[Event], None]] = [self._on_wake]

    def run(
        self,
        lots: Sequence[Lot],
        timing: Timing,
        now: Minutes,
        setup_time: Minutes = 0.0,
        time: Minutes | None = None,
    ) -> None:
        """Starts processing the lots. `time` is what is left of a run under way at the start."""
        self._drawn = draw = timing.draw if time is None else None
        if time is None:
            time = draw() if draw else timing.time
        taken = time * timing.machine_share
        self.station.work += taken
        self.lots, self.timing, self._time, self._running = lots, timing, time, True
        # Above 0 the lots need longer than the machine, and below 0 the machine needs longer.
        self._overhang = time - taken
        together = setup_time + (taken if taken < time else time)
        self._ends = now + together
        self.callbacks = self._wake
        self.env.schedule(self, FLOOR, together)

    def _on_wake(self, _: Event) -> None:
        """Ends the run, or puts its end off if the machine was stopped in the meantime."""
        now = self.env.now
        if self._interrupted:
            self._interrupted = self.stops > 0
            if not self.stops:
                self._wake_at(self._ends, now)
                return
            if self._ends > self._stopped_at + TICK:  # A run that ends with its shift is done.
                self._asleep = True
                return
        lots, overhang, station = self.lots, self._overhang, self.station
        self.lots = ()
        station.served += len(lots)
        for lot in lots:
            station.send_on(lot, now, overhang if overhang > 0 else 0.0)
        if self.wear:
            self._wear_by(len(lots))
        if overhang < 0:
            self._overhang = 0.0
            self._wake_at(now - overhang, now)
            return
        self._running = self._interrupted = False
        if self._maintenance:
            self._begin_maintenance()
        elif not self.stops:
            station.offer(self, now)

    def _wake_at(self, time: Minutes, now: Minutes) -> None:
        self._ends = time
        self.callbacks = self._wake
        self.env.schedule(self, FLOOR, max(time - now, 0.0))

    def _wear_by(self, lots: int) -> None:
        for wear in self.wear:
            wear.left -= lots
            while wear.left <= 0:
                wear.left += wear.every
                self._maintenance.append(wear.duration)

    def stop(self) -> None:
        """Halts the machine and any run on it. Each call is undone by one `resume`."""
        self.stops += 1
        if self.stops > 1:
            return
        self._stopped_at = now = self.env.now
        self.station.stopped.add(1, now)
        if self._running:
            self._interrupted = True
        elif self in self.station.idle:
            self.station.idle.remove(self)

    def resume(self) -> None:
        self.stops -= 1
        if self.stops:
            return
        now = self.env.now
        self.station.stopped.add(-1, now)
        if not self._running:
            self.station.offer(self, now)
            return
        self._ends += now - self._stopped_at
        if self._asleep:  # Otherwise `_on_wake` is still scheduled, and will put the end off.
            self._asleep = self._interrupted = False
            self._wake_at(self._ends, now)

    def maintain(self, duration: Draw) -> None:
        """Stops for `duration()` as soon as no run and no other maintenance is under way."""
        self._maintenance.append(duration)
        if not self._running and not self._in_maintenance:
            self._begin_maintenance()

    def _begin_maintenance(self) -> None:
        self._in_maintenance = True
        self.stop()
        call_at(self.env, self.env.now + self._maintenance.popleft()(), self._end_maintenance)

    def _end_maintenance(self) -> None:
        self._in_maintenance = False
        if self._maintenance:
            self._begin_maintenance()
        self.resume()

    def _until_wake(self) -> Minutes:
        return self._ends - (self._stopped_at if self.stops else self.env.now)

    def busy_for(self) -> Minutes | None:
        """The working time until it is free. None: it is free now."""
        return self._until_wake() if self._running else None

    def work_left(self) -> Minutes:
        """What the present run will yet take of the machine, without any setup."""
        if not self._running:
            return 0.0
        whole = self._time * self.timing.machine_share
        return min(self._until_wake() - min(self._overhang, 0.0), whole)

    def expected_rest(self) -> Minutes:
        """The working time that its lots can be expected to need, without knowing the draw."""
        rest = self._until_wake() + max(self._overhang, 0.0)
        if self._drawn is None:
            return max(rest, 0.0)
        done = self._time - rest  # Below 0 during a setup.
        return expected_rest(self.timing.step, max(done, 0.0)) - min(done, 0.0)
