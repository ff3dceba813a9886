"""Each parser with sound inputs to start from. It must read an input, or refuse it clearly.

An input's first line says what it is, such as which table. What is read must also be usable.
"""

import io
import json
import math
import re
import tomllib
import warnings
import zipfile
from contextlib import suppress

import yaml

from lotgate.factory import InputError, examples, parse_factory
from lotgate.factory.files import load_factory
from lotgate.factory.importers.autosched import import_autosched
from lotgate.factory.triggers import Triggers
from lotgate.factory.units import parse_duration
from lotgate.planning.formulations.choice import admit
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.tables import TableOptions, parse_time, read_demand, read_down, read_wip
from lotgate.tables.events import table_events
from lotgate.tables.numbers import read_number
from lotgate.tables.options import DecimalMark
from lotgate.tables.routings.factory_file import import_routings
from lotgate.tables.times import TimeReader
from lotgate.wire.events import events_of
from lotgate.wire.factory import factory_message, factory_of
from tests.cli.test_import import TABLES
from tests.tables import test_routings
from tests.tables.support import CLEAN, FACTORY, NOW
from tests.tables.test_workbooks import ORDERS, workbook

IN_PIECES = parse_factory(FACTORY.model_dump(exclude_unset=True) | {"unit": "pieces"})
BOOK, SHEET = workbook(orders=ORDERS), "xl/worksheets/sheet2.xml"
_PYTHONS_WORDS = re.compile(
    r"invalid literal|could not convert|cannot convert|out of range|Exceeds the limit|math domain"
)


def check(target, data, folder):
    kind, _, content = data.partition(b"\n")
    with warnings.catch_warnings(action="ignore"):
        try:
            PARSERS[target](kind.decode("latin-1"), content, folder)
        except InputError as error:
            assert all(cause for _, cause in error.problems)
            assert not _PYTHONS_WORDS.search(str(error)), error


def _saved(path, content):
    path.write_bytes(content)
    return path


