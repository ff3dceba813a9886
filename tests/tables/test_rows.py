"""What the rows of each table mean."""

import pytest

from lotgate.factory import parse_factory
from lotgate.factory.encoding import InputWarning
from lotgate.factory.errors import LimitError
from lotgate.tables import read_demand, read_down, read_wip, records
from lotgate.tables.rows import DemandRow, DownRow, WipRow
from tests.tables.support import FACTORY, NOW, problems

IN_PIECES = parse_factory(
    FACTORY.model_dump(exclude_unset=True) | {"unit": "pieces", "due_time": "24:00"}
)


def test_rows_that_share_a_product_a_date_or_an_order_number_all_count(read):
    rows = read(
        "order,product,due,lots\n,bracket,60,1\n,bracket,60,1\n"
        "S,bracket,90,2\nS,007,30,3\nS#2,007,10,4"
    )
    assert [(row.order, row.lots) for row in rows] == [
        *(("bracket#1", 1), ("bracket#2", 1)),
        *(("S#3", 2), ("S", 3), ("S#2", 4)),
    ]


def test_sorting_the_sheet_leaves_each_line_its_id(read):
    lines = ["S,bracket,90,2", "S,007,30,3", ",007,5,1", ",007,9,2"]
    forward, backward = (
        read("order,product,due,lots\n" + "\n".join(s)) for s in (lines, lines[::-1])
    )
    assert forward == backward[::-1]


def test_the_optional_columns_of_demand(read):
    [row] = read("product,due,lots,every,until,priority,start\n7,2 h,5 lots,1:30,3 d,2,-60")
    assert row == DemandRow("007#1", "007", NOW + 120, 5, 90, NOW + 4320, 2, NOW - 60)


@pytest.mark.parametrize("end", ["9999-12-31", "31.12.9999", "12/31/9999 00:00"])
def test_an_end_in_the_year_9999_is_no_end(read, end):
    assert read(f"product,due,lots,every,until\n7,60,1,90,{end}")[0].until is None


def test_hot_is_a_priority(read):
    rows = read("product,due,lots,hot\n7,1,1,yes\n7,1,1,No\n7,1,1,\n7,1,1,x")
    assert [row.priority for row in rows] == [1, 0, 0, 1]


def test_all_bad_rows_are_reported_together(read):
    table = "product,due,lots,until\nbraket,60,1,\n7,60,-1,\n7,,2.5,\n7,60,1,90\n7,60,1e9,\n7,60,1,"
    assert [line.partition(".csv, ")[2] for line in problems(read, table).splitlines()] == [
        "row 2, product: unknown product 'braket'; did you mean 'bracket'?",
        "row 3, lots: '-1' is not a whole number from 0 to 1,000,000",
        "row 4, due: is empty",
        "row 4, lots: '2.5' is not a whole number from 0 to 1,000,000",
        "row 5, until: ends an order's repeats, so it needs every",
        "row 6, lots: '1e9' is not a whole number from 0 to 1,000,000",
    ]


def test_wip(read):
    table = (
        "Lot ID,Part,Operation,Time left (h),On hold\na,bracket,10,0.5,\nb,7,Cut,,yes\nc,7,FINISHED"
    )
    assert read(table, read_wip) == [
        WipRow("a", "bracket", "010", 30),
        WipRow("b", "007", "cut", held=True),
        WipRow("c", "007", "finished"),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,7,cut,,", "row 3, lot: 'a' is listed twice"),
        ("b,7,weld,,", "row 3, step: product '007': unknown step 'weld'"),
        ("b,7,cut,-5,", "must not be negative"),
        ("b,7,cut,NaN,", "is not a duration"),
        ("b,7,cut,,maybe", "is neither yes nor no"),
        ("b,7,finished,5,", "does not apply to a finished lot"),
    ],
)
def test_bad_wip(read, row, cause):
    assert cause in problems(read, f"lot,product,step,remaining,held\na,7,cut,,\n{row}", read_wip)


def test_down(read):
    table = "station,machines,from,until\nmill,1,,\nSäge,2,60,\nmill,1,-90,-30\nTotal,4,,"
    # The saw's return comes from its mttr, and the mill's earlier stop is over.
    assert read(table, read_down) == [DownRow("mill", 1), DownRow("Säge", 2, NOW + 60, NOW + 150)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("mill,2,,", "'2' is not a whole number from 0 to 1"),
        ("mill,1,,\nmill,1,-5,", "makes 2 machines down, and 'mill' has 1"),
        ("mill,1,60,", "has no mttr, so until is needed"),
        ("mill,1,60,30", "must be after from"),
    ],
)
def test_bad_down(read, rows, cause):
    assert cause in problems(read, f"station,machines,from,until\n{rows}", read_down)


def test_limits(read, tmp_path, monkeypatch):
    assert len(problems(read, "product,due,lots\n" + "x,1,1\n" * 500).splitlines()) == 101
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(33 * 2**20)
    with pytest.raises(LimitError, match="larger than 32 MB"):
        read_demand(tmp_path / "huge.csv", FACTORY, NOW)
    monkeypatch.setattr(records, "MAX_ROWS", 2)
    with pytest.raises(LimitError, match="more than 2 rows"):
        read("product,due,lots\n" + "7,1,1\n" * 3)


def test_only_what_is_still_to_ship_is_ordered(read):
    rows = read(
        "order,item,due,qty,shipped,open qty,status\n"
        "A,7,60,10,6,4,open\nB,7,60,5,5,0,closed\nC,7,60,9,,2,\nD,gone,60,5,,,Cancelled"
    )
    assert [(row.order, row.lots - row.shipped) for row in rows] == [("A", 4), ("C", 2)]


def test_a_status_that_is_not_known_is_named(read):
    with pytest.warns(InputWarning, match="the status 'credit stop' are taken to be open"):
        assert len(read("item,due,qty,status\n7,60,1,Credit stop")) == 1


def test_the_date_that_is_required_is_the_due_date(read):
    with pytest.warns(InputWarning, match="'Required' is taken for due, and 'Date' is not read"):
        [row] = read("Order,Date,Part,Qty,Required\nS,2025-12-22,7,2,2026-01-01 13:00")
    assert row.due == NOW + 720


@pytest.mark.parametrize("table", ["item,due,qty,unit\n7,60,60,pcs", "item,due,pieces\n7,60,60"])
def test_pieces_are_not_taken_for_lots(read, table):
    assert 'the factory counts lots; give lots, or set unit = "pieces"' in problems(read, table)
    assert read(table, factory=IN_PIECES)[0].lots == 60


def test_a_due_date_with_no_time_means_the_factorys_due_time(read):
    rows = read("item,due,qty\n7,2026-01-02,1\n7,2026-01-02 09:00,1", factory=IN_PIECES)
    assert [row.due - NOW for row in rows] == [47 * 60, 32 * 60]  # NOW is 01:00 there.


def test_a_row_of_finished_stock_has_a_quantity(read):
    [row] = read("lot,product,step,qty\nstock,7,finished,40", read_wip)
    assert row.quantity == 40


def test_a_job_is_an_order_and_may_be_in_two_places(read):
    rows = read("Job,Part,Op,Qty\nJ1,7,cut,30\nJ1,7,10,20", read_wip, IN_PIECES)
    assert [(row.lot, row.order, row.quantity) for row in rows] == [
        ("J1", "J1", 30),
        ("J1#2", "J1", 20),
    ]
    assert "needs its pieces" in problems(read, "Job,Part,Op\nJ1,7,cut", read_wip, IN_PIECES)
