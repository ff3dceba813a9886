"""Runs the whole study, and judges each of the paper's claims by it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from lotgate.factory.units import Minutes
from lotgate_sim.paper.appendix import COST_RATIOS, DELAYS, Appendix, AppendixResult
from lotgate_sim.paper.cases import CASES, POLICIES, Case, choices
from lotgate_sim.paper.significance import newman_keuls
from lotgate_sim.result import Result
from lotgate_sim.studies.comparison import outcomes_of
from lotgate_sim.studies.study import Study


class Size(NamedTuple):
    minutes: Minutes
    warmup: Minutes
    search_seconds: float
    """Appendix A's time limit."""


FULL = Size(2_448_000, 48_000, 20)
QUICK = Size(168_000, 8_000, 2)


class Load(NamedTuple):
    case: Case
    results: dict[str, Result]

    def blocks(self, measure: str, policies: Sequence[str] = POLICIES) -> dict[str, list[float]]:
        return {p: [getattr(block, measure) for block in self.results[p].blocks] for p in policies}

    def inventory(self, policy: str) -> float:
        """The paper's total inventory: finished stock and its WIP, which is the lots in queues."""
        return self.results[policy].queued + self.results[policy].finished_stock


@dataclass(frozen=True)
class Reproduction:
    size: Size
    seed: int
    loads: list[Load]
    appendix: list[AppendixResult]


def reproduce(size: Size, seed: int, study: Study, solver: str) -> Reproduction:
    # The heaviest loads take longest, so they go first.
    entries = [
        (each, range(seed, seed + 1))
        for case in CASES[::-1]
        for each in choices(case, size.minutes, size.warmup)
    ]
    outcomes = iter(outcomes_of(entries, study, solver))
    loads = [Load(case, {p: next(outcomes).runs[0] for p in POLICIES}) for case in CASES[::-1]]
    tasks = [
        Appendix(r, delay, size.search_seconds, solver) for delay in DELAYS for r in COST_RATIOS
    ]
    appendix = [AppendixResult(**answer) for answer in study.answers(tasks, "Appendix A")]
    return Reproduction(size, seed, loads[::-1], appendix)


RANKED = ("pstpt", "lags", "uniform")


def _ranked(load: Load) -> bool:
    return all(load.results[a].backorders < load.results[b].backorders for a, b in pairwise(RANKED))


def _ranked_significantly(load: Load) -> bool:
    return newman_keuls(load.blocks("backorders", RANKED)) == dict(zip(RANKED, "abc", strict=True))


def _uniform_as_published(load: Load) -> bool:
    published = load.case.published_wip[POLICIES.index("uniform")]
    return abs(load.results["uniform"].queued / published - 1) <= 0.2


CLAIMS: dict[str, Callable[[Load], bool]] = {
    "UNIFORM's queue is within 20% of Figure 8": _uniform_as_published,
    "Backorders rank PSTPT < LAGS < UNIFORM": _ranked,
    "... with every difference significant": _ranked_significantly,
    "UNIFORM holds no finished stock": lambda load: load.results["uniform"].finished_stock < 0.005,
    "WORKREG has the least WIP": lambda load: (
        min(POLICIES, key=lambda policy: load.results[policy].queued) == "workreg"
    ),
    "PSTPT has fewer backorders than WORKREG": lambda load: (
        load.results["pstpt"].backorders < load.results["workreg"].backorders
    ),
    "PSTPT has less total inventory than WORKREG": lambda load: (
        load.inventory("pstpt") < load.inventory("workreg")
    ),
}
