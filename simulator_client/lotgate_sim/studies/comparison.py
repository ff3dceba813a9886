"""Several policies on one scenario, each against the same failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from lotgate_sim.policies.spec import PolicySpec
from lotgate_sim.result import Result
from lotgate_sim.studies import estimates
from lotgate_sim.studies.estimates import Estimate
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.tasks import DispatchPick, Run, Tuning
from lotgate_sim.studies.tuning import Point, needs_tuning, tune

MEASURES = (
    "cost",
    "backorders",
    "finished_stock",
    "wip",
    "queued",
    "on_time",
    "orders_on_time",
    "cycle_time",
    "utilisation",
    "completed",
    "scrapped",
    "solves",
    "rebuilds",
    "stale_plans",
    "gaps_missed",
    "plan_change",
)


@dataclass(frozen=True)
class Outcome:
    """One policy's runs, in the order of the seeds."""

    spec: PolicySpec
    parameters: Mapping[str, float]
    runs: Sequence[Result]

    def samples(self, measure: str) -> list[float] | None:
        """The measure in each run. None if a run lacks it."""
        values = [getattr(run, measure) for run in self.runs]
        return None if None in values else values

    def mean(self, measure: str) -> Estimate | None:
        samples = self.samples(measure)
        return estimates.mean_of(samples) if samples else None

    def difference(self, baseline: "Outcome", measure: str) -> Estimate | None:
        ours, theirs = self.samples(measure), baseline.samples(measure)
        return estimates.difference(ours, theirs) if ours and theirs else None

    def cost_ratio(self, baseline: "Outcome") -> Estimate | None:
        return estimates.ratio([r.cost for r in self.runs], [r.cost for r in baseline.runs])


@dataclass(frozen=True)
class Comparison:
    outcomes: Sequence[Outcome]
    seeds: range

    @property
    def baseline(self) -> Outcome:
        return self.outcomes[0]

    def without_repeats(self) -> "Comparison":
        """The comparison cut to one run a policy, if nothing was random and so all are alike."""
        if self.baseline.spec.scenario.has_chance:
            return self
        outcomes = [replace(each, runs=each.runs[:1]) for each in self.outcomes]
        return Comparison(outcomes, self.seeds[:1])


def tuned_policies(
    specs: Sequence[PolicySpec], study: Study, effort: float
) -> list[tuple[PolicySpec, Point]]:
    """Tunes the policies, and gives each under its final dispatch rule, with all its parameters.

    One with `dispatch=best` is tuned, tries every rule, and is tuned further under the best.
    """
    # A release rule makes no plans, so `plan` dispatch would be `fifo` anyway.
    first = [
        each.under("fifo") if each.picks_dispatch and each.scenario.dispatch == "plan" else each
        for each in specs
    ]
    tuned = list(zip(first, _tuned([Tuning(each, effort) for each in first], study), strict=True))
    places = [place for place, each in enumerate(first) if each.picks_dispatch]
    picks = [DispatchPick(first[place], effort, tuned[place][1]) for place in places]
    again = {
        place: Tuning(pick.spec.under(rule), effort / 2, pick.tuned)
        for place, pick, rule in zip(places, picks, study.answers(picks, "Dispatch"), strict=True)
        if rule != pick.spec.scenario.dispatch
    }
    for (place, task), point in zip(again.items(), _tuned([*again.values()], study), strict=True):
        tuned[place] = task.spec, point
    return tuned


def _tuned(tasks: Sequence[Tuning], study: Study) -> list[Point]:
    """Each task's parameters, searched for only if some are free. A service policy has none."""
    found = iter(study.answers([each for each in tasks if needs_tuning(each.spec)], "Tuning"))
    return [
        next(found) if needs_tuning(spec) else {} if spec.planning else tune(spec, 0)
        for spec in (each.spec for each in tasks)
    ]


def outcomes_of(
    entries: Sequence[tuple[PolicySpec, range]], study: Study, solver: str, effort: float = 1.0
) -> list[Outcome]:
    """Tunes each policy, and runs it on the seeds that it is paired with."""
    tuned = tuned_policies([spec for spec, _ in entries], study, effort)
    seeded = [(*each, seeds) for each, (_, seeds) in zip(tuned, entries, strict=True)]
    runs = [  # Without chance they are all the same task, which is done once.
        Run(spec, given, seed if spec.scenario.has_chance else seeds[0], solver)
        for spec, given, seeds in seeded
        for seed in seeds
    ]
    results = map(Result.model_validate, study.answers(runs, "Simulating"))
    return [Outcome(spec, given, [next(results) for _ in seeds]) for spec, given, seeds in seeded]


def compared(
    specs: Sequence[PolicySpec], seeds: range, study: Study, solver: str, effort: float
) -> Comparison:
    """Tunes the policies and runs them all on the same seeds. The first is the baseline."""
    return Comparison(outcomes_of([(x, seeds) for x in specs], study, solver, effort), seeds)
