"""`lotgate-sim reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from lotgate import console
from lotgate.flags.groups import with_groups
from lotgate_sim.flags.study import SolverFlag, StudyFlags
from lotgate_sim.paper import reproduction
from lotgate_sim.reports import reproduction as report


@with_groups
def reproduce(
    how: StudyFlags,
    quick: Annotated[
        bool, typer.Option("--quick", help="A fifteenth of the length: about two minutes.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Decides the failures.")] = 1,
    solver: SolverFlag = "auto",
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Gets the report, the plots, a CSV and the cache.")
    ] = Path("reproduction"),
    json: console.JsonFlag = False,
) -> None:
    """Repeat the study of Dessouky and Leachman: five loads, four policies, and Appendix A."""
    size = reproduction.QUICK if quick else reproduction.FULL
    with how.study(out) as study:
        found = reproduction.reproduce(size, seed, study, solver)
    tables = report.tables(found)
    if json:
        console.print_json(report.as_json(found))
    else:
        console.say(report.setting(found))
        for table in tables:
            table.show()
    report.write_report(found, tables, out)
    console.note(f"\nWrote report.html and blocks.csv to {out}")
