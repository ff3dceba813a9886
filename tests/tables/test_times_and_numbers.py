"""Times and numbers as people write them. What could mean two things is refused, with its flag."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotgate.factory import InputError
from lotgate.tables import parse_time
from lotgate.tables.options import DateOrder, DecimalMark, NumberTimes
from tests.tables.support import FACTORY, NOW, moment, problems


def dues(read, *texts, header="due", **options):
    table = f"product;{header};lots\n" + "".join(f"bracket;{text};1\n" for text in texts)
    return [row.due for row in read(table, **options)]


@pytest.mark.parametrize(
    "text",
    [
        *("2026-01-14 15:30", "2026-01-14T15:30:00.000", "2026/1/14 15:30", "20260114T153000"),
        *("2026-01-14T14:30Z", "2026-01-14 14:30 UTC", "2026-01-14T09:30:00-05:00"),
        *("2026-01-14 15:30 CET", "2026-01-14 20:00 +0530", "14.01.2026 15:30", "14.1.26, 15:30"),
        *("14/01/2026 15:30", "1/14/2026 3:30 PM", "1/14/26 3:30:00\u202fp.m.", "14-Jan-26 15:30"),
        *("Jan 14, 2026 3:30pm", "Wednesday, 14th January 2026 at 15:30", "14. Januar 2026 15:30"),
        *("Wed, 14 Jan 2026 14:30:00 GMT", "14JAN2026 15:30", "2026年1月14日 15:30"),
    ],
)
def test_spellings_of_one_moment(read, text):
    assert dues(read, text) == [moment("2026-01-14T14:30Z")]


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        *(("90", 90), ("-90", -90), ("\u221290", -90), ("now", 0), ("1,5 h", 90), ("+2d", 2880)),
        *(("-3 d", -4320), ("in 1 h 30 min", 90), ("PT1H30M", 90), ("43200", 43200)),
    ],
)
def test_times_from_now(read, text, minutes):
    assert dues(read, text) == [NOW + minutes]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2026-07-01", "2026-06-30T22:00Z"),
        ("20260701", "2026-06-30T22:00Z"),
        ("2026-03-29 24:00", "2026-03-29T22:00Z"),  # That day has 23 hours.
        ("2026-01-14 12:00 AM", "2026-01-13T23:00Z"),
        ("2026-10-25 02:30 CEST", "2026-10-25T00:30Z"),
        ("2026-10-25 02:30 CET", "2026-10-25T01:30Z"),
        ("05.01.2026", "2026-01-04T23:00Z"),
        ("05/05/2026", "2026-05-04T22:00Z"),
    ],
)
def test_local_times_are_the_factorys(read, text, expected):
    assert dues(read, text) == [moment(expected)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("05/01/2026", "may be 5 January 2026 or 1 May 2026; settle it with --date-order dmy"),
        ("26-01-05", "--date-order ymd"),
        ("2026-10-25 02:30", "comes twice in Europe/Berlin"),
        ("2026-03-29 02:30", "is skipped in Europe/Berlin"),
        ("2026-01-14 15:30 EST", "names the zone 'EST'"),
        ("46027", "Excel's number for 2026-01-05; settle it with --number-times"),
        ("1,440", "may be 1.44 or 1440; settle it with --decimal"),
        ("9999-12-31", "is in the year 9999"),
        ("1e12", "is more than 10 years"),
        *((text, "is not a time") for text in ("2026-02-30", "14:30", "nan", "inf", "soon")),
    ],
)
def test_doubtful_times_are_refused(read, text, cause):
    assert cause in problems(dues, read, text)


def test_another_row_the_header_or_a_flag_settles_day_and_month(read):
    january, may = moment("2026-01-05T00:00+01:00"), moment("2026-05-01T00:00+02:00")
    assert dues(read, "05/01/2026", "13/01/2026")[0] == january
    assert dues(read, "05/01/2026", "01/13/2026")[0] == may
    assert dues(read, "05/01/2026", header="Due (MM/DD/YYYY)") == [may]
    assert dues(read, "05/01/2026", date_order=DateOrder.dmy) == [january]
    assert "different orders" in problems(dues, read, "13/01/2026", "01/13/2026")
    assert "in the order mdy" in problems(dues, read, "13/01/2026", date_order=DateOrder.mdy)


def test_another_row_or_a_flag_settles_the_decimal_mark(read):
    assert dues(read, "1,500", "2,5") == [NOW + 1.5, NOW + 2.5]
    assert dues(read, "1,500", "2.5") == [NOW + 1500, NOW + 2.5]
    assert dues(read, "1.500", decimal=DecimalMark.comma) == [NOW + 1500]
    assert "--decimal" in problems(read, "product;due;lots\nbracket;60;1.000")


def test_the_header_or_a_flag_settles_excels_date_numbers(read):
    noon = [moment("2026-01-05T12:00+01:00")]
    assert dues(read, "46027.5", header="Due date") == noon
    assert dues(read, "46027.5", number_times=NumberTimes.excel) == noon
    assert dues(read, "46027", number_times=NumberTimes.minutes) == [NOW + 46027]
    assert dues(read, "46027", "60") == [NOW + 46027, NOW + 60]


def test_a_header_may_name_utc_or_a_unit(read):
    assert dues(read, "2026-01-02 00:00", header="due (UTC)") == [NOW + 1440]
    assert dues(read, "2", header="due_days") == [NOW + 2880]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*"0129 -/.,:+TZhd²", "2026", "12", "pm", "Jan", "e9", "24:00"])))
def test_any_text_is_a_time_or_a_clear_error(pieces):
    with suppress(InputError):
        assert 0 < parse_time("".join(pieces), FACTORY.zone, NOW) < 2 * 10**8
