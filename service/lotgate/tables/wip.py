"""The wip table: the lots on the floor, and finished stock."""

from collections import Counter
from collections.abc import Iterable, Sequence
from warnings import warn

from lotgate.factory.definition import Factory
from lotgate.factory.encoding import InputWarning
from lotgate.factory.fields import MAX_NAME_LENGTH, MAX_QUANTITY
from lotgate.factory.units import Moment
from lotgate.tables.columns import JOBS, WIP
from lotgate.tables.fields import Fields, Names
from lotgate.tables.grids import Source
from lotgate.tables.options import TableOptions
from lotgate.tables.reader import DEFAULTS, open_table, read_rows
from lotgate.tables.records import Records
from lotgate.tables.rows import FINISHED, WipRow, stem_of


def read_wip(
    path: Source, factory: Factory, now: Moment, options: TableOptions = DEFAULTS
) -> list[WipRow]:
    records = open_table(path, WIP, factory, now, options)
    columns, products = records.header.columns, Names("product", factory.product_index)
    steps = {
        product: Names("step", [*route, FINISHED], f"product {product!r}: ")
        for product, route in factory.step_index.items()
    }
    # In a job shop, a job number names both the lot and its order.
    is_job = factory.counts_pieces and "order" not in columns and columns["lot"].key in JOBS.split()
    by_order = is_job or columns["lot"] == columns.get("order")
    has_quantities = _has_quantities(records, factory)
    seen: Counter[str] = Counter()

    def read(row: Fields) -> WipRow | None:
        product = row.name("product", products)
        step = row.name("step", steps[product]) if product else None
        lot = row.text("lot", required=step != FINISHED) or ""
        order = lot if is_job else row.text("order") or ""
        remaining, held, priority = row.duration("remaining"), row.flag("held"), row.priority()
        counted = step == FINISHED and has_quantities
        if lot and seen[lot] and not (by_order or counted):
            row.refuse("lot", f"{lot!r} is listed twice")
        if step == FINISHED and (remaining or held):
            row.refuse("held" if held else "remaining", "does not apply to a finished lot")
        if product is None or step is None:
            return None
        seen[lot] += 1
        lot = f"{lot[: MAX_NAME_LENGTH - 8]}#{seen[lot]}" if seen[lot] > 1 else lot
        quantity = _quantity(row, factory, product) if counted or factory.counts_pieces else 1
        stations = [] if step == FINISHED else factory.step(product, step).stations
        is_named = len(stations) > 1 and row.word("station")
        station = row.name("station", Names("station of this step", stations)) if is_named else ""
        if not quantity:
            return None
        return WipRow(
            lot=lot,
            product=product,
            step=step,
            remaining=remaining,
            held=held,
            priority=priority,
            order=order,
            quantity=quantity,
            station=station or "",
        )

    return read_rows(records, read, factory.unit)


def _has_quantities(records: Records, factory: Factory) -> bool:
    """Whether to read the quantity column: not if it holds pieces and the factory counts lots."""
    if not (heading := records.header.columns.get("lots")) or factory.counts_pieces:
        return heading is not None
    rows = (Fields(records, line) for line in records.lines)
    sized = (row.word("step") != FINISHED and row.word("lots") not in ("", "1") for row in rows)
    if in_pieces := heading.counts_pieces or any(sized):
        records.warn(
            f"the factory counts lots, so each row is one, and {heading.text!r} is not read"
        )
    return not in_pieces


def _quantity(row: Fields, factory: Factory, product: str) -> int:
    given = row.count("lots", MAX_QUANTITY, required=False)
    usual = factory.product(product).lot_size if factory.counts_pieces else 1
    if given is None and usual is None and row.is_valid:
        row.refuse("lots", f"needs its pieces, in a column qty, since {product!r} has no lot_size")
    return (usual or 0) if given is None else given


def tied_to_lines(
    lots: Sequence[WipRow], orders: Iterable[tuple[str, str]], factory: Factory
) -> list[WipRow]:
    """Points each lot at the first line of its order that is for its product, such as "SO1#2".

    `orders` are the open ones, as pairs of id and product.
    """
    lines: dict[tuple[str, str], str] = {}
    for order, product in sorted(orders, key=lambda each: (len(each[0]), each[0])):
        lines.setdefault((stem_of(order), product), order)
        lines[order, product] = order
    components = {part.product for product in factory.products for part in product.components}
    for_orders = [lot for lot in lots if lot.order and lot.product not in components]
    strays = [lot for lot in for_orders if (lot.order, lot.product) not in lines]
    if strays:
        names = ", ".join(repr(each.order) for each in strays[:5]) + ", ..." * (len(strays) > 5)
        message = f"no open order for their product is named {names}, so these lots serve any order"
        warn(message, InputWarning, stacklevel=1)
    return [lot._replace(order=lines.get((lot.order, lot.product), lot.order)) for lot in lots]
