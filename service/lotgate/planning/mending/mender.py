"""How a draft is mended on each occasion: which search, in how many worlds, for how long."""

import math
from random import Random
from typing import Literal, TypeAlias

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.learning.lessons import Learned
from lotgate.planning.memory import Memory
from lotgate.planning.mending.draft import Draft
from lotgate.planning.mending.judge import Judge
from lotgate.planning.mending.moves import Mates, Moves
from lotgate.planning.mending.pacing import Pacing
from lotgate.planning.mending.parameters import MENDING, is_large
from lotgate.planning.mending.search import Search
from lotgate.planning.results.stage import Stage
from lotgate.solvers.protocol import Floats
from lotgate.twin.blueprint import Blueprint

Occasion: TypeAlias = Literal["first", "news", "routine"]
"""No plan came before; demand, downtime or holds have changed; or only time has passed."""


class Mender:
    def __init__(self, blueprint: Blueprint) -> None:
        self._factory, self._mates = blueprint.factory, Mates(blueprint)
        self._certain = not blueprint.factory.has_chance

    def search(
        self, stage: Stage, draft: Draft, learned: Learned, memory: Memory, occasion: Occasion
    ) -> Floats | None:
        """The cheapest times that the occasion's budget finds. None: it allows no search yet."""
        assert memory.lessons
        events, random = memory.lessons.events, Random(round(stage.facts.state.now * 60))
        if not draft.movable.any():
            return None
        if is_large(memory.lessons):
            return self._paced(stage, draft, learned, memory, occasion, random)

        budget, least = self._budget(stage, draft, memory, occasion, events)
        flow = max(float(learned.flow[draft.lots.product].mean()), TICK)
        focus, latest = max(stage.reach / 2, flow), None
        if occasion == "routine":
            if budget < least and not self._certain:
                return None
            near, draft = _near_term(stage, draft, learned, MENDING.window * flow)
            # Without chance, later orders are no noise, and a move must not make them late.
            stage = stage if self._certain and events <= MENDING.small else near
            focus, latest = MENDING.focus * flow, draft.latest
            if not draft.movable.any():
                return None
        judge = self._judge(stage, learned, random, events)
        search = Search(judge, draft.gate, draft.movable, draft.last, latest)
        if occasion != "routine" or (self._certain and search.best.late):
            budget = max(budget, least)
            _try_other_starts(search, draft, budget / 3)
        else:
            search.offer(draft.proposed)
        moves = Moves(draft.lots, draft.movable, draft.gate, self._mates, learned.flow, random)
        if self._certain and search.best.late and occasion != "routine":
            widths, share = MENDING.slack * learned.flow, MENDING.slack_share * budget
            _try_with_slack(search, stage, draft, moves, widths, share, focus)
        self._improve(search, moves, draft, budget, focus)
        return search.best.times

    def effort(self, stage: Stage, draft: Draft, memory: Memory, occasion: Occasion) -> float:
        """About how many events the search of a factory that is not large would play."""
        assert memory.lessons
        if not draft.movable.any():
            return 0.0
        events = memory.lessons.events
        budget, least = self._budget(stage, draft, memory, occasion, events)
        if occasion == "routine" and budget < least and not self._certain:
            return 0.0
        return min(max(budget, least), 3 * _patience(draft) * self._cost_of_a_move(events))

    def _cost_of_a_move(self, events: int) -> float:
        return MENDING.pricing + events * (1 if self._certain else 1.5 * MENDING.first_worlds)

    def _paced(
        self,
        stage: Stage,
        draft: Draft,
        learned: Learned,
        memory: Memory,
        occasion: Occasion,
        random: Random,
    ) -> Floats | None:
        assert memory.lessons
        waited = stage.facts.state.now - (memory.mended_at or 0)
        if occasion == "routine" and 0 <= waited < MENDING.pacing_every * learned.flow.max():
            return None
        least = MENDING.least_width * learned.flow
        judge = self._judge(stage, learned, random, memory.lessons.events, least)
        pacing = Pacing(judge, draft, learned.usual_flow, occasion == "first")
        if occasion != "routine":
            pacing.offer(draft.proposed)
        budget = MENDING.first_plan if occasion == "first" else MENDING.news
        pacing.settle(min(max(budget // max(judge.events, 1), 1), 4))
        return pacing.best.times

    def _budget(
        self, stage: Stage, draft: Draft, memory: Memory, occasion: Occasion, events: int
    ) -> tuple[float, float]:
        """In events: what may be spent, and the least that is worth a search."""
        move = self._cost_of_a_move(events)
        if occasion == "routine":
            elapsed = max(stage.facts.state.now - (memory.mended_at or 0), 0)
            due = stage.orders.lots.sum() / stage.lots.pieces.mean()
            lots = elapsed * float(due) / stage.reach
            budget = min(lots * min(MENDING.per_lot, MENDING.moves_a_lot * move), MENDING.news)
        else:
            budget = MENDING.first_plan if occasion == "first" else MENDING.news
            if not self._certain:  # More moves would only fit the worlds.
                moves = MENDING.moves_a_lot * int(draft.movable.sum()) * budget / MENDING.first_plan
                budget = min(budget, max(moves, MENDING.least_moves) * move)
        return budget, min(MENDING.least_moves * move, MENDING.news)

    def _judge(
        self,
        stage: Stage,
        learned: Learned,
        random: Random,
        events: int,
        least_widths: Floats | float = 0.0,
    ) -> Judge:
        """Only `adaptive` guards against chance, and not for products with a fixed buffer."""
        factory = self._factory
        guarded = np.array([not each.has_fixed_buffer for each in factory.products])
        ordered = guarded[stage.orders.product].any()
        if self._certain and factory.counts_pieces:
            return Judge(stage, [0], np.zeros(len(guarded)), MENDING.fine * learned.flow)
        if self._certain or factory.planning.policy != "adaptive" or not ordered:
            return Judge(stage, [0], np.zeros(len(guarded)))
        worlds = min(max(MENDING.large // max(events, 1), 2), MENDING.worlds)
        widths = MENDING.smoothing * math.sqrt(MENDING.worlds / worlds) * learned.spread
        first = random.randrange(1, 2**40)
        return Judge(
            stage, range(first, first + worlds), np.maximum(widths, least_widths) * guarded
        )

    def _improve(
        self, search: Search, moves: Moves, draft: Draft, budget: float, focus: Minutes
    ) -> None:
        """Without chance, being on time comes before being cheap."""
        patience = _patience(draft)
        if self._certain and search.best.late:
            search.improve(moves, 0.6 * budget, focus, patience)
        if self._certain and search.best.late:
            if not (at_once := search.judged(draft.soonest)).late:
                search.make_on_time(at_once)
            else:  # Lots that wait for the first shift may fare better or worse than at once.
                search.seek_on_time(moves, at_once, 0.8 * budget, patience)
            if not search.best.late:
                search.settle(search.best, budget)
        search.on_time_only = self._certain and not search.best.late
        search.improve(moves, budget, focus, patience)


def _try_other_starts(search: Search, draft: Draft, budget: float) -> None:
    verdicts = [search.best]
    for times in (draft.proposed, draft.levelled, draft.unhindered, draft.soonest):
        if not any(np.array_equal(times, each.times) for each in verdicts):
            verdicts.append(search.offer(times))
    for rank, verdict in enumerate(sorted(verdicts, key=lambda each: each.cost)):
        if not rank or search.spent < budget:
            search.settle(verdict, budget)


def _try_with_slack(
    search: Search,
    stage: Stage,
    draft: Draft,
    moves: Moves,
    widths: Floats,
    budget: float,
    focus: Minutes,
) -> None:
    """Searches as if times were uncertain, and offers what that finds.

    Where all lots are just in time, helping one makes another late, and single moves are stuck.
    """
    times = search.best.times
    for each in (widths, 0 * widths):
        other = Search(Judge(stage, [0], each), draft.gate, draft.movable, times)
        other.settle(other.best, budget)
        other.improve(moves, budget, focus, _patience(draft))
        times = other.best.times
    search.offer(times)


def _patience(draft: Draft) -> int:
    """How many moves may fail in a row."""
    return 30 + 10 * int(draft.movable.sum())


def _near_term(
    stage: Stage, draft: Draft, learned: Learned, window: Minutes
) -> tuple[Stage, Draft]:
    """Only the orders whose lots start within the window. Later ones would only add noise."""
    lots, until = draft.lots, learned.flow + window
    soon = (draft.last <= window) & draft.movable
    np.maximum.at(until, lots.root[soon], lots.due[soon])
    movable = draft.movable & (lots.due <= until[lots.root] + TICK)

    def near(times: Floats) -> Floats:
        return np.where(movable, times, draft.last)

    return stage.until(until), draft._replace(
        movable=movable,
        proposed=near(draft.proposed),
        levelled=near(draft.levelled),
        unhindered=near(draft.unhindered),
        soonest=near(draft.soonest),
    )
