"""A fab in AutoSched's tables, as the SMT2020 set gives them, with its orders and its lots."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from lotgate.factory.definition import Factory, parse_factory
from lotgate.factory.errors import InputError
from lotgate.factory.importers.autosched_floor import ImportedFloor, Keys
from lotgate.factory.importers.autosched_tables import Folder, Row
from lotgate.factory.units import DAY, LONGEST, Minutes

_MOST_SEGMENT_PERIODS = 15_000
"""Roughly the most columns of the aggregated model that a cold solve does in a second or two."""


class Imported(NamedTuple):
    keys: Keys
    """The contents of the factory file."""
    factory: Factory
    demand: list[Sequence[object]]
    """The header, then the rows. Times are minutes after `start`."""
    wip: list[Sequence[object]]
    start: datetime
    left_out: dict[str, int]


class _Order(NamedTuple):
    name: str
    product: str
    lots: int
    start: Minutes
    due: Minutes
    every: Minutes | None
    until: Minutes | None
    priority: float

    @property
    def rate(self) -> float:
        return self.lots / (self.every or LONGEST)


def import_autosched(path: Path) -> Imported:
    folder, left_out = Folder(path), Counter[str]()
    floor = ImportedFloor(folder, left_out)
    parts = {row.text("PART"): row for row in folder.rows("part.txt", required=True)}
    order_rows, lots = folder.rows("order.txt", required=True), folder.rows("WIP.txt")
    start = min(row.date("START") for row in order_rows)
    orders = [_order(row, parts, start, left_out) for row in order_rows]
    routes = {
        name: floor.route(part, _lot_size(name, [*order_rows, *lots], left_out))
        for name, part in parts.items()
    }
    keys: Keys = {
        "name": path.resolve().name,
        "planning": {},
        "stations": floor.stations(),
        "products": [{"name": name, "route": [*route.values()]} for name, route in routes.items()],
    }
    ranks = _ranks(orders, lots)
    keys["planning"] = _planning(_checked(keys, path), orders, ranks)
    keys = _rounded(keys)
    demand: list[Sequence[object]] = [
        ("order", "product", "due", "lots", "every", "until", "priority", "start"),
        *(
            (o.name, o.product, o.due, o.lots, o.every, o.until, ranks[o.priority], o.start)
            for o in orders
        ),
    ]
    wip: list[Sequence[object]] = [("lot", "product", "step", "priority")]
    for row in lots:
        lot, product = row.text("LOT"), row.name("PART", "part", parts)
        step = routes[product][row.name("CURSTEP", "step", routes[product])]["step"]
        due, priority = _after(start, row, "DUE"), ranks[row.number("PRIOR", 0)]
        wip.append((lot, product, step, priority))
        demand.append((lot, product, due, 1, None, None, priority, None))
    return Imported(keys, _checked(keys, path), demand, wip, start, dict(+left_out))


def _checked(keys: Keys, path: Path) -> Factory:
    try:
        return parse_factory(keys)
    except InputError as error:
        raise error.within(f"{path}: as a factory, ") from None


def _rounded(value: Any) -> Any:
    """Rounds all floats to six decimals, to drop the noise that arithmetic leaves."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return round(value, 6) if isinstance(value, float) else value


def _after(start: datetime, row: Row, column: str) -> Minutes:
    return round((row.date(column) - start) / timedelta(minutes=1), 3)


def _order(row: Row, parts: dict[str, Row], start: datetime, left_out: Counter[str]) -> _Order:
    due, repeats = _after(start, row, "DUE"), row.number("RPT#", math.inf)
    every = row.minutes("REPEAT", "RUNITS", 0) if repeats > 1 else 0
    # SMT2020 ends its endless orders after some thousands of repeats, decades away.
    last = due + (repeats - 0.5) * every if every else math.inf
    random = row.get("RDIST") not in ("", "constant")
    left_out["random gaps between an order's starts, whose mean is kept (RDIST)"] += random
    return _Order(
        name=row.get("ORDER") or row.text("LOT"),
        product=row.name("PART", "part", parts),
        lots=round(row.number("LOTSPERRPT", 1)),
        start=_after(start, row, "START"),
        due=due,
        every=every or None,
        until=last if last < LONGEST else None,
        priority=row.number("PRIOR", 0),
    )


def _lot_size(part: str, rows: list[Row], left_out: Counter[str]) -> float:
    sizes = Counter(row.number("PIECES") for row in rows if row.get("PART") == part)
    usual = max(sizes, key=sizes.__getitem__, default=25) or 1
    left_out["lot sizes other than their product's usual one"] += sizes.total() - sizes[usual]
    return usual


def _ranks(orders: list[_Order], lots: list[Row]) -> dict[float, int]:
    """Maps AutoSched's priorities to ours: 0 up to that with the most demand, then 1, 2, ..."""
    levels = {order.priority for order in orders} | {row.number("PRIOR", 0) for row in lots}
    normal = max(
        sorted(levels), key=lambda level: sum(o.rate for o in orders if o.priority == level)
    )
    return {level: sum(normal < other <= level for other in levels) for level in levels}


def _planning(factory: Factory, orders: list[_Order], ranks: dict[float, int]) -> Keys:
    raw = factory.raw_lead_times
    normal = [order for order in orders if not ranks[order.priority]]
    quoted = sum(order.rate * (order.due - order.start) for order in normal)
    needed = sum(order.rate * raw[order.product] for order in normal)
    flow_factor = min(max(quoted / needed if needed else 1, 1), 100)
    longest = max(flow_factor * max(raw.values()), *(order.due - order.start for order in orders))
    planning: Keys = {"flow_factor": round(flow_factor, 2)}
    if longest < 7 * DAY:
        return planning  # A day is too coarse here, and the defaults follow from the routes.
    size = flow_factor * sum(raw.values()) / DAY * 1.5 * longest / DAY
    days = math.ceil(math.sqrt(size / _MOST_SEGMENT_PERIODS)) or 1
    horizon = math.ceil(1.5 * longest / (days * DAY)) * days
    return {"period": f"{days} d", "horizon": f"{horizon} d"} | planning
