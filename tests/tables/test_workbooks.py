"""Excel in and out, and CSV out."""

import io
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl import Workbook, load_workbook

from lotgate.factory.encoding import InputWarning
from lotgate.flags.tables import Tables
from lotgate.tables import excel, read_demand, read_wip
from lotgate.tables.writer import write_tables
from tests.tables.support import FACTORY, NOW, ROWS, factory_of, problems

ORDERS = [
    ["Open orders"],
    [],
    [None, "Order", "Part", "Due date", "Qty", "Every"],
    [None, "A", "Gehäuse", date(2026, 1, 5), 3, None, "call first"],
    [None, "B", "bracket", datetime(2026, 1, 14, 6, 30), 1200.0, 90.5],
]
FORMULAS = ["=1+1", "+x", "-x", "@SUM(A1)"]


def workbook(**sheets):
    book, file = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_each_table_finds_its_sheet(read):
    lots = [["lot", "product", "step", "remaining"], [1001, 7, 10, time(1, 30)]]
    lots.append([1002, 7, "cut", timedelta(hours=26)])
    book = workbook(notes=[["Read me"]], orders=ORDERS, hidden=ORDERS[:4], floor=lots)
    assert read(book) == ROWS
    assert [row[:4] for row in read(book, read_wip)] == [
        ("1001", "007", "010", 90),
        ("1002", "007", "cut", 1560),
    ]


def test_a_wip_sheet_that_was_not_asked_for_is_named(tmp_path, recwarn):
    path, lots = tmp_path / "shop.xlsx", [["lot", "product", "step"], [1001, 7, 10]]
    path.write_bytes(workbook(orders=ORDERS, WIP=lots))
    Tables(demand=path, wip=path).events(FACTORY, NOW)
    assert not [each for each in recwarn if "sheet 'WIP' is not read" in str(each.message)]
    with pytest.warns(InputWarning, match="the sheet 'WIP' is not read"):
        Tables(demand=path).events(FACTORY, NOW)


def test_two_sheets_that_fit_need_a_name(read):
    book = workbook(old=ORDERS[:4], new=ORDERS)
    assert "'old', 'new' all fit; choose one with --sheet" in problems(read, book)
    assert read(book, sheet="New") == read(workbook(old=ORDERS[:4], Demand=ORDERS)) == ROWS


def test_a_formula_that_was_never_calculated_is_not_an_empty_cell(read):
    book = workbook(orders=[["product", "due", "lots", "every"], ["bracket", 60, 1, "=24*60"]])
    assert "sheet 'orders', row 2, every: holds #UNCALCULATED!" in problems(read, book)


def test_a_workbook_that_unpacks_too_large_is_refused(read, monkeypatch):
    monkeypatch.setattr(excel, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to over" in problems(read, workbook(orders=ORDERS))


def test_without_the_extra_the_message_names_it(read, monkeypatch):
    monkeypatch.setattr(excel, "find_spec", lambda _: None)
    assert "lotgate[excel]" in problems(read, workbook(orders=ORDERS))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_names_are_written_as_text_and_read_back(tmp_path, suffix):
    path, names = tmp_path / f"out{suffix}", [*FORMULAS, "Gehäuse"]
    write_tables(path, {"demand": [("product", "due", "lots"), *((n, -5.0, 1) for n in names)]})
    if suffix == ".csv":
        lines = path.read_text("utf-8-sig").splitlines()
        assert lines[1:5] == [f"'{name},-5,1" for name in FORMULAS]
    else:
        assert {cell.data_type for cell in load_workbook(path)["demand"]["A"]} == {"s"}
    rows = read_demand(path, factory_of(*names), NOW)
    assert [(row.product, row.due) for row in rows] == [(name, NOW - 5) for name in names]


def test_excel_gets_the_local_time_and_csv_the_offset_too(tmp_path):
    table = {"t": [("time",), (datetime(2026, 7, 1, 6, tzinfo=FACTORY.zone),)]}
    write_tables(tmp_path / "t.xlsx", table)
    write_tables(tmp_path / "t.csv", table)
    assert load_workbook(tmp_path / "t.xlsx")["t"]["A2"].value == datetime(2026, 7, 1, 6)
    assert (tmp_path / "t.csv").read_text() == "time\n2026-07-01 06:00:00+02:00\n"


def test_a_sheet_of_formulas_that_were_never_calculated_is_not_an_empty_one(read):
    rows = [["order", "product", "due", "lots"], ["=Z1", "=Z2", "=Z3", "=Z4"]]
    assert "#UNCALCULATED!" in problems(read, workbook(orders=rows))
    rows[1][:3] = "A", "bracket", 60
    assert "row 2, lots: holds #UNCALCULATED!" in problems(read, workbook(orders=rows))


def test_merged_cells_hold_for_all_their_rows(read):
    rows = [["order", "priority", "product", "due", "lots"], ["S", 2, "bracket", 60, 1]]
    book = load_workbook(io.BytesIO(workbook(orders=[*rows, [None, None, "007", 90, 1]])))
    for cells in ("A2:A3", "B2:B3"):
        book["orders"].merge_cells(cells)
    book.save(file := io.BytesIO())
    assert [(row.order, row.priority) for row in read(file.getvalue())] == [("S", 2), ("S#2", 2)]


def test_long_ids_are_kept_digit_for_digit(read):
    rows = [["order", "product", "due", "lots"], [2026010500000011, "bracket", 60, 1]]
    assert read(workbook(orders=rows))[0].order == "2026010500000011"
