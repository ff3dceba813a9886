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
from lotgate.planning.memory import Lessons, Memory, Published
from lotgate.planning.mending.draft import Draft, Drafter, carried_over
from lotgate.planning.mending.lots import Lots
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

_KEPT_FOR = 0.1
"""The share of the longest flow time for which a large factory may keep a forecast, if that is
longer than its review interval."""
_ROUNDS = 4
"""How often assemblies are put off, at most. Once is nearly always enough."""


class Proposed(NamedTuple):
    """A plan before any play.

    Attributes:
        proposal: The LP's releases in whole lots, by product.
        draft: None where they are given out as they are: `unmended`.
        times: For each of `lots`, the release that stands unless a search finds a better.
    """

    scope: Scope
    memory: Memory
    occasion: Occasion
    news: int
    proposal: list[Published]
    draft: Draft | None
    unmended: list[Release]
    lots: Lots
    times: Floats


class Rehearsed(NamedTuple):
    releases: list[Release]
    forecast: Forecast
    forecast_at: Moment
    notes: list[str]
    memory: Memory
    proposed: Proposed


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

    def propose(
        self, scope: Scope, stance: Stance, solved: Solved, memory: Memory, thorough: bool
    ) -> Proposed:
        """If `thorough`, releases are mended as after news, whether or not there is any."""
        facts = scope.facts
        proposal = publishing.proposal(self._model, facts.state, stance, solved, memory)
        news = self._news.checksum(facts)
        occasion: Occasion = "routine"
        if thorough or news != memory.news:
            occasion = "news" if any(each.dues for each in memory.published.values()) else "first"
        buffers, frozen = stance.learned_buffers(self._factory), stance.frozen_lots(len(proposal))
        tied = bool(facts.pools.products)  # The LP knows nothing of single orders.
        if (self.mends or tied) and (lots := scope.lots(buffers, frozen)):
            draft = self._drafter.draft(scope, lots, stance, proposal, scope.learned, memory)
            times = draft.last if self._can_search(memory) else draft.proposed
            return Proposed(scope, memory, occasion, news, proposal, draft, [], lots, times)
        releases = publishing.unmended_releases(self._model, facts, stance, solved, proposal)
        lots, times = scope.lots_of(releases)
        return Proposed(scope, memory, occasion, news, proposal, None, releases, lots, times)

    def rehearse(self, proposed: Proposed, last: Rehearsed | None) -> Rehearsed:
        """Mends and forecasts, unless the forecast of the `last` plan is kept."""
        times, memory, now = proposed.times, proposed.memory, proposed.scope.facts.state.now
        if last and self._keeps_forecast(proposed, last):
            return self._with_last_forecast(proposed, times, last)
        stage = self._stage(proposed)
        if proposed.draft:
            times, memory = self._mended(proposed, proposed.draft, stage, last)
        made = self._forecast(stage, times)
        if proposed.draft and stage.users:
            times, made = self._when_components_are_there(stage, times, made)
        held = notes.held_lots(stage, times, made, self._worlds(now))
        memory = memory.model_copy(update={"lessons": self._taught(memory, stage, made)})
        releases, memory = self._published(proposed, times, memory)
        remarks = notes.short_batches(stage, made) + held
        return Rehearsed(releases, made, now, remarks, memory, proposed)

    def at_once(self, proposed: Proposed, last: Rehearsed | None) -> Rehearsed | None:
        """The LP's releases under the last mending's corrections, with no search and no long play.

        None: `rehearse` is not long either, or there is no mending yet to go by.
        """
        lessons, draft, times = proposed.memory.lessons, proposed.draft, proposed.times
        if not (last and lessons) or proposed.occasion == "first":
            return None
        if self._keeps_forecast(proposed, last):
            return None
        worlds = len(self._worlds(0.0))
        playing = min(worlds * lessons.events, max(MENDING.forecast, 3 * lessons.events))
        if playing <= MENDING.at_once:
            stage, searching = self._stage(proposed), 0.0
            if draft and self.searches:
                searching = self._mender.effort(stage, draft, proposed.memory, proposed.occasion)
            if playing + searching <= MENDING.at_once:
                return None
        if draft and proposed.occasion == "news" and self._can_search(proposed.memory):
            times = self._following_the_lp(proposed, draft, last.proposed)
        if playing > MENDING.at_once / 4:
            return self._with_last_forecast(proposed, times, last)
        releases, memory = self._published(proposed, times, proposed.memory)
        made, now = self._forecast(stage, times), proposed.scope.facts.state.now
        return Rehearsed(releases, made, now, last.notes, memory, proposed)

    def _following_the_lp(self, proposed: Proposed, draft: Draft, before: Proposed) -> Floats:
        """The mended times, moved as the LP's have since the plan `before`."""
        if not before.draft:
            return proposed.times
        then = self._remembered(before, before.draft.proposed)
        shift = draft.proposed - carried_over(proposed.scope.facts, draft.lots, then)
        # The LP knows a time only to a period.
        moves = draft.movable & (np.abs(np.nan_to_num(shift)) > self._model.layout.period)
        moved = draft.gate.near(np.where(moves, draft.last + shift, 0))
        return draft.lots.in_turn(np.where(moves, moved, draft.last))

    def _stage(self, proposed: Proposed) -> Stage:
        scope = proposed.scope
        return Stage(self._blueprint, scope.facts, proposed.lots, scope.reach, scope.span)

    def _with_last_forecast(self, proposed: Proposed, times: Floats, last: Rehearsed) -> Rehearsed:
        releases, memory = self._published(proposed, times, proposed.memory)
        made = _without_closed(last, proposed.scope.facts)
        return Rehearsed(releases, made, last.forecast_at, last.notes, memory, proposed)

    def _published(
        self, proposed: Proposed, times: Floats, memory: Memory
    ) -> tuple[list[Release], Memory]:
        facts, releases, by_product = proposed.scope.facts, proposed.unmended, proposed.proposal
        if proposed.draft:
            releases = publishing.mended_releases(self._factory, facts, proposed.lots, times)
            by_product = self._remembered(proposed, times)
        published = dict(zip(self._factory.product_index, by_product, strict=True))
        return releases, memory.model_copy(update={"published": published, "news": proposed.news})

    def _remembered(self, proposed: Proposed, times: Floats) -> list[Published]:
        scope, lots = proposed.scope, proposed.lots
        single = self.searches or bool(scope.facts.pools.products)
        mended = single & (lots.due <= scope.reach + TICK)
        return publishing.remembered(proposed.proposal, scope.facts, lots, times, mended)

    def _can_search(self, memory: Memory) -> bool:
        return (
            self.searches and (memory.lessons.events if memory.lessons else 0) <= MENDING.too_large
        )

    def _mended(
        self, proposed: Proposed, draft: Draft, stage: Stage, last: Rehearsed | None
    ) -> tuple[Floats, Memory]:
        scope, times, memory = proposed.scope, proposed.times, proposed.memory
        if not self.searches or not memory.lessons:
            return times, memory
        if proposed.occasion != "routine":
            memory = self._sized(stage, times, memory)
        elif last and last.proposed.scope.facts.situation.same_floor(scope.facts.situation):
            return times, memory  # The same state gets the same plan.
        if not self._can_search(memory):
            return draft.proposed, memory
        found = self._mender.search(stage, draft, scope.learned, memory, proposed.occasion)
        if found is None:
            return times, memory
        return found, memory.model_copy(update={"mended_at": scope.facts.state.now})

    def _keeps_forecast(self, proposed: Proposed, last: Rehearsed) -> bool:
        """Whether the factory is large, has no news, and was forecast recently."""
        if proposed.occasion != "routine" or not is_large(proposed.memory.lessons):
            return False
        scope = proposed.scope
        longest = max(self._review_interval, _KEPT_FOR * float(scope.learned.flow.max()))
        return 0 <= scope.facts.state.now - last.forecast_at < longest - TICK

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
