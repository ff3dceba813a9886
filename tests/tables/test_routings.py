"""`import routings`: however the two tables were laid out, they give the same factory."""

import pytest
from openpyxl import Workbook

from lotgate.factory.units import DAY
from lotgate.tables import TableOptions
from lotgate.tables.routings.factory_file import import_routings
from tests.tables.support import problems

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*read as cp1252")

ROUTINGS = """Part no,Op,Work centre,Setup (min),Run (min/pc),Outside days
Gehäuse,5,Saw,15,1.5,
Gehäuse,10,Mill,90,12,
Gehäuse,100,Plating (ext),,,3
pin,10,Saw,6,0.75,
"""
CENTRES = "Work centre,Machines,Shifts\nSaw,1,day\nMill,2,two\n"
HEADER, *ROWS = ROUTINGS.splitlines()


@pytest.fixture
def imported(tmp_path):
    def saved_and_imported(routings=ROUTINGS, centres=CENTRES):
        paths = []
        for name, content in (("routings.csv", routings), ("centres.csv", centres)):
            if content:
                paths.append(tmp_path / name)
                paths[-1].write_bytes(content if isinstance(content, bytes) else content.encode())
        return import_routings(paths, "shop", None, TableOptions())

    return saved_and_imported


def test_the_factory_that_the_tables_come_to(imported):
    text, factory, assumed = imported()
    route = factory.product("Gehäuse").route
    assert [(x.step, x.station, x.time, x.time_per_piece) for x in route] == [
        ("5", "Saw", 15, 1.5),
        ("10", "Mill", 90, 12),
        ("100", None, 3 * DAY, 0),
    ]
    shifts = [factory.calendar_of(each).shifts[0] for each in factory.stations]
    assert [(each.name, each.machines) for each in factory.stations] == [("Mill", 2), ("Saw", 1)]
    assert [(each.start, each.end) for each in shifts] == [("06:00", "22:00"), ("06:00", "14:30")]
    assert (factory.unit, factory.due_minute) == ("pieces", DAY)
    assert "Shifts 'two' are 06:00 to 22:00, Monday to Friday." in assumed
    assert "# Plating (ext)" in text


def with_times(header, *times):
    rows = [row.split(",") for row in ROWS]
    lines = [",".join([*row[:3], each, row[5]]) for row, each in zip(rows, times, strict=True)]
    return "\n".join([f"Part no,Op,Work centre,{header},Outside days", *lines])


FORMS = {
    "rows in another order": "\n".join([HEADER, *reversed(ROWS)]),
    "other names": ROUTINGS.replace(HEADER, "Item,Seq,WC,Setup time,Cycle time,Subcontract (d)"),
    "wide brackets": ROUTINGS.replace("(min", "\uff08min")
    .replace("pc)", "pc\uff09")
    .replace("n)", "n\uff09"),
    "hours": with_times("Setup (h),Run (h/pc)", "0.25,0.025", "1.5,0.2", ",", "0.1,0.0125"),
    "seconds": with_times("Setup [min],Run [s]", "15,90", "90,720", ",", "6,45"),
    "a rate": with_times("Setup (min),Run (pcs/h)", "15,40", "90,5", ",", "6,80"),
    "per hundred": with_times("Setup (min),Run (h/100)", "15,2.5", "90,20", ",", "6,1.25"),
    "units in cells": with_times("Setup,Run", "15 min,90 s", "1:30,0.2 h", "-,-", "6,45 s"),
    "the part on its first row only": ROUTINGS.replace("Gehäuse,10", ",10"),
    "leading zeros": ROUTINGS.replace(",5,", ",0005,").replace(",10,", ",0010,"),
    "other case": ROUTINGS.replace("10,Saw", "10,SAW "),
    "semicolons": ROUTINGS.replace(",", ";").replace(".", ",").encode("cp1252"),
    "utf-16": ("Routings, March\n\n" + ROUTINGS).replace(",", "\t").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_gives_the_same_file(imported, form):
    assert imported(FORMS[form]).text == imported().text


def test_a_workbook_gives_what_its_sheets_give_as_files(imported, tmp_path):
    book = Workbook()
    orders = "Order,Part no,Qty,Due\nA,pin,5,2027-01-05"
    for name, table in (("Orders", orders), ("WC", CENTRES), ("Sheet3", ROUTINGS)):
        sheet = book.create_sheet(name)
        for line in table.splitlines():
            sheet.append(
                [float(x) if x[:1].isdigit() and "-" not in x else x for x in line.split(",")]
            )
    book.save(tmp_path / "shop.xlsx")
    found = import_routings([tmp_path / "shop.xlsx"], "shop", None, TableOptions())
    assert found.text == imported().text


def test_two_rows_for_one_operation_are_alternatives(imported):
    factory = imported(ROUTINGS + "pin,10,Mill,20,2,").factory
    (step,) = factory.product("pin").route
    assert [(x.station, x.time, x.time_per_piece) for x in (step, *step.alternatives)] == [
        ("Saw", 6, 0.75),
        ("Mill", 20, 2),
    ]


@pytest.mark.parametrize(
    ("heading", "cell"), [("Yield", "95%"), ("Yield", "95"), ("Yield", "0.95"), ("Scrap %", "5")]
)
def test_yield_and_scrap(imported, heading, cell):
    factory = imported(f"Part,Op,Work centre,Run,{heading}\npin,10,Saw,1,{cell}").factory
    assert factory.product("pin").route[0].yield_ == 0.95


def test_what_is_guessed_is_said(imported):
    assert "each is one machine on the day shift" in " ".join(imported(centres=None).assumed)
    assert "10 of pin takes only its setup" in str(imported(ROUTINGS.replace("0.75", "")).assumed)
    assert "(a guess" in " ".join(imported(centres=CENTRES.replace("two", "B")).assumed)
    assert "'Run' is the time for one piece." in imported(FORMS["units in cells"]).assumed


def test_names_stay_text_in_the_file(imported):
    name = 'a"] # \\ {x}'
    routings = ROUTINGS.replace("pin", '"' + name.replace('"', '""') + '"')
    assert imported(routings).factory.product(name).route[0].time == 6


@pytest.mark.parametrize(
    ("routings", "centres", "cause"),
    [
        (ROUTINGS.replace(",Mill", ",Mil"), CENTRES, "row 3, Work centre: unknown work centre"),
        (ROUTINGS + "pin,10,Saw,6,1,", CENTRES, "operation 10 of 'pin' is listed twice"),
        (ROUTINGS.replace("0.75", "tbd"), CENTRES, "row 5, Run (min/pc): 'tbd' is not a duration"),
        (ROUTINGS.replace("0.75", "-1"), CENTRES, "must not be negative"),
        (ROUTINGS.replace("Run (min/pc)", "Rate"), CENTRES, "Rate: names no unit"),
        (ROUTINGS.replace("Run (min/pc)", "Notes"), CENTRES, "no column for run"),
        (ROUTINGS, CENTRES + "saw,2,day", "'saw' is listed twice"),
        (HEADER, CENTRES, "has no operations"),
    ],
)
def test_a_refusal_names_its_cause(imported, routings, centres, cause):
    assert cause in problems(imported, routings, centres)
