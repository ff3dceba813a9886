"""The second stage of a plan: the LP's releases are mended where that pays, and then forecast."""

import math
from typing import NamedTuple

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.triggers import Triggers
from lotgate.factory.units import TICK, Moment
from lotgate.planning.engine import Solved
from lotgate.planning.exact import broken_assumptions
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.news import News
from lotgate.planning.learning.lessons import Learned, taught
from lotgate.planning.memory import Lessons, Memory
from lotgate.planning.mending.draft import Draft, Drafter
from lotgate.planning.mending.mender import Mender, Occasion
from lotgate.planning.mending.parameters import MENDING, is_large
from lotgate.planning.mending.scope import Scope
from lotgate.planning.mending.work import Work
from lotgate.planning.model import Model
from lotgate.planning.plan import Release
from lotgate.planning.results import notes, publishing
from lotgate.planning.results.forecast import Forecast, forecast
from lotgate.planning.results.stage import Stage
from lotgate.planning.stance import Stance
from lotgate.solvers.protocol import Floats
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.situation import Situation

_KEPT_FOR = 0.1
"""The share of the longest flow time for which a large factory may keep a forecast, if that is
longer than its review interval."""
_ROUNDS = 4
"""How often assemblies are put off, at most. Once is nearly always enough."""


class Rehearsed(NamedTuple):
    releases: list[Release]
    forecast: Forecast
    forecast_at: Moment
    notes: list[str]
    memory: Memory
    situation: Situation


