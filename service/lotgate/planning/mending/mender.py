"""From the LP's releases to the plan's: where the search starts, and how much it may spend."""

from random import Random
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.layout import Layout
from lotgate.planning.learning.lessons import Learned
from lotgate.planning.memory import Memory, Published
from lotgate.planning.mending import starts
from lotgate.planning.mending.gate import Gate
from lotgate.planning.mending.judge import Judge
from lotgate.planning.mending.moves import Mates, Moves
from lotgate.planning.mending.parameters import MENDING
from lotgate.planning.mending.scope import Lots, Scope
from lotgate.planning.mending.search import Search
from lotgate.planning.results.stage import Stage
from lotgate.planning.stance import Stance
from lotgate.solvers.protocol import Flags, Floats
from lotgate.twin.blueprint import Blueprint

Occasion: TypeAlias = Literal["first", "news", "routine"]
"""No plan came before; demand, downtime or holds have changed; or time has passed."""


class Draft(NamedTuple):
    """Release times by lot, before any play."""

    lots: Lots
    gate: Gate
    movable: Flags
    proposed: Floats
    """The LP's."""
    corrected: Floats
    """The LP's, under the last plan's corrections."""
    last: Floats
    """The last plan's, and a first guess for lots that it did not have."""
    others: list[Floats]
    """Worth a try when there is news."""
    soonest: Floats
    """Everything at once."""
    latest: Floats | None
    """The times that leave room for orders beyond the horizon, if those need any."""


