"""`lotgate-sim compare`."""

from pathlib import Path
from typing import Annotated

import typer

from lotgate import console
from lotgate.flags.groups import with_groups
from lotgate_sim.flags.scenario import ScenarioFlags
from lotgate_sim.flags.study import SolverFlag, StudyFlags, TuningFlag
from lotgate_sim.policies.spec import NAMES, parse_policies
from lotgate_sim.reports import comparison as report
from lotgate_sim.studies.comparison import compared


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
    specs, seeds = parse_policies(policies.split(","), scenario), range(seed, seed + replications)
    with how.study(out) as study:
        comparison = compared(specs, seeds, study, solver, tuning)
    if json:
        console.print_json(report.as_json(comparison))
    else:
        report.show(comparison, scenario)
    report.write_report(comparison, scenario, out)
    console.note(f"\nWrote report.html, summary.csv and runs.csv to {out}")