def _with_sheet(sheet):
    with (
        zipfile.ZipFile(io.BytesIO(BOOK)) as book,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in book.namelist():
            new.writestr(name, sheet if name == SHEET else book.read(name))
    return out.getvalue()


def tables(kind, content, folder):
    name = next((each for each in ("wip", "down") if each in kind), "demand")
    read = {"demand": read_demand, "wip": read_wip, "down": read_down}[name]
    factory = IN_PIECES if "pieces" in kind else FACTORY
    path = _saved(folder / "table", _with_sheet(content) if "sheet" in kind else content)
    rows = {name: read(path, factory, NOW)}
    events = table_events(NOW, counts_pieces=factory.counts_pieces, **rows)
    apply(factory, State(), events_of(events, NOW))


def _as_cell(read, *arguments):
    """These raise a plain ValueError with the cause, to which their caller adds the place."""
    try:
        value = read(*arguments)
    except ValueError as error:
        assert type(error) is ValueError
        raise InputError.at("cell", str(error)) from None
    assert value is None or not math.isnan(value)
    return value


def dates(_, content, __):
    moment = parse_time(content.decode(errors="replace"), FACTORY.zone, NOW, bare_time=1440)
    assert 0 < moment < 1.3e8


def numbers(kind, content, _):
    for mark in (None, *DecimalMark):
        with suppress(InputError):
            _as_cell(read_number, content.decode(errors="replace"), mark, "whole" in kind)


def durations(kind, content, _):
    read = TimeReader(FACTORY.zone, NOW).duration if "cell" in kind else parse_duration
    assert math.isfinite(_as_cell(read, content.decode(errors="replace")))


def _use(factory):
    factory_of(factory_message(factory))
    Triggers.of(factory)
    admit(factory)


def factory_files(kind, content, folder):
    suffix = kind if kind in ("json", "yaml") else "toml"
    _use(load_factory(_saved(folder / f"factory.{suffix}", content)))


def routings(_, content, folder):
    files = [_saved(folder / f"{n}.csv", x) for n, x in enumerate(content.split(b"\n---\n")[:2])]
    _use(import_routings(files, "shop", None, TableOptions()).factory)


def autosched(_, content, folder):
    for name, table in zip(TABLES, content.split(b"\n---\n") + [b""] * len(TABLES), strict=False):
        _saved(folder / name, table.replace(b"|", b"\t"))
    _use(import_autosched(folder).factory)


PARSERS = {
    each.__name__: each
    for each in (tables, dates, numbers, durations, factory_files, routings, autosched)
}


def _example(name):
    return examples.path(name).read_text()


_SHOP = _example("shop.toml")
_JOB_SHOP = "\n---\n".join(_example(f"job-shop-{each}.csv") for each in ("routings", "centres"))
_EVERY_KEY = """
unit = "pieces"
due_time = "16:00"
timezone = "Europe/Berlin"
costs = { holding = 1, backorder = 20 }
planning = { period = 60, horizon = "9 d", gap = 0.1, frozen_window = 5, flow_factor = 2 }
calendars = [{ name = "c", shifts = [{ days = ["mon"], start = "22:00", end = "06:00" }], \
holidays = [2027-01-04] }]
stations = [{ name = "m", machines = 2, mtbf = 900, mttr = 60, mttr_spread = 5, min_run = 2, \
calendar = "c", setups = [{ from = "s", to = "t", time = 4 }], \
maintenance = [{ every = "7 d", duration = 60 }, { every_lots = 9, duration = 5 }] }, \
{ name = "n" }]
products = [{ name = "a", lot_size = 5, buffer = 2, route = [{ step = "x", station = "m", \
time = 9, time_per_piece = 1, setup = "t", setup_time = 3, yield = 0.9, alternatives = ["n"], \
cv = 0.2 }, { step = "y", time = 50, sampling = 0.5, rework = { to = "x", share = 0.1 }, \
transport = 7 }] }, { name = "b", components = [{ product = "a", pieces = 2 }], buffer_time = 5, \
route = [{ step = "z", station = "n", time = 30, machine_time = 20, spread = 2, \
batch = { min = 2, max = 4 } }] }]
"""
_TEXTS = {
    "tables": [
        f"demand\n{CLEAN}",
        "demand pieces\nOpen orders\nOrder;Part;Due date;Due time;Qty;Shipped;Status;Material date;"
        "Hot;Every (h);Until\nS;007;14.01.2026;6:30;1.200;5;open;3 d;yes;1,5;20.01.2026\n"
        "Total;;;;9",
        "wip\nlot,product,step,remaining,held,qty\na,7,cut,1:30,no,1\nb,7,finished,,,40",
        "wip pieces\nJob,Part,Op,Qty,Priority\nJ1,7,cut,30,2\nJ1,bracket,10,20,",
        "down\nstation,machines,from,until\nmill,1,,2 h\nSäge,2,2026-01-02 06:00,",
        f"sheet\n{zipfile.ZipFile(io.BytesIO(BOOK)).read(SHEET).decode()}",
    ],
    "dates": [
        f"\n{each}"
        for each in (
            *("2026-01-14T14:30:05.5+01:00", "14.01.2026 24:00", "Wed, Jan 14, 2026 3:30 PM CET"),
            *("1/14/26", "20260114", "14 Jan 2026", "2026-03-29 02:30", "in 3 d", "-1.5 h"),
        )
    ],
    "numbers": [
        f"{x}\n{y}" for x in ("", "whole") for y in ("1,200.5", "1 200", "-1.2E+03", "1'000")
    ],
    "durations": [
        f"{x}\n{y}" for x in ("", "cell") for y in ("1 h 30 min", "1:30:05", "P1DT2H", "45")
    ],
    "factory_files": [
        *(f"toml\n{each}" for each in (_SHOP, _EVERY_KEY)),
        f"json\n{json.dumps(tomllib.loads(_EVERY_KEY), default=str)}",
        f"yaml\n{yaml.safe_dump(tomllib.loads(_SHOP))}",
    ],
    "routings": [
        f"\n{_JOB_SHOP}",
        f"\n{test_routings.ROUTINGS}---\n{test_routings.CENTRES}",
        "\nPart,Op,WC,Run (pcs/h),Move,Scrap %,Lot size,Alt\n"
        "pin,10,Saw,40,5,2,50,Mill\n,20,Mill,9,,,,",
    ],
    "autosched": ["\n" + "\n---\n".join(re.sub(r"\n +", "\n", x).strip() for x in TABLES.values())],
}
SOUND = {target: [each.encode() for each in texts] for target, texts in _TEXTS.items()}