class Mender:
    def __init__(self, blueprint: Blueprint, layout: Layout) -> None:
        self._factory, self._layout, self._mates = blueprint.factory, layout, Mates(blueprint)
        self._has_yield = bool((blueprint.products["survival"] < 1).any())

    def draft(
        self,
        scope: Scope,
        lots: Lots,
        stance: Stance,
        proposal: list[Published],
        learned: Learned,
        memory: Memory,
    ) -> Draft:
        factory, now = self._factory, scope.facts.state.now
        gate = Gate(factory, now, stance.frozen_until, scope.span)
        unhindered = scope.unhindered(lots, stance.learned_buffers(factory))
        levelled = scope.levelled(lots, unhindered)
        by_lp = starts.by_lot(lots, proposal, now)
        frozen = lots.nth < stance.frozen_lots(len(proposal))[lots.product]
        if self._layout.formulation == "aggregated":
            paced = starts.at_true_pace(self._layout, lots, by_lp, unhindered, learned.flow)
            proposed = gate.near(lots.product, starts.completed(lots, paced, levelled))
        else:
            rough = gate.near(lots.product, levelled)
            proposed = gate.at_or_after(lots.product, starts.completed(lots, by_lp, rough))
            if self._has_yield:  # The LP's releases are rounded to the nearest lot, not up.
                proposed = np.minimum(proposed, rough)
        soonest = gate.at_or_after(lots.product, np.zeros(len(frozen)))
        overdue = _overdue(scope, lots) & ~frozen
        free = ~frozen & ~overdue
        proposed = np.where(frozen, by_lp, np.where(overdue, soonest, proposed))

        def alternative(times: Floats) -> Floats:
            times = np.where(free & ~np.isnan(times), times, proposed)
            return np.asarray(times[np.lexsort((times, lots.product))])

        last = [memory.published.get(name) for name in factory.product_index]
        last_times, corrections = starts.carried(lots, last, now)
        if self._layout.formulation == "aggregated":  # Its periods are too coarse for one order.
            last_times = np.where(np.isnan(last_times), gate.near(lots.product, levelled), last_times)
        return Draft(
            lots,
            gate,
            free & (lots.due <= scope.reach + TICK),
            alternative(proposed),
            alternative(gate.near(lots.product, proposed + starts.continued(lots, corrections))),
            alternative(gate.at_or_after(lots.product, last_times)),
            [alternative(gate.near(lots.product, each)) for each in (levelled, unhindered)],
            alternative(np.where(lots.due <= scope.reach + TICK, soonest, proposed)),
            alternative(gate.near(lots.product, levelled)) if scope.builds_ahead else None,
        )

    def search(
        self, stage: Stage, draft: Draft, learned: Learned, memory: Memory, occasion: Occasion
    ) -> Floats | None:
        """The cheapest times that the occasion's budget finds. None: it allows no search yet."""
        assert memory.lessons
        now, events = stage.facts.state.now, memory.lessons.events
        if not draft.movable.any() or events > MENDING.too_large:
            return None
        random, budget = Random(round(now * 60)), _budget(stage, memory, occasion)
        if events > MENDING.large:
            # It affords few plays, so it moves many lots in each.
            judge = self._judge(stage, learned, random, 2)
            search = Search(judge, draft.gate, draft.movable, draft.corrected)
            search.settle_by_week(budget)
            return search.best.times
        flow = max(float(learned.flow[draft.lots.product].mean()), TICK)
        focus, certain = max(stage.reach / 2, flow), not self._factory.has_chance
        if occasion == "routine":
            if budget < MENDING.least and not (certain and now != memory.mended_at):
                return None
            stage, draft = _near_term(stage, draft, learned, MENDING.window * flow)
            focus = MENDING.focus * flow
            if not draft.movable.any():
                return None

        judge = self._judge(stage, learned, random, MENDING.worlds)
        latest = draft.latest if occasion == "routine" else None  # Else all orders are priced.
        search = Search(judge, draft.gate, draft.movable, draft.last, latest)
        if occasion != "routine" or (certain and search.best.late):
            budget = max(budget, MENDING.least)
            self._try_other_starts(search, draft, budget / 3)
        else:
            search.offer(draft.proposed)
        moves = Moves(draft.lots, draft.movable, draft.gate, self._mates, learned.flow, random)
        patience, late = 30 + 10 * int(draft.movable.sum()), certain and search.best.late
        search.on_time_only = certain and not late
        search.improve(moves, budget * (0.7 if late else 1), focus, patience)
        if late and search.best.late and not (at_once := search.judged(draft.soonest)).late:
            search.make_on_time(at_once)
            search.settle(search.best, budget)
        if late:
            search.on_time_only = not search.best.late
            search.improve(moves, budget, focus, patience)
        return search.best.times

    def _judge(self, stage: Stage, learned: Learned, random: Random, worlds: int) -> Judge:
        """Only `adaptive` guards against chance, and not for products with a fixed buffer."""
        factory = self._factory
        guarded = np.array([not each.has_fixed_buffer for each in factory.products])
        ordered = guarded[stage.orders.product].any()
        if not (factory.has_chance and factory.planning.policy == "adaptive" and ordered):
            return Judge(stage, [0], np.zeros(len(guarded)))
        first = random.randrange(1, 2**40)
        return Judge(
            stage, range(first, first + worlds), MENDING.smoothing * learned.spread * guarded
        )

    def _try_other_starts(self, search: Search, draft: Draft, budget: float) -> None:
        verdicts = [search.best]
        for times in (draft.proposed, *draft.others, draft.soonest):
            if not any(np.array_equal(times, each.times) for each in verdicts):
                verdicts.append(search.offer(times))
        for rank, verdict in enumerate(sorted(verdicts, key=lambda each: each.cost)):
            if not rank or search.spent < budget:
                search.settle(verdict, budget)


def _budget(stage: Stage, memory: Memory, occasion: Occasion) -> float:
    if occasion != "routine":
        return MENDING.first_plan if occasion == "first" else MENDING.news
    elapsed = max(stage.facts.state.now - (memory.mended_at or 0), 0)
    lots = elapsed * float(stage.orders.lots.sum()) / stage.reach
    return min(lots * MENDING.per_lot, MENDING.news)


def _near_term(stage: Stage, draft: Draft, learned: Learned, window: Minutes) -> tuple[Stage, Draft]:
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
        others=list(map(near, draft.others)),
        soonest=near(draft.soonest),
    )


def _overdue(scope: Scope, lots: Lots) -> Flags:
    """The first lot of each product that is overdue with none on the floor. It starts now."""
    begun = [lot.product for lot in scope.facts.situation.lots]
    return np.asarray((lots.nth == 0) & (lots.due < -TICK) & ~np.isin(lots.product, begun))
