"""`lotgate-sim compare`."""

from pathlib import Path
from typing import Annotated

import typer

from lotgate import console
from lotgate.factory.errors import InputError
from lotgate.flags.groups import with_groups
from lotgate_sim.cli.scenario_flags import ScenarioFlags
from lotgate_sim.cli.study_flags import SolverFlag, StudyFlags, TuningFlag
from lotgate_sim.policies.choice import NAMES, choose
from lotgate_sim.reports import comparison as report
from lotgate_sim.reports.verdict import verdict
from lotgate_sim.studies.comparison import Comparison, outcomes_of


@with_groups
def compare(
    what: ScenarioFlags,
    how: StudyFlags,
    policies: Annotated[
        str,
        typer.Option(
            metavar="P,Q",
            help=f"The first is the baseline. Of {', '.join(NAMES)}; each may add :KEY=VALUE.",
        ),
    ] = "base-stock,adaptive",
    replications: Annotated[int, typer.Option(min=1, max=10_000, help="Runs of each.")] = 5,
    seed: Annotated[int, typer.Option(min=0, help="Of the first replication.")] = 1,
    tuning: TuningFlag = 1.0,
    solver: SolverFlag = "auto",
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Gets the report, CSV files and the cache.")
    ] = Path("comparison"),
    json: console.JsonFlag = False,
) -> None:
    """Compare release policies, each against the same failures."""
    scenario = what.scenario()
    choices = [choose(text, scenario) for text in policies.split(",")]
    if len({choice.label for choice in choices}) < len(choices):
        raise InputError.at("--policies", "names a policy twice")
    seeds = range(seed, seed + replications)
    with how.study(out) as study:
        entries = [(choice, seeds) for choice in choices]
        comparison = Comparison(outcomes_of(entries, study, solver, tuning), seeds)
    if json:
        console.print_json(report.as_json(comparison))
    else:
        shown = comparison.without_repeats()
        console.say(verdict(shown), "bold")
        console.say(report.setting(scenario, shown.seeds))
        for table in report.tables(shown):
            table.show()
        for text in report.tuned_rules(comparison):
            console.say(f"\nTuned: {text}")
    report.write_report(comparison, scenario, out)
    console.note(f"\nWrote report.html, summary.csv and runs.csv to {out}")
