"""Warns of a workbook's tables that were not asked for, since they would change the plan."""

from pathlib import Path
from warnings import warn

from lotgate.factory.encoding import InputWarning
from lotgate.tables.columns import DOWN, WIP
from lotgate.tables.excel import sheet_names
from lotgate.tables.grids import Source
from lotgate.tables.headings import heading


def warn_of_unread_sheets(demand: Source | None, wip: Source | None, down: Source | None) -> None:
    """Names the sheets beside the demand's that are called like a table which was not given."""
    missing = [table for table, given in ((WIP, wip), (DOWN, down)) if not given]
    if not missing or not isinstance(demand, str | Path):
        return
    for sheet in sheet_names(Path(demand)):
        for table in missing:
            if heading(0, sheet).key in (table.name, *table.sheets.split()):
                advice = f"to use it, give this file as the {table.name} table too"
                warn(f"{demand}: the sheet {sheet!r} is not read; {advice}", InputWarning, 1)
