"""How a draft is mended on each occasion: which search, in how many worlds, for how long."""

import math
from random import Random
from typing import Literal, TypeAlias

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.inputs.lessons import Learned
from lotgate.planning.memory import Memory
from lotgate.planning.mending.candidates import Candidates
from lotgate.planning.mending.moves import Mates, Moves
from lotgate.planning.mending.pacing import Pacing
from lotgate.planning.mending.pricing import Pricer
from lotgate.planning.mending.search import Search
from lotgate.planning.parameters import MENDING, is_large
from lotgate.planning.results.plan_on_twin import PlanOnTwin
from lotgate.solvers.protocol import Floats
from lotgate.twin.blueprint import Blueprint

Occasion: TypeAlias = Literal["first", "news", "routine"]
"""No plan came before; demand, downtime or holds have changed; or only time has passed."""


class Mender:
    def __init__(self, blueprint: Blueprint) -> None:
        self._factory, self._mates = blueprint.factory, Mates(blueprint)
        self._certain = not blueprint.factory.has_chance

    def search(
        self,
        twin: PlanOnTwin,
        candidates: Candidates,
        learned: Learned,
        memory: Memory,
        occasion: Occasion,
    ) -> Floats | None:
        """The cheapest times that the occasion's budget finds. None: it allows no search yet."""
        assert memory.lessons
        events, random = memory.lessons.events, Random(round(twin.facts.state.now * 60))
        if not candidates.movable.any():
            return None
        if is_large(memory.lessons):
            return self._paced(twin, candidates, learned, memory, occasion, random)

        budget, least = self._budget(twin, candidates, memory, occasion, events)
        flow = max(float(learned.flow[candidates.lots.product].mean()), TICK)
        focus, latest = max(twin.reach / 2, flow), None
        if occasion == "routine":
            if budget < least and not self._certain:
                return None
            near, candidates = _near_term(twin, candidates, learned, MENDING.window * flow)
            # Without chance, later orders are no noise, and a move must not make them late.
            twin = twin if self._certain and events <= MENDING.small else near
            focus, latest = MENDING.focus * flow, candidates.latest
            if not candidates.movable.any():
                return None
        pricer = self._pricer(twin, learned, random, events)
        search = Search(pricer, candidates.windows, candidates.movable, candidates.last, latest)
        if occasion != "routine" or (self._certain and search.best.late):
            budget = max(budget, least)
            _try_other_starts(search, candidates, budget / 3)
        else:
            search.offer(candidates.proposed)
        moves = Moves(
            candidates.lots,
            candidates.movable,
            candidates.windows,
            self._mates,
            learned.flow,
            random,
        )
        if self._certain and search.best.late and occasion != "routine":
            widths, share = MENDING.slack * learned.flow, MENDING.slack_share * budget
            _try_with_slack(search, twin, candidates, moves, widths, share, focus)
        self._improve(search, moves, candidates, budget, focus)
        return search.best.times

    def effort(
        self, twin: PlanOnTwin, candidates: Candidates, memory: Memory, occasion: Occasion
    ) -> float:
        """About how many events the search of a factory that is not large would play."""
        assert memory.lessons
        if not candidates.movable.any():
            return 0.0
        events = memory.lessons.events
        budget, least = self._budget(twin, candidates, memory, occasion, events)
        if occasion == "routine" and budget < least and not self._certain:
            return 0.0
        return min(max(budget, least), 3 * _patience(candidates) * self._cost_of_a_move(events))

    def _cost_of_a_move(self, events: int) -> float:
        return MENDING.pricing + events * (1 if self._certain else 1.5 * MENDING.first_worlds)

    def _paced(
        self,
        twin: PlanOnTwin,
        candidates: Candidates,
        learned: Learned,
        memory: Memory,
        occasion: Occasion,
        random: Random,
    ) -> Floats | None:
        assert memory.lessons
        waited = twin.facts.state.now - (memory.mended_at or 0)
        if occasion == "routine" and 0 <= waited < MENDING.pacing_every * learned.flow.max():
            return None
        least = MENDING.least_width * learned.flow
        pricer = self._pricer(twin, learned, random, memory.lessons.events, least)
        pacing = Pacing(pricer, candidates, learned.usual_flow, occasion == "first")
        if occasion != "routine":
            pacing.offer(candidates.proposed)
        budget = MENDING.first_plan if occasion == "first" else MENDING.news
        pacing.settle(min(max(budget // max(pricer.events, 1), 1), 4))
        return pacing.best.times

    def _budget(
        self,
        twin: PlanOnTwin,
        candidates: Candidates,
        memory: Memory,
        occasion: Occasion,
        events: int,
    ) -> tuple[float, float]:
        """In events: what may be spent, and the least that is worth a search."""
        move = self._cost_of_a_move(events)
        if occasion == "routine":
            elapsed = max(twin.facts.state.now - (memory.mended_at or 0), 0)
            due = twin.orders.lots.sum() / twin.lots.pieces.mean()
            lots = elapsed * float(due) / twin.reach
            budget = min(lots * min(MENDING.per_lot, MENDING.moves_a_lot * move), MENDING.news)
        else:
            budget = MENDING.first_plan if occasion == "first" else MENDING.news
            if not self._certain:  # More moves would only fit the worlds.
                moves = (
                    MENDING.moves_a_lot
                    * int(candidates.movable.sum())
                    * budget
                    / MENDING.first_plan
                )
                budget = min(budget, max(moves, MENDING.least_moves) * move)
        return budget, min(MENDING.least_moves * move, MENDING.news)

    def _pricer(
        self,
        twin: PlanOnTwin,
        learned: Learned,
        random: Random,
        events: int,
        least_widths: Floats | float = 0.0,
    ) -> Pricer:
        """Only `adaptive` guards against chance, and not for products with a fixed buffer."""
        factory = self._factory
        guarded = np.array([not each.has_fixed_buffer for each in factory.products])
        ordered = guarded[twin.orders.product].any()
        if self._certain and factory.counts_pieces:
            return Pricer(twin, [0], np.zeros(len(guarded)), MENDING.fine * learned.flow)
        if self._certain or factory.planning.policy != "adaptive" or not ordered:
            return Pricer(twin, [0], np.zeros(len(guarded)))
        worlds = min(max(MENDING.large // max(events, 1), 2), MENDING.worlds)
        widths = MENDING.smoothing * math.sqrt(MENDING.worlds / worlds) * learned.spread
        first = random.randrange(1, 2**40)
        return Pricer(
            twin, range(first, first + worlds), np.maximum(widths, least_widths) * guarded
        )

    def _improve(
        self, search: Search, moves: Moves, candidates: Candidates, budget: float, focus: Minutes
    ) -> None:
        """Without chance, being on time comes before being cheap."""
        patience = _patience(candidates)
        if self._certain and search.best.late:
            search.improve(moves, 0.6 * budget, focus, patience)
        if self._certain and search.best.late:
            if not (at_once := search.judged(candidates.soonest)).late:
                search.make_on_time(at_once)
            else:  # Lots that wait for the first shift may fare better or worse than at once.
                search.seek_on_time(moves, at_once, 0.8 * budget, patience)
            if not search.best.late:
                search.settle(search.best, budget)
        search.on_time_only = self._certain and not search.best.late
        search.improve(moves, budget, focus, patience)


def _try_other_starts(search: Search, candidates: Candidates, budget: float) -> None:
    tried = [search.best]
    for times in (
        candidates.proposed,
        candidates.levelled,
        candidates.unhindered,
        candidates.soonest,
    ):
        if not any(np.array_equal(times, each.times) for each in tried):
            tried.append(search.offer(times))
    for rank, priced in enumerate(sorted(tried, key=lambda each: each.cost)):
        if not rank or search.spent < budget:
            search.settle(priced, budget)


def _try_with_slack(
    search: Search,
    twin: PlanOnTwin,
    candidates: Candidates,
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
        other = Search(Pricer(twin, [0], each), candidates.windows, candidates.movable, times)
        other.settle(other.best, budget)
        other.improve(moves, budget, focus, _patience(candidates))
        times = other.best.times
    search.offer(times)


def _patience(candidates: Candidates) -> int:
    """How many moves may fail in a row."""
    return 30 + 10 * int(candidates.movable.sum())


def _near_term(
    twin: PlanOnTwin, candidates: Candidates, learned: Learned, window: Minutes
) -> tuple[PlanOnTwin, Candidates]:
    """Only the orders whose lots start within the window. Later ones would only add noise."""
    lots, until = candidates.lots, learned.flow + window
    soon = (candidates.last <= window) & candidates.movable
    np.maximum.at(until, lots.root[soon], lots.due[soon])
    movable = candidates.movable & (lots.due <= until[lots.root] + TICK)

    def near(times: Floats) -> Floats:
        return np.where(movable, times, candidates.last)

    return twin.until(until), candidates._replace(
        movable=movable,
        proposed=near(candidates.proposed),
        levelled=near(candidates.levelled),
        unhindered=near(candidates.unhindered),
        soonest=near(candidates.soonest),
    )
