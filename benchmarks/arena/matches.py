"""Plays the cases: `adaptive` and every rule, each on the same seeds."""

from typing import NamedTuple

from benchmarks.arena.cases import Case
from benchmarks.arena.rivals import as_tuned
from lotgate_sim.policies.spec import parse_policy
from lotgate_sim.studies.comparison import Outcome, outcomes_of


class Side(NamedTuple):
    """`adaptive`, and the rules that it is set against."""

    ours: Outcome
    rules: list[Outcome]

    @property
    def best(self):
        """By the measured runs themselves, which can only favour the rules."""
        return min(self.rules, key=lambda each: each.mean("cost").mean)

    @property
    def ratio(self):
        return self.ours.cost_ratio(self.best)


class Match(NamedTuple):
    case: Case
    same: Side
    """Under the case's own dispatch rule."""
    planned: Side | None
    """Under `plan`, against each rule under its best dispatch rule."""


def _choices(case, effort):
    """`adaptive` and then the rules, for one side and then the other."""
    planned = ["adaptive:dispatch=plan", *case.rules_at_best] * (not case.is_stress)
    tuned = as_tuned(case) if effort == 1 else {}
    texts = "adaptive", *case.rules, *planned
    return [parse_policy(tuned.get(text, text), case.scenario) for text in texts]


def play(cases, first_seed, replications, study, solver, effort):
    """All cases go to the workers together, so that none waits for another's last run."""
    entries = [
        (choice, range(first_seed, first_seed + (replications or case.replications)))
        for case in cases
        for choice in _choices(case, effort)
    ]
    outcomes = iter(outcomes_of(entries, study, solver, effort))

    def side(case):
        return Side(next(outcomes), [next(outcomes) for _ in case.rules])

    matches = []
    for case in cases:
        same, planned = side(case), side(case) if case.best_dispatch else None
        if planned:  # A rule may also keep the case's own dispatch rule.
            planned.rules.extend(same.rules)
        matches.append(Match(case, same, planned))
    return matches
