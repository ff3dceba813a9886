"""Several policies on one scenario, each against the same failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lotgate_sim.policies.choice import Choice
from lotgate_sim.result import Result
from lotgate_sim.studies import estimates
from lotgate_sim.studies.estimates import Estimate
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.tasks import Run, Tuning
from lotgate_sim.studies.tuning import needs_tuning, tune

MEASURES = (
    "cost",
    "backorders",
    "finished_stock",
    "wip",
    "queued",
    "on_time",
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

    choice: Choice
    parameters: Mapping[str, float]
    runs: Sequence[Result]

    def samples(self, measure: str) -> list[float] | None:
        """None if a run has no such value."""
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


def parameters_of(choices: Sequence[Choice], study: Study, effort: float) -> list[dict[str, float]]:
    """For each choice, all the parameters of its rule. A service policy has none."""
    tasks = [Tuning(choice, effort) for choice in choices if needs_tuning(choice)]
    tuned = iter(study.answers(tasks, "Tuning"))
    return [
        next(tuned) if needs_tuning(choice) else {} if choice.planning else tune(choice, 0)
        for choice in choices
    ]


def outcomes_of(
    choices: Sequence[Choice], seeds: range, study: Study, solver: str, effort: float = 1.0
) -> list[Outcome]:
    settled = list(zip(choices, parameters_of(choices, study, effort), strict=True))
    runs = [Run(choice, given, seed, solver) for choice, given in settled for seed in seeds]
    results = map(Result.model_validate, study.answers(runs, "Simulating"))
    return [Outcome(choice, given, [next(results) for _ in seeds]) for choice, given in settled]
