"""The second half of planning: the LP's releases are mended where that pays, and then forecast."""

import math
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.triggers import Triggers
from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.lessons import taught
from lotgate.planning.memory import Lessons, Memory
from lotgate.planning.mending.candidates import Candidates
from lotgate.planning.mending.mender import Mender
from lotgate.planning.mending.moves import Mates
from lotgate.planning.mending.proposal import Proposed, Proposer
from lotgate.planning.mending.scope import Scope
from lotgate.planning.parameters import MENDING, is_large
from lotgate.planning.plan import Release
from lotgate.planning.results import notes
from lotgate.planning.results.forecast import Forecast, forecast
from lotgate.planning.results.plan_on_twin import PlanOnTwin
from lotgate.twin.blueprint import Blueprint

_KEPT_FOR = 0.1
"""The share of the longest flow time for which a large factory may keep a forecast, if that is
longer than its review interval."""
_ROUNDS = 4
"""How often assemblies are put off, at most. Once is nearly always enough."""


class Finished(NamedTuple):
    releases: list[Release]
    forecast: Forecast
    forecast_at: Moment
    notes: list[str]
    memory: Memory
    proposed: Proposed


class Finisher:
    def __init__(self, blueprint: Blueprint, proposer: Proposer, horizon: Minutes) -> None:
        self._blueprint, self._proposer, self._horizon = blueprint, proposer, horizon
        self._factory, self._mates = blueprint.factory, Mates(blueprint)
        self._review_interval = Triggers.of(blueprint.factory).review_interval

    def first_lessons(self, scope: Scope, memory: Memory) -> Lessons | None:
        """Lessons from a play of rough releases, if a wanted product has never been played."""
        known, products = memory.lessons.flow if memory.lessons else {}, self._factory.products
        wanted = set(scope.facts.needs.product[scope.facts.needs.due <= scope.reach].tolist())
        if not self._proposer.mends or all(products[each].name in known for each in wanted):
            return None
        lessons = self._rough_lessons(scope, memory)
        if is_large(lessons) and (usual := scope.without_downtime()):
            # Its lots would start sooner by the downtime's queues, and only lengthen them.
            lessons = self._rough_lessons(usual, memory) or lessons
        if lessons is None:
            return None
        # A product whose lots did not finish keeps its first guess, and is not played for again.
        guesses = {products[each].name: float(scope.learned.flow[each]) for each in wanted}
        return lessons.model_copy(update={"flow": guesses | lessons.flow})

    def _rough_lessons(self, scope: Scope, memory: Memory) -> Lessons | None:
        nothing = np.zeros(len(self._factory.products))
        if (lots := scope.lots(nothing, nothing)) is None:
            return None
        twin, flow = scope.on_twin(lots), scope.learned.flow
        times = np.maximum(scope.levelled(lots, scope.unhindered(lots, nothing)), 0)
        # A gap before the first release would drain the queues, and make every lot look quick.
        gaps = np.minimum(times[lots.product.searchsorted(lots.product)], flow[lots.root] / 4)
        predicted = self._forecast(twin, np.maximum(times - gaps, lots.earliest))
        return self._taught(memory, twin, predicted)

    def finish(self, proposed: Proposed, last: Finished | None) -> Finished:
        """Mends and forecasts, unless the forecast of the `last` plan is kept."""
        times, memory, now = proposed.times, proposed.memory, proposed.scope.facts.state.now
        if last and self._keeps_forecast(proposed, last):
            return self._with_last_forecast(proposed, times, last)
        twin = proposed.scope.on_twin(proposed.lots)
        if proposed.candidates:
            times, memory = self._mended(proposed, proposed.candidates, twin, last)
        predicted = self._forecast(twin, times)
        if proposed.candidates and twin.users:
            times, predicted = self._when_components_are_there(twin, times, predicted)
        held = notes.held_lots(twin, times, predicted, self._worlds(now))
        memory = memory.model_copy(update={"lessons": self._taught(memory, twin, predicted)})
        releases, memory = self._proposer.published(proposed, times, memory)
        remarks = notes.short_batches(twin, predicted) + held
        return Finished(releases, predicted, now, remarks, memory, proposed)

    def at_once(self, proposed: Proposed, last: Finished | None) -> Finished | None:
        """A provisional result: the last mended times, moved as the LP's have, without a search.

        None: `finish` will not take long either, or nothing has been mended yet.
        """
        scope, memory, occasion = proposed.scope, proposed.memory, proposed.occasion
        lessons, candidates, times = memory.lessons, proposed.candidates, proposed.times
        if not (last and lessons) or occasion == "first" or self._keeps_forecast(proposed, last):
            return None
        worlds = len(self._worlds(0.0))
        playing = min(worlds * lessons.events, max(MENDING.forecast, 3 * lessons.events))
        if playing <= MENDING.at_once:
            if not (candidates and self._proposer.searches):
                return None
            twin = scope.on_twin(proposed.lots)
            searching = Mender(twin, candidates, scope.learned, memory, occasion).effort()
            if playing + searching <= MENDING.at_once:
                return None
        if candidates and occasion == "news" and self._proposer.can_search(memory):
            times = self._proposer.following_the_lp(proposed, candidates, last.proposed)
        if playing > MENDING.at_once / 4:
            return self._with_last_forecast(proposed, times, last)
        releases, memory = self._proposer.published(proposed, times, memory)
        predicted = self._forecast(twin, times)
        return Finished(releases, predicted, scope.facts.state.now, last.notes, memory, proposed)

    def _with_last_forecast(self, proposed: Proposed, times: Floats, last: Finished) -> Finished:
        releases, memory = self._proposer.published(proposed, times, proposed.memory)
        predicted = _without_closed(last, proposed.scope.facts)
        return Finished(releases, predicted, last.forecast_at, last.notes, memory, proposed)

    def _mended(
        self, proposed: Proposed, candidates: Candidates, twin: PlanOnTwin, last: Finished | None
    ) -> tuple[Floats, Memory]:
        scope, times, memory = proposed.scope, proposed.times, proposed.memory
        if not self._proposer.searches or not memory.lessons:
            return times, memory
        if proposed.occasion != "routine":
            memory = self._with_play_size(twin, times, memory)
        elif last and last.proposed.scope.facts.situation.same_floor(scope.facts.situation):
            return times, memory  # The same state gets the same plan.
        if not self._proposer.can_search(memory):
            return candidates.proposed, memory
        mender = Mender(twin, candidates, scope.learned, memory, proposed.occasion)
        if (found := mender.search(self._mates)) is None:
            return times, memory
        return found, memory.model_copy(update={"mended_at": scope.facts.state.now})

    def _keeps_forecast(self, proposed: Proposed, last: Finished) -> bool:
        """Whether the factory is large, has no news, and was forecast recently."""
        if proposed.occasion != "routine" or not is_large(proposed.memory.lessons):
            return False
        scope = proposed.scope
        longest = max(self._review_interval, _KEPT_FOR * float(scope.learned.flow.max()))
        return 0 <= scope.facts.state.now - last.forecast_at < longest - TICK

    def _worlds(self, now: Moment) -> range:
        """A forecast's worlds. They differ from plan to plan, and from those of any search."""
        count = MENDING.forecast_worlds
        first = 2**41 + round(now * 60) * count
        return range(first, first + count) if self._factory.has_chance else range(1)

    def _forecast(self, twin: PlanOnTwin, times: Floats) -> Forecast:
        return forecast(twin, times, self._worlds(twin.facts.state.now), self._horizon)

    def _with_play_size(self, twin: PlanOnTwin, times: Floats, memory: Memory) -> Memory:
        """Counts one play's events again: news can make it larger, and budgets go by that."""
        if not (lessons := memory.lessons) or is_large(memory.lessons):
            return memory
        events = twin.play(times, self._worlds(twin.facts.state.now)[:1]).events
        return memory.model_copy(update={"lessons": lessons.model_copy(update={"events": events})})

    def _taught(self, memory: Memory, twin: PlanOnTwin, predicted: Forecast) -> Lessons:
        played, statistics, spread = predicted.played, predicted.statistics, predicted.spread
        events, now = played.events // len(played.ends), twin.facts.state.now
        return taught(self._blueprint, memory.lessons, now, statistics, spread, events)

    def _when_components_are_there(
        self, twin: PlanOnTwin, times: Floats, predicted: Forecast
    ) -> tuple[Floats, Forecast]:
        """Puts off each assembly that waits for its components in every world."""
        for _ in range(_ROUNDS):
            started = predicted.played.started.min(axis=0)
            waits = (started > np.maximum(times, 0) + TICK) & (times < predicted.played.ends.min())
            if not waits.any():
                break
            times = twin.lots.in_turn(np.where(waits, started, times))
            if self._factory.has_chance:
                break
            # Dates are exact, and lots that now start at one instant may do so in another order.
            predicted = self._forecast(twin, times)
        return times, predicted


def _without_closed(kept: Finished, facts: Facts) -> Forecast:
    """The last forecast, without the orders and repeats that have shipped since."""
    outlook, names = kept.forecast.outlook, list(facts.state.orders)
    first_due: dict[str, Moment] = {}
    for demand in facts.demand:
        places, rows = np.unique(demand.order, return_index=True)
        dues = (demand.due[rows] + facts.state.now - TICK).tolist()
        first_due.update(zip(map(names.__getitem__, places.tolist()), dues, strict=True))
    orders = [each for each in outlook.orders if each.due >= first_due.get(each.order_id, math.inf)]
    return kept.forecast._replace(outlook=outlook._replace(orders=orders))
