"""The demand table: orders, with what has shipped and which are closed."""

import re

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.units import Moment
from lotgate.tables.columns import DEMAND
from lotgate.tables.fields import UNIT_WORDS, Fields, Names
from lotgate.tables.grids import Source
from lotgate.tables.options import TableOptions
from lotgate.tables.order_lines import with_ids
from lotgate.tables.reader import DEFAULTS, open_table, read_rows
from lotgate.tables.records import Records
from lotgate.tables.rows import DemandRow

_CLOSED = re.compile(
    r"(fully )?(closed|cancell?ed|completed?|done|shipped|delivered|invoiced|void|deleted|rejected)"
)
_OPEN = re.compile(
    r"|open|new|firm|planned|released|confirmed|active|started|late|overdue|pending|scheduled|wip"
    r"|in (progress|process|production|work)|back ?order(ed)?|part(ly|ial|ially)?([ -]\w+)?"
)
_YEAR_9999 = re.compile(r"^9999-|(31|dec\w*|12)[-/., ]+9999|^99991231")
"""How an ERP system writes no end."""
_COUNT_PIECES = 'give lots, or set unit = "pieces" in the factory file'


def read_demand(
    path: Source, factory: Factory, now: Moment, options: TableOptions = DEFAULTS
) -> list[DemandRow]:
    """Reads the orders that have something left to ship, and gives each row an id of its own."""
    rows = with_ids(read_order_book(path, factory, now, options))
    return [row for row in rows if row.lots > row.shipped or (row.lots and row.every)]


def read_order_book(
    path: Source, factory: Factory, now: Moment, options: TableOptions = DEFAULTS
) -> list[DemandRow]:
    """Reads all rows, with order ids as written. A closed order has 0 lots."""
    records = open_table(path, DEMAND, factory, now, options)
    _check_quantity_column(records, factory)
    products = Names("product", factory.product_index)

    def read(row: Fields) -> DemandRow | None:
        order, closed = row.text("order"), _is_closed(row, records)
        if closed and not products.knows(row.word("product")):
            return None  # Old orders are often for parts that are no longer made.
        product = row.name("product", products)
        due = row.moment("due", required=True, bare_time=factory.due_minute)
        lots, shipped = (0, 0) if closed else _quantities(row, records, factory)
        every, endless = row.duration("every") or None, _YEAR_9999.search(row.word("until"))
        until = None if endless else row.moment("until", bare_time=factory.due_minute)
        priority, start, not_before = row.priority(), row.moment("start"), row.moment("not_before")
        if row.is_valid and until is not None and every is None:
            row.refuse("until", "ends an order's repeats, so it needs every")
        if until is not None and due is not None and until < due:
            row.refuse("until", "is before due")
        if product is None or due is None:
            return None
        return DemandRow(
            order=order or "",
            product=product,
            due=due,
            lots=lots,
            every=every,
            until=until,
            priority=priority,
            start=start,
            not_before=not_before,
            shipped=shipped,
        )

    return read_rows(records, read, factory.unit)


def _check_quantity_column(records: Records, factory: Factory) -> None:
    heading = records.header.columns["lots"]
    if heading.counts_pieces and not factory.counts_pieces:
        where = f"{records.header.grid.source}, {heading.text}"
        raise InputError.at(where, f"holds pieces, and the factory counts lots; {_COUNT_PIECES}")
    if factory.counts_pieces and "lots" in (heading.key, heading.note):
        records.warn(f"the factory counts pieces, so the column {heading.text!r} is read as pieces")


def _is_closed(row: Fields, records: Records) -> bool:
    status = row.word("status")
    if not (_CLOSED.fullmatch(status) or _OPEN.fullmatch(status)):
        records.warn(f"orders with the status {status[:40]!r} are taken to be open")
    return bool(_CLOSED.fullmatch(status))


def _quantities(row: Fields, records: Records, factory: Factory) -> tuple[int, int]:
    """What was ordered, and what has shipped."""
    columns, unit = records.header.columns, row.word("unit").rstrip(".")
    is_other_unit = unit and not re.fullmatch(UNIT_WORDS[factory.unit], unit)
    if is_other_unit and columns["lots"].key != factory.unit:
        advice = "give pieces" if factory.counts_pieces else _COUNT_PIECES
        row.refuse("unit", f"is {unit[:40]!r}, and the factory counts {factory.unit}; {advice}")
    ordered = row.count("lots", MAX_QUANTITY) or 0
    shipped = row.shipped(ordered, MAX_QUANTITY)
    left = row.count("open", MAX_QUANTITY, required=False)
    if left is None:
        return ordered, shipped or 0
    if shipped is None:
        shipped = max(ordered - left, 0)
    # The open quantity overrules the ordered one, since part of an order may have been cancelled.
    return min(shipped + left, MAX_QUANTITY), shipped
