"""`lotgate explain`: why orders are late, and what limits output."""

from lotgate import console
from lotgate.cli.connection import Connection
from lotgate.cli.subject import Subject, open_subject
from lotgate.flags.groups import with_groups
from lotgate.flags.tables import Tables
from lotgate.local import SolverFlag
from lotgate.reports.explanation import print_explanation
from lotgate.wire.documents import document


@with_groups
def explain(
    tables: Tables,
    connection: Connection,
    factory: Subject = None,
    solver: SolverFlag = "auto",
    as_json: console.JsonFlag = False,
) -> None:
    """Say why orders are late, and which stations limit output."""
    with open_subject(factory, tables, connection, solver) as subject:
        explanation = subject.explain()
    if as_json:
        console.print_json(document(explanation))
    else:
        print_explanation(explanation, subject.factory)
