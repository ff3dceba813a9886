"""An imported shop as the text of a short, commented factory file."""

import json
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lotgate.factory import Factory, parse_factory
from lotgate.factory.errors import InputError
from lotgate.factory.fields import MAX_NAME_LENGTH
from lotgate.factory.units import DAY
from lotgate.tables.options import TableOptions
from lotgate.tables.routings.sheets import Sheets
from lotgate.tables.routings.shop import Keys, Shop

_WEEKS = 12
"""The horizon, unless the routes need more. A planner wants to see the whole order book."""

_HEAD = """\
# Made by `lotgate import routings`. Times are minutes unless they name a unit.
name = {name}
timezone = {zone}
unit = "pieces"
due_time = "24:00" # A due date with no time means the end of that day.

# A piece that is a day late costs as much as {ratio} that wait for a day.
costs = {{ holding = 1, backorder = {ratio} }}

# With dispatch = "plan", stations follow the plan's lists, and not the order of arrival.
planning = {{ horizon = "{weeks} w", dispatch = "fifo" }}
"""


class ImportedShop(NamedTuple):
    text: str
    factory: Factory
    assumed: list[str]


def import_routings(
    paths: Sequence[Path], name: str, zone: str | None, options: TableOptions
) -> ImportedShop:
    sheets = Sheets(paths, options)
    shop = Shop(sheets)
    sheets.assume("Every lot pays its setup. Without a lot size, an order is one lot.")
    sheets.assume("Times are exact and no machine fails, so lots start just in time.")
    sheets.assume("A due date with no time means the end of that day.")
    if zone is None:
        sheets.assume("Times are in UTC; --timezone names another zone.")
    name = "".join(filter(str.isprintable, name))[:MAX_NAME_LENGTH].strip()
    body = "\n".join([*_calendars(shop), *_stations(shop), *_products(shop)])

    def text(weeks: int) -> str:
        values = {"name": _toml(name or "shop"), "zone": _toml(zone or "UTC")}
        return _HEAD.format(**values, ratio=50, weeks=weeks) + body

    keys = tomllib.loads(text(_WEEKS))
    try:
        needed = parse_factory(keys | {"planning": {}}).horizon
        final = text(min(max(_WEEKS, int(needed / DAY / 7) + 1), 520))
        return ImportedShop(final, parse_factory(tomllib.loads(final)), sheets.assumed)
    except InputError as error:
        raise error.within(f"{paths[0]}: as a factory, ") from None


def _calendars(shop: Shop) -> list[str]:
    days = ["mon", "tue", "wed", "thu", "fri"]
    rows = [
        {"name": name, "shifts": [{"days": days, "start": start, "end": end}], "holidays": []}
        for name, (start, end) in sorted(shop.calendars.items())
    ]
    comment = "# Check these hours, and add your holidays, as in holidays = [2027-12-24]."
    return ["", comment, *_array("calendars", rows)] if rows else []


def _stations(shop: Shop) -> list[str]:
    comment = '# For machines that fail, add mtbf = "200 h", mttr = "4 h".'
    return ["", comment, *_array("stations", shop.stations)]


def _products(shop: Shop) -> list[str]:
    lines = [
        "",
        "# time is the setup, once for each lot. A step with no station is done outside.",
        '# For slack, give a step cv = 0.2 if its time varies, or a product buffer_time = "1 d".',
    ]
    for product in shop.products:
        name = product["name"]
        lines += ["[[products]]", _commented(f"name = {_toml(name)}", shop.descriptions[name])]
        lines += [f"lot_size = {product['lot_size']}"] if "lot_size" in product else []
        comments = [shop.outside_centres.get((name, step["step"]), "") for step in product["route"]]
        lines += [*_array("route", product["route"], comments), ""]
    return lines


def _array(key: str, rows: list[Keys], comments: Sequence[str] = ()) -> list[str]:
    pairs = zip(rows, comments or [""] * len(rows), strict=True)
    return [f"{key} = [", *(_commented(f"  {_toml(row)},", note) for row, note in pairs), "]"]


def _commented(line: str, comment: str) -> str:
    return f"{line} # {comment}" if comment else line


def _toml(value: object, key: str = "") -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {_toml(v, k)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        in_days = key in ("time", "transport") and value and not value % DAY
        return f'"{value / DAY:.0f} d"' if in_days else f"{value:.9g}"
    return json.dumps(value, ensure_ascii=False)
