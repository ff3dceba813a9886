"""`lotgate plan`: one schedule from files, with no service."""

from pathlib import Path
from typing import Annotated

import typer

from lotgate import console
from lotgate.factory.errors import InputError
from lotgate.factory.settings import Policy
from lotgate.flags.groups import with_groups
from lotgate.flags.tables import Tables
from lotgate.flags.what_if import PromiseFlag, promised
from lotgate.local import FactoryFile, LocalFactory, SolverFlag
from lotgate.reports.explanation import print_explanation
from lotgate.reports.plan import plan_document, print_plan
from lotgate.reports.tables import cause_table, dispatch_tables, plan_tables
from lotgate.reports.what_if import promise_sentence
from lotgate.tables.writer import write_tables
from lotgate.v1.service_pb2 import EvaluateScenarioRequest
from lotgate.wire.documents import document


@with_groups
def plan(
    factory: FactoryFile,
    tables: Tables,
    policy: Annotated[Policy | None, typer.Option(help="Default: the factory's.")] = None,
    gap: Annotated[
        float | None, typer.Option(help="Allowed share above the LP bound, such as 0.05.")
    ] = None,
    solver: SolverFlag = "auto",
    explain: Annotated[bool, typer.Option("--explain", help="Say why orders are late.")] = False,
    promise: PromiseFlag = None,
    out: Annotated[Path | None, typer.Option(help="Save the plan as .csv or .xlsx.")] = None,
    as_json: console.JsonFlag = False,
) -> None:
    """Make a release schedule from files, with no service."""
    if tables.demand is None:
        raise InputError.at("--demand", "is required: the table of orders to plan for")
    inputs = filter(None, (factory, tables.demand, tables.wip, tables.down))
    if out and out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError.at("--out", f"{out} is one of the inputs")
    subject = LocalFactory(factory, tables, solver, policy=policy, gap=gap)
    definition = subject.factory
    wanted = promised(promise, definition)
    result = subject.plan()
    why = subject.explain() if explain else None
    answer = subject.evaluate(EvaluateScenarioRequest(promise=wanted)) if wanted else None
    if out:
        sheets = plan_tables(result, definition)
        if why:
            sheets["causes"] = cause_table(why, definition)
        if out.suffix.lower() == ".xlsx":
            sheets |= dispatch_tables(subject.schedule(result), definition)
        write_tables(out, sheets)
        console.note(f"Wrote {out}.")
    if as_json:
        data = plan_document(result)
        if why:
            data["explanation"] = document(why)
        if answer:
            data["promise_time"] = document(answer)["promise_time"]
        console.print_json(data)
        return
    print_plan(result, definition, most=40)
    if why:
        console.say()
        print_explanation(why, definition)
    if wanted and answer:
        console.say(f"\n{promise_sentence(answer, wanted, definition)}", "bold")
