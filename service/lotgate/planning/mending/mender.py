"""How releases are mended on each occasion: which search, in how many worlds, for how long."""

import math
from random import Random
from typing import Literal, TypeAlias

import numpy as np

from lotgate.arrays import Floats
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

Occasion: TypeAlias = Literal["first", "news", "routine"]
"""No plan came before; demand, downtime or holds have changed; or only time has passed."""


class Mender:
    """One plan's search for cheaper release times. Budgets are in the twin's events."""

    def __init__(
        self,
        twin: PlanOnTwin,
        candidates: Candidates,
        learned: Learned,
        memory: Memory,
        occasion: Occasion,
    ) -> None:
        assert memory.lessons
        self._twin, self._candidates, self._learned = twin, candidates, learned
        self._lessons, self._occasion = memory.lessons, occasion
        self._certain = not twin.blueprint.factory.has_chance
        self._since_mended = twin.facts.state.now - (memory.mended_at or 0)
        self._random = Random(round(twin.facts.state.now * 60))
        self._full_budget = MENDING.first_plan if occasion == "first" else MENDING.news
        plays_a_move = 1 if self._certain else 1.5 * MENDING.first_worlds
        self._cost_of_a_move = MENDING.pricing + memory.lessons.events * plays_a_move

    def search(self, mates: Mates) -> Floats | None:
        """The cheapest times that the occasion's budget finds. None: it allows no search yet."""
        twin, candidates, learned = self._twin, self._candidates, self._learned
        if not candidates.movable.any():
            return None
        if is_large(self._lessons):
            return self._paced()

        routine, (budget, least) = self._occasion == "routine", self._budget()
        flow = max(float(learned.flow[candidates.lots.product].mean()), TICK)
        focus, latest = max(twin.reach / 2, flow), None
        if routine:
            if budget < least and not self._certain:
                return None
            near, candidates = _near_term(twin, candidates, learned, MENDING.window * flow)
            # Without chance, later orders are no noise, and a move must not make them late.
            twin = twin if self._certain and self._lessons.events <= MENDING.small else near
            focus, latest = MENDING.focus * flow, candidates.latest
            if not candidates.movable.any():
                return None
        search = Search(self._pricer(twin), candidates, candidates.last, latest)
        if not routine or (self._certain and search.best.late):
            budget = max(budget, least)
            _try_other_starts(search, candidates, budget / 3)
        else:
            search.offer(candidates.proposed)
        moves = Moves(candidates, mates, learned.flow, self._random)
        if self._certain and search.best.late and not routine:
            search.offer(self._with_slack(search.best.times, moves, budget, focus))
        self._improve(search, moves, candidates, budget, focus)
        return search.best.times

    def effort(self) -> float:
        """About how many events the search of a factory that is not large would play."""
        if not self._candidates.movable.any():
            return 0.0
        budget, least = self._budget()
        if self._occasion == "routine" and budget < least and not self._certain:
            return 0.0
        return min(max(budget, least), 3 * _patience(self._candidates) * self._cost_of_a_move)

    def _paced(self) -> Floats | None:
        """The search of a large factory, which affords only a few plays."""
        candidates, learned, occasion = self._candidates, self._learned, self._occasion
        recently = 0 <= self._since_mended < MENDING.pacing_every * learned.flow.max()
        if occasion == "routine" and recently:
            return None
        by_plan = self._twin.blueprint.rule.ranking == "plan"
        width = MENDING.least_width_by_plan if by_plan else MENDING.least_width
        pricer = self._pricer(self._twin, width * learned.flow)
        pacing = Pacing(pricer, candidates, learned.usual_flow, occasion == "first")
        if occasion != "routine":
            pacing.offer(candidates.proposed)
        pacing.shift_by_lateness(min(max(self._full_budget // max(pricer.events, 1), 1), 4))
        return pacing.best.times

    def _budget(self) -> tuple[float, float]:
        """What may be spent, and the least that is worth a search."""
        twin, move = self._twin, self._cost_of_a_move
        budget: float = self._full_budget
        if self._occasion == "routine":
            due = twin.orders.lots.sum() / twin.lots.pieces.mean()
            lots = max(self._since_mended, 0) * float(due) / twin.reach
            budget = min(lots * min(MENDING.per_lot, MENDING.moves_a_lot * move), MENDING.news)
        elif not self._certain:  # More moves would only fit the worlds.
            movable = int(self._candidates.movable.sum())
            moves = MENDING.moves_a_lot * movable * budget / MENDING.first_plan
            budget = min(budget, max(moves, MENDING.least_moves) * move)
        return budget, min(MENDING.least_moves * move, MENDING.news)

    def _pricer(self, twin: PlanOnTwin, least_widths: Floats | float = 0.0) -> Pricer:
        """Prices in several worlds only under `adaptive`, for products without a fixed buffer."""
        factory, learned = twin.blueprint.factory, self._learned
        guarded = np.array([not each.has_fixed_buffer for each in factory.products])
        ordered = guarded[twin.orders.product].any()
        if self._certain and factory.counts_pieces:
            return Pricer(twin, [0], np.zeros(len(guarded)), MENDING.fine * learned.flow)
        if self._certain or factory.planning.policy != "adaptive" or not ordered:
            return Pricer(twin, [0], np.zeros(len(guarded)))
        count = min(max(MENDING.large // max(self._lessons.events, 1), 2), MENDING.worlds)
        widths = MENDING.smoothing * math.sqrt(MENDING.worlds / count) * learned.spread
        first = self._random.randrange(1, 2**40)
        return Pricer(twin, range(first, first + count), np.maximum(widths, least_widths) * guarded)

    def _with_slack(self, times: Floats, moves: Moves, budget: float, focus: Minutes) -> Floats:
        """Searches on from `times` as if ready times were uncertain, and then as they are.

        Where all lots are just in time, helping one makes another late, and single moves are stuck.
        """
        widths, share = MENDING.slack * self._learned.flow, MENDING.slack_share * budget
        for each in (widths, 0 * widths):
            search = Search(Pricer(self._twin, [0], each), self._candidates, times)
            search.shift_by_lateness(search.best, share)
            search.improve(moves, share, focus, _patience(self._candidates))
            times = search.best.times
        return times

    def _improve(
        self, search: Search, moves: Moves, candidates: Candidates, budget: float, focus: Minutes
    ) -> None:
        """Spends the budget on single moves. Without chance, being on time comes before cost."""
        patience = _patience(candidates)
        if self._certain and search.best.late:
            search.improve(moves, 0.6 * budget, focus, patience)
        if self._certain and search.best.late:
            # Lots that wait for the first shift may fare better or worse than at once.
            at_once = search.price(candidates.soonest)
            at_once = search.least_late(moves, at_once, 0.8 * budget, patience)
            if not at_once.late:
                search.make_on_time(at_once)
            if not search.best.late:
                search.shift_by_lateness(search.best, budget)
        search.on_time_only = self._certain and not search.best.late
        search.improve(moves, budget, focus, patience)


def _try_other_starts(search: Search, candidates: Candidates, budget: float) -> None:
    tried = [search.best]
    others = candidates.proposed, candidates.levelled, candidates.unhindered, candidates.soonest
    for times in others:
        if not any(np.array_equal(times, each.times) for each in tried):
            tried.append(search.offer(times))
    for rank, priced in enumerate(sorted(tried, key=lambda each: each.cost)):
        if not rank or search.spent < budget:
            search.shift_by_lateness(priced, budget)


def _patience(candidates: Candidates) -> int:
    """How many moves may fail in a row."""
    return 30 + 10 * int(candidates.movable.sum())


def _near_term(
    twin: PlanOnTwin, candidates: Candidates, learned: Learned, window: Minutes
) -> tuple[PlanOnTwin, Candidates]:
    """Narrows the search to orders whose lots start within the window. Later ones add noise."""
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
