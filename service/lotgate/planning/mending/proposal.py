"""The LP's releases as single lots with times, before any play, and back again as releases."""

from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.planning.formulations.pstpt import broken_assumptions
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.lessons import Learned
from lotgate.planning.inputs.news import News
from lotgate.planning.memory import Memory, PlannedReleases
from lotgate.planning.mending.candidates import CandidateMaker, Candidates, carried_over
from lotgate.planning.mending.mender import Occasion
from lotgate.planning.mending.scope import Scope
from lotgate.planning.mending.work import Work
from lotgate.planning.model.model import Model
from lotgate.planning.parameters import MENDING
from lotgate.planning.plan import Release
from lotgate.planning.policies.terms import PolicyTerms
from lotgate.planning.results import publishing
from lotgate.planning.results.lots import Lots
from lotgate.planning.solve.warm_model import Solved
from lotgate.twin.blueprint import Blueprint


class Proposed(NamedTuple):
    """A plan before any play.

    Attributes:
        proposal: The LP's releases in whole lots, by product.
        candidates: None where the LP's releases are not mended. They are then in `unmended`.
        times: For each of `lots`, the release that stands unless a search finds a better.
    """

    scope: Scope
    memory: Memory
    occasion: Occasion
    news: int
    proposal: list[PlannedReleases]
    candidates: Candidates | None
    unmended: list[Release]
    lots: Lots
    times: Floats


class Proposer:
    """Turns the LP's solution into release times to mend, and mended times into releases.

    Attributes:
        mends: False where the paper's own policies meet the paper's assumptions.
        searches: Whether releases are moved by their played cost. With chance, an exact model's
            buffers do better: its cost lies in rare bursts, which a few worlds do not show.
    """

    def __init__(self, blueprint: Blueprint, model: Model, declared: Factory) -> None:
        self._model = model
        self._factory = factory = blueprint.factory
        exact = not model.layout.formulation.is_rough and not any(broken_assumptions(declared))
        self.mends = not exact or factory.planning.policy == "adaptive"
        self.searches = self.mends and not (exact and factory.has_chance)
        self._work = Work(blueprint)
        self._candidate_maker = CandidateMaker(blueprint, model.layout)
        self._news = News(factory)

    def scope(self, facts: Facts, learned: Learned) -> Scope:
        return Scope(self._work, facts, learned, self._model.layout.horizon, self.mends)

    def propose(
        self, scope: Scope, terms: PolicyTerms, solved: Solved, memory: Memory, thorough: bool
    ) -> Proposed:
        """The times to start from. If `thorough`, they count as after news, even without any."""
        facts = scope.facts
        proposal = [
            publishing.proposal(self._model, product, facts.state, terms, solved, memory)
            for product in range(len(self._factory.products))
        ]
        news = self._news.checksum(facts)
        occasion: Occasion = "routine"
        if thorough or news != memory.news:
            occasion = "news" if any(each.dues for each in memory.published.values()) else "first"
        buffers, frozen = terms.learned_buffers(self._factory), terms.frozen_lots(len(proposal))
        # The LP knows nothing of single orders, so their own lots always need candidates.
        if (self.mends or facts.has_order_pools) and (lots := scope.lots(buffers, frozen)):
            candidates = self._candidate_maker.candidates(scope, lots, terms, proposal, memory)
            times = candidates.last if self.can_search(memory) else candidates.proposed
            return Proposed(scope, memory, occasion, news, proposal, candidates, [], lots, times)
        releases = publishing.unmended_releases(self._model, facts, terms, solved, proposal)
        lots, times = scope.lots_of(releases)
        return Proposed(scope, memory, occasion, news, proposal, None, releases, lots, times)

    def following_the_lp(
        self, proposed: Proposed, candidates: Candidates, before: Proposed
    ) -> Floats:
        """The mended times, moved as the LP's have since the plan `before`."""
        if not before.candidates:
            return proposed.times
        then = self._remembered(before, before.candidates.proposed)
        shift = candidates.proposed - carried_over(proposed.scope.facts, candidates.lots, then)
        # The LP knows a time only to a period.
        moves = candidates.movable & (np.abs(np.nan_to_num(shift)) > self._model.layout.period)
        moved = candidates.windows.near(np.where(moves, candidates.last + shift, 0))
        return candidates.lots.in_turn(np.where(moves, moved, candidates.last))

    def published(
        self, proposed: Proposed, times: Floats, memory: Memory
    ) -> tuple[list[Release], Memory]:
        """The releases at these times, and the memory with them in it."""
        facts, releases, by_product = proposed.scope.facts, proposed.unmended, proposed.proposal
        if proposed.candidates:
            releases = publishing.mended_releases(self._factory, facts, proposed.lots, times)
            by_product = self._remembered(proposed, times)
        published = dict(zip(self._factory.product_index, by_product, strict=True))
        return releases, memory.model_copy(update={"published": published, "news": proposed.news})

    def _remembered(self, proposed: Proposed, times: Floats) -> list[PlannedReleases]:
        scope, lots = proposed.scope, proposed.lots
        mended = (self.searches or scope.facts.has_order_pools) & scope.in_reach(lots)
        return publishing.remembered(proposed.proposal, scope.facts, lots, times, mended)

    def can_search(self, memory: Memory) -> bool:
        events = memory.lessons.events if memory.lessons else 0
        return self.searches and events <= MENDING.too_large