class Rehearser:
    """Attributes:
    mends: False where the paper's own policies meet the paper's assumptions.
    searches: Whether releases are moved by their played cost. With chance, an exact model's
        buffers do better: its cost lies in rare bursts, which a few worlds do not show.
    """

    def __init__(self, blueprint: Blueprint, model: Model, declared: Factory) -> None:
        self._blueprint, self._model = blueprint, model
        self._factory = factory = blueprint.factory
        exact = model.layout.formulation != "aggregated" and not any(broken_assumptions(declared))
        self.mends = not exact or factory.planning.policy == "adaptive"
        self.searches = self.mends and not (exact and factory.has_chance)
        self._work, self._mender = Work(blueprint), Mender(blueprint)
        self._drafter = Drafter(blueprint, model.layout)
        self._news = News(factory)
        self._review_interval = Triggers.of(factory).review_interval
        self._last: Rehearsed | None = None

    def scope(self, facts: Facts, learned: Learned) -> Scope:
        return Scope(self._work, facts, learned, self._model.layout.horizon, self.mends)

    def first_lessons(self, scope: Scope, memory: Memory) -> Lessons | None:
        """From a play of rough releases, if a product that is wanted has never been played."""
        known, products = memory.lessons.flow if memory.lessons else {}, self._factory.products
        wanted = scope.facts.needs.product[scope.facts.needs.due <= scope.reach]
        if not self.mends or all(products[each].name in known for each in set(wanted.tolist())):
            return None
        nothing = np.zeros(len(products))
        if (lots := scope.lots(nothing, nothing)) is None:
            return None
        stage = Stage(self._blueprint, scope.facts, lots, scope.reach, scope.span)
        times = np.maximum(scope.levelled(lots, scope.unhindered(lots, nothing)), 0)
        # A gap before the first release would drain the queues, and make every lot look quick.
        gaps = np.minimum(
            times[lots.product.searchsorted(lots.product)], scope.learned.flow[lots.root] / 4
        )
        lessons = self._taught(
            memory, stage, self._forecast(stage, np.maximum(times - gaps, lots.earliest))
        )
        # A product whose lots did not finish keeps its first guess, and is not played for again.
        guesses = {products[each].name: float(scope.learned.flow[each]) for each in set(wanted)}
        return lessons.model_copy(update={"flow": guesses | lessons.flow})

    def rehearse(
        self, scope: Scope, stance: Stance, solved: Solved, memory: Memory, thorough: bool
    ) -> Rehearsed:
        """If `thorough`, releases are mended as after news, whether or not there is any."""
        facts, factory, now = scope.facts, self._factory, scope.facts.state.now
        proposal = publishing.proposal(self._model, facts.state, stance, solved, memory)
        checksum = self._news.checksum(facts)
        occasion: Occasion = "routine"
        if thorough or checksum != memory.news:
            occasion = "news" if any(each.dues for each in memory.published.values()) else "first"

        draft, buffers = None, stance.learned_buffers(factory)
        tied = bool(facts.pools.products)  # The LP knows nothing of single orders.
        if (self.mends or tied) and (
            lots := scope.lots(buffers, stance.frozen_lots(len(proposal)))
        ):
            draft = self._drafter.draft(scope, lots, stance, proposal, scope.learned, memory)
            times = draft.last if self._can_search(memory) else draft.proposed
        else:
            releases = publishing.unmended_releases(self._model, facts, stance, solved, proposal)
            lots, times = scope.lots_of(releases)

        if occasion == "routine" and (kept := self._kept(scope, memory)):
            made, forecast_at, remarks = _without_closed(kept, facts), kept.forecast_at, kept.notes
        else:
            stage = Stage(self._blueprint, facts, lots, scope.reach, scope.span)
            if draft:
                times, memory = self._mended(scope, stage, draft, times, memory, occasion)
            made, forecast_at = self._forecast(stage, times), now
            if draft and stage.users:
                times, made = self._when_components_are_there(stage, times, made)
            held = notes.held_lots(stage, times, made, self._worlds(now))
            remarks = notes.short_batches(stage, made) + held
            memory = memory.model_copy(update={"lessons": self._taught(memory, stage, made)})

        if draft:
            releases = publishing.mended_releases(factory, facts, lots, times)
            mended = (self.searches or tied) & (lots.due <= scope.reach + TICK)
            proposal = publishing.remembered(proposal, facts, lots, times, mended)
        published = dict(zip(factory.product_index, proposal, strict=True))
        memory = memory.model_copy(update={"published": published, "news": checksum})
        self._last = Rehearsed(releases, made, forecast_at, remarks, memory, _untargeted(facts))
        return self._last

    def _can_search(self, memory: Memory) -> bool:
        return (
            self.searches and (memory.lessons.events if memory.lessons else 0) <= MENDING.too_large
        )

    def _mended(
        self,
        scope: Scope,
        stage: Stage,
        draft: Draft,
        times: Floats,
        memory: Memory,
        occasion: Occasion,
    ) -> tuple[Floats, Memory]:
        if not self.searches or not memory.lessons:
            return times, memory
        if occasion != "routine":
            memory = self._sized(stage, times, memory)
        elif self._last and self._last.situation == _untargeted(scope.facts):
            return times, memory  # The same state gets the same plan.
        if not self._can_search(memory):
            return draft.proposed, memory
        found = self._mender.search(stage, draft, scope.learned, memory, occasion)
        if found is None:
            return times, memory
        return found, memory.model_copy(update={"mended_at": scope.facts.state.now})

    def _kept(self, scope: Scope, memory: Memory) -> Rehearsed | None:
        """The last plan, if the factory is large and that plan's forecast is recent."""
        if not (last := self._last) or not is_large(memory.lessons):
            return None
        longest = max(self._review_interval, _KEPT_FOR * float(scope.learned.flow.max()))
        return last if 0 <= scope.facts.state.now - last.forecast_at < longest - TICK else None

    def _worlds(self, now: Moment) -> range:
        """They differ from plan to plan, and from all in which moves are judged."""
        first = 2**41 + round(now * 60) * MENDING.forecast_worlds
        return (
            range(first, first + MENDING.forecast_worlds) if self._factory.has_chance else range(1)
        )

    def _forecast(self, stage: Stage, times: Floats) -> Forecast:
        worlds = self._worlds(stage.facts.state.now)
        return forecast(stage, times, worlds, self._model.layout.horizon)

    def _sized(self, stage: Stage, times: Floats, memory: Memory) -> Memory:
        """News can make a small play a large one, and all budgets go by its size."""
        if not (lessons := memory.lessons) or is_large(memory.lessons):
            return memory
        events = stage.play(times, self._worlds(stage.facts.state.now)[:1]).events
        return memory.model_copy(update={"lessons": lessons.model_copy(update={"events": events})})

    def _taught(self, memory: Memory, stage: Stage, made: Forecast) -> Lessons:
        events, now = made.played.events // len(made.played.ends), stage.facts.state.now
        return taught(self._blueprint, memory.lessons, now, made.record, made.spread, events)

    def _when_components_are_there(
        self, stage: Stage, times: Floats, made: Forecast
    ) -> tuple[Floats, Forecast]:
        """Puts off each assembly that waits for its components in every world."""
        for _ in range(_ROUNDS):
            started = made.played.started.min(axis=0)
            waits = (started > np.maximum(times, 0) + TICK) & (times < made.played.ends.min())
            if not waits.any():
                break
            times = np.where(waits, started, times)
            times = stage.lots.in_turn(times)
            if self._factory.has_chance:
                break
            # Dates are exact, and lots that now start at one instant may do so in another order.
            made = self._forecast(stage, times)
        return times, made


def _untargeted(facts: Facts) -> Situation:
    return facts.situation._replace(targets=None)


def _without_closed(kept: Rehearsed, facts: Facts) -> Forecast:
    """The last forecast, without the orders and repeats that have shipped since."""
    outlook, names = kept.forecast.outlook, list(facts.state.orders)
    first_due: dict[str, Moment] = {}
    for demand in facts.demand:
        places, rows = np.unique(demand.order, return_index=True)
        dues = (demand.due[rows] + facts.state.now - TICK).tolist()
        first_due.update(zip(map(names.__getitem__, places.tolist()), dues, strict=True))
    orders = [each for each in outlook.orders if each.due >= first_due.get(each.order_id, math.inf)]
    return kept.forecast._replace(outlook=outlook._replace(orders=orders))
