"""Plans for changed copies of one state and factory, made so that they can be compared."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from lotgate.factory.definition import Factory, parse_factory
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Plan
from lotgate.planning.planner import Planner
from lotgate.state.state import State

Edit = Callable[[dict[str, Any]], object]
"""Changes the keys of a factory file in place."""


class Trials:
    """Makes trial plans, each mending one `first` plan further with the same budget and luck.

    So what a longer search alone would gain is in `unchanged` too, and is not taken for an effect.
    """

    def __init__(self, planner: Planner, state: State, memory: Memory) -> None:
        self._planner, self._state, self.factory = planner, state, planner.factory
        self.first = planner.plan_in_detail(state, memory)
        if self.factory.planning.frozen_window and not memory.published:
            self.factory = self.factory.with_planning(frozen_window=0)  # Nobody has seen that plan.

    @property
    def believed(self) -> Factory:
        """The factory of the last trial, with its corrections."""
        return self._planner.believed

    @cached_property
    def unchanged(self) -> Plan:
        return self.plan(self._state, self.factory)

    def plan(self, state: State, factory: Factory) -> Plan:
        if factory is not self._planner.factory:
            self._planner.adopt(factory)
        return self._planner.plan_in_detail(state, self.first.memory, thorough=True).plan


def edited(factory: Factory, edit: Edit) -> Factory:
    keys = factory.model_dump(exclude_unset=True, mode="json")
    edit(keys)
    return parse_factory(keys)
