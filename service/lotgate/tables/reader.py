"""Opens one of a factory's tables, and reads it row by row."""

from collections.abc import Callable
from typing import TypeVar

from lotgate.factory.definition import Factory
from lotgate.factory.units import Moment
from lotgate.tables.columns import Table, in_pieces
from lotgate.tables.fields import Fields
from lotgate.tables.grids import Source, grids
from lotgate.tables.header import find_header
from lotgate.tables.options import TableOptions
from lotgate.tables.records import Records
from lotgate.tables.times import TimeReader

DEFAULTS = TableOptions()
_Row = TypeVar("_Row")


def open_table(
    path: Source, table: Table, factory: Factory, now: Moment, options: TableOptions
) -> Records:
    names = {*factory.product_index, *factory.station_index}.union(*factory.step_index.values())
    table = in_pieces(table) if factory.counts_pieces else table
    header = find_header(grids(path, options, names), table, str(path))
    return Records(header, table, names, options, TimeReader(factory.zone, now))


def read_rows(
    records: Records, read: Callable[[Fields], _Row | None], unit: str = "lots"
) -> list[_Row]:
    """Calls `read` on each row and drops the Nones. Raises the problems of all rows together."""
    rows = [read(Fields(records, line, unit)) for line in records.lines]
    records.check()
    return [row for row in rows if row is not None]
