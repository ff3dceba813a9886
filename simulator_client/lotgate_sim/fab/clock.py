"""SimPy's event loop, driven by callbacks.

A fab makes millions of moves, so lots and machines are not processes. Each is its own SimPy event,
and is scheduled again for whatever it does next.

What happens at one instant has this order: the floor moves, orders fall due, a new plan comes,
lots are released, and the meters are read. Within each, what was scheduled first comes first.
"""

import math
from collections.abc import Callable
from typing import Any

from simpy import Environment, Event
from simpy.events import EventPriority

from lotgate.factory.units import Minutes

FLOOR, ORDERS, PLANS, POLICY, METERS = map(EventPriority, (1, 2, 3, 4, 5))


class Actor(Event):
    """An event that can be scheduled again once it has happened, with new `callbacks`."""

    __slots__ = ("callbacks",)
    _ok = True


def call_at(
    env: Environment, time: Minutes, action: Callable[[], Any], phase: EventPriority = FLOOR
) -> None:
    """Calls `action` at `time`, or at once if that has passed."""
    event = Actor(env)
    event.callbacks = [lambda _: action()]
    env.schedule(event, phase, max(time - env.now, 0.0))


class Alarm:
    """Calls `action` once, at the earliest time that it has been set for since it last rang."""

    def __init__(
        self, env: Environment, action: Callable[[], object], phase: EventPriority = POLICY
    ) -> None:
        self._env, self._action, self._phase = env, action, phase
        self._time = math.inf
        self._event: Event | None = None

    def set(self, time: Minutes) -> None:
        if time < self._time:
            self._time = time
            self._event = event = Actor(self._env)
            event.callbacks = [self._ring]
            self._env.schedule(event, self._phase, max(time - self._env.now, 0.0))

    def _ring(self, event: Event) -> None:
        if event is self._event:
            self._time = math.inf
            self._action()
