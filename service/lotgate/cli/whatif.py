"""`lotgate whatif`: the difference that a change would make."""

from lotgate import console
from lotgate.cli.connection import Connection
from lotgate.cli.subject import Subject, open_subject
from lotgate.flags.groups import with_groups
from lotgate.flags.tables import Tables
from lotgate.flags.what_if import WhatIfFlags
from lotgate.local import SolverFlag
from lotgate.reports.plan import plan_document
from lotgate.reports.what_if import print_what_if
from lotgate.wire.documents import document


@with_groups
def whatif(
    change: WhatIfFlags,
    tables: Tables,
    connection: Connection,
    factory: Subject = None,
    solver: SolverFlag = "auto",
    as_json: console.JsonFlag = False,
) -> None:
    """Try a breakdown, a rush order, overtime or a machine on a copy, or find a date to promise."""
    change.check()
    with open_subject(factory, tables, connection, solver) as subject:
        request = change.request(subject.factory, subject.now)
        result = subject.evaluate(request)
    if as_json:
        plans = {name: plan_document(getattr(result, name)) for name in ("baseline", "scenario")}
        console.print_json(document(result) | plans)
    else:
        print_what_if(result, request, subject.factory)
