"""The demand, wip and down tables, read and checked against a factory."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from lotgate.factory.definition import Factory
from lotgate.factory.fields import MAX_NAME_LENGTH
from lotgate.factory.units import Moment
from lotgate.tables.columns import DEMAND, DOWN, WIP, Table
from lotgate.tables.fields import Fields, Names
from lotgate.tables.options import TableOptions
from lotgate.tables.records import Records
from lotgate.tables.rows import FINISHED, DemandRow, DownRow, WipRow
from lotgate.tables.times import TimeReader

MAX_LOTS = 1_000_000

_Row = TypeVar("_Row")
_DEFAULTS = TableOptions()


def read_demand(
    path: str | Path, factory: Factory, now: Moment, options: TableOptions = _DEFAULTS
) -> list[DemandRow]:
    """Every row counts, whatever it shares with another. Rows of 0 lots are left out."""
    return [row for row in read_order_book(path, factory, now, options) if row.lots]


def read_order_book(
    path: str | Path, factory: Factory, now: Moment, options: TableOptions = _DEFAULTS
) -> list[DemandRow]:
    """The demand table with its rows of 0 lots, which cancel what was ordered before."""
    products = Names("product", factory.product_index)

    def read(row: Fields) -> DemandRow | None:
        order, product = row.text("order"), row.name("product", products)
        due, lots = row.moment("due", required=True), row.count("lots", MAX_LOTS)
        every, until = row.duration("every") or None, row.moment("until")
        priority, start = row.priority(), row.moment("start")
        if row.sound and until is not None and every is None:
            row.refuse("until", "ends an order's repeats, so it needs every")
        if until is not None and due is not None and until < due:
            row.refuse("until", "is before due")
        if product is None or due is None or lots is None:
            return None
        return DemandRow(order or "", product, due, lots, every, until, priority, start)

    return _with_unique_ids(_read(path, DEMAND, factory, now, options, read))


def read_wip(
    path: str | Path, factory: Factory, now: Moment, options: TableOptions = _DEFAULTS
) -> list[WipRow]:
    products = Names("product", factory.product_index)
    steps = {
        product: Names("step", [*route, FINISHED], f"product {product!r}: ")
        for product, route in factory.step_index.items()
    }
    seen: set[str] = set()

    def read(row: Fields) -> WipRow | None:
        lot, product = row.text("lot", required=True), row.name("product", products)
        step = row.name("step", steps[product]) if product else None
        remaining, held, priority = row.duration("remaining"), row.flag("held"), row.priority()
        if lot in seen:
            row.refuse("lot", f"{lot!r} is listed twice")
        if step == FINISHED and (remaining or held):
            row.refuse("held" if held else "remaining", "does not apply to a finished lot")
        if lot is None or product is None or step is None:
            return None
        seen.add(lot)
        return WipRow(lot, product, step, remaining, held, priority)

    return _read(path, WIP, factory, now, options, read)


def read_down(
    path: str | Path, factory: Factory, now: Moment, options: TableOptions = _DEFAULTS
) -> list[DownRow]:
    """Downtime that is over is left out. One that has yet to begin always has its `until`."""
    stations = Names("station", factory.station_index)
    down_now: Counter[str] = Counter()

    def read(row: Fields) -> DownRow | None:
        name = row.name("station", stations)
        machines = row.count("machines", factory.station(name).machines if name else 10_000)
        start, until = row.moment("from"), row.moment("until")
        if start is not None and until is not None and until <= start:
            row.refuse("until", "must be after from")
        if not (row.sound and name and machines) or (until is not None and until <= now):
            return None
        station = factory.station(name)
        if start is None or start <= now:
            down_now[name] += machines
            if down_now[name] > station.machines:
                cause = f"makes {down_now[name]} machines down, and {name!r} has {station.machines}"
                row.refuse("machines", cause)
        elif until is None and station.mttr:
            until = start + station.mttr
        elif until is None:
            row.refuse("from", f"is in the future and {name!r} has no mttr, so until is needed")
        return DownRow(name, machines, start, until)

    return _read(path, DOWN, factory, now, options, read)


def _read(
    path: str | Path,
    table: Table,
    factory: Factory,
    now: Moment,
    options: TableOptions,
    read: Callable[[Fields], _Row | None],
) -> list[_Row]:
    names = {*factory.product_index, *factory.station_index}.union(*factory.step_index.values())
    records = Records(Path(path), table, names, options, TimeReader(factory.zone, now))
    rows = [read(Fields(records, line)) for line in records.lines]
    records.check()
    return [row for row in rows if row is not None]


def _with_unique_ids(rows: list[DemandRow]) -> list[DemandRow]:
    """Numbers lines by due time, so that sorting the sheet leaves each with its id."""
    taken = {row.order for row in rows}
    lines: Counter[str] = Counter()
    named = list(rows)
    unclaimed = taken - {""}
    for index, row in sorted(enumerate(rows), key=lambda each: (each[1].due, each[1][1:4])):
        stem = row.order or row.product
        lines[stem] += 1
        if row.order in unclaimed:
            unclaimed.remove(row.order)
            continue
        while (line := f"{stem[: MAX_NAME_LENGTH - 8]}#{lines[stem]}") in taken:
            lines[stem] += 1
        taken.add(line)
        named[index] = row._replace(order=line)
    return named
