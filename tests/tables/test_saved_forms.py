"""However a table was saved or laid out, it gives the rows of the clean file."""

import codecs
import unicodedata

import pytest

from lotgate.factory.encoding import InputWarning
from tests.tables.support import CLEAN, ROWS, factory_of, problems

pytestmark = pytest.mark.filterwarnings("error")

HEADER, FIRST, SECOND = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";")


def headed(header):
    return CLEAN.replace(HEADER, header)


FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "two marks": codecs.BOM_UTF8 + CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows code page": CLEAN.encode("cp1252"),
    "dos code page": CLEAN.encode("cp850") + b"\x1a",
    "mac code page": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "semicolons and decimal commas": SEMICOLONS.replace("90.5", "90,5").replace("1200", "1.200"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "quoted decimal comma": CLEAN.replace("90.5", '"90,5"'),
    "grouped thousands": CLEAN.replace("1200", '"1,200"'),
    "thousands with a narrow space": CLEAN.replace("1200", "1\u202f200"),
    "whole number with decimals": CLEAN.replace("1200", "1200.0"),
    "exponent": CLEAN.replace("1200", "1.2E+03"),
    "full-width digits": CLEAN.replace("1200", "\uff11\uff12\uff10\uff10"),
    "all quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "spaces around cells": CLEAN.replace(",", " ,\u00a0 "),
    "invisible characters": CLEAN.replace("bracket", "\u200ebracket\u200b").replace("A", "A\u200d"),
    "other case of a name": CLEAN.replace("bracket", "BRACKET"),
    "text kept by a formula": CLEAN.replace("bracket", '="bracket"'),
    "header in capitals": headed(HEADER.upper()),
    "synonyms": headed("Order No.,Part Number,Due Date,Qty,Repeat_Every"),
    "order #": headed("Order #,Item,dueDate,Quantity (lots),Interval"),
    "unit in the header": headed("order,product,due,lots,Every (s)").replace("90.5", "5430"),
    "other order": "lots,every,due,product,order\n3,,2026-01-05,Gehäuse,A\n"
    "1200,90.5,2026-01-14 06:30,bracket,B",
    "extra columns": f'Customer,{HEADER},Note\nAcme,{FIRST},"a, b\nc"\nAcme,{SECOND},5" pipe',
    "index column": f",{HEADER}\n0,{FIRST}\n1,{SECOND}",
    "short and long rows": f"{HEADER}\n{FIRST.rstrip(',')}\n{SECOND},,,",
    "title": "Open orders; week 2, by product\n,,,,\n\n" + CLEAN,
    "empty rows": f"{HEADER}\n\n{FIRST}\n,,,,\n \n{SECOND}\n\n",
    "comments": f"# Orders\n{HEADER}\n# first, the housing\n{FIRST}\n{SECOND}",
    "repeated header": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}",
    "total": CLEAN + "Total,,,1203,",
    "code fence": f"```csv\n{CLEAN}```",
    "nothing spelt out": CLEAN.replace(",3,", ",3,n/a"),
    "row of no lots": CLEAN + "C,bracket,2026-01-20,0,",
    "time in its own column": "order,product,due date,due time,lots,every\n"
    "A,Gehäuse,2026-01-05,,3,\nB,bracket,2026-01-14,06:30,1200,90.5",
}


@pytest.mark.parametrize("form", FORMS)
def test_gives_the_clean_rows(read, form):
    assert read(FORMS[form]) == ROWS


@pytest.mark.parametrize(
    ("name", "page"), [("Łożysko", "cp1250"), ("Корпус", "cp1251"), ("歯車", "cp932")]
)
def test_the_factorys_names_tell_the_code_page(read, name, page):
    [row] = read(f"product,due,lots\n{name},60,1".encode(page), factory=factory_of(name))
    assert row.product == name


def test_a_code_page_that_nothing_confirms_is_named_and_can_be_set(read):
    table = "order,product,due,lots\nŁódź,bracket,60,1".encode("cp1250")
    with pytest.warns(InputWarning, match="read as cp1252; --encoding"):
        read(table)
    assert read(table, encoding="cp1250")[0].order == "Łódź"


@pytest.mark.parametrize(
    ("heading", "cell", "warning"),
    [
        ("qty", "75", "'lots' is taken for lots, and 'qty' is not read"),
        ("Order date", "1/2/25", "'Order date' looks like a date, and is not read"),
        ("Qty allocated", "2", "'Qty allocated' looks like a quantity, and is not read"),
        ("Credit status", "ok", "'Credit status' looks like a status, and is not read"),
    ],
)
def test_a_column_that_could_matter_and_is_not_read_is_named(read, heading, cell, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(f"{HEADER},{heading}\n{FIRST},{cell}\n{SECOND},{cell}") == ROWS


def test_a_footnote_is_skipped_with_a_warning(read):
    with pytest.warns(InputWarning, match="row 4 is taken for a note"):
        assert read(CLEAN + "Exported on Monday") == ROWS


@pytest.mark.parametrize("heading", ["evry", "Every (shifts)"])
def test_a_column_that_nearly_fits_is_not_dropped_silently(read, heading):
    with pytest.warns(InputWarning, match="is ignored; did you mean 'every'"):
        read(CLEAN.replace("every", heading))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty; a demand table has the columns product, due, lots"),
        ("product,when,lots\nbracket,1,1", "row 1: no column for due among"),
        ("product,due,qty (wafers)\nbracket,1,25", "no column for lots"),
        ("product,due,qty,quantity\nbracket,1,1,2", "'qty' and 'quantity' could both be lots"),
        (CLEAN.replace("90.5", "90,5"), "row 3: has more cells than the header"),
        (CLEAN.replace("A,", '"A,'), "row 2: a quote is opened and never closed"),
        (f'{HEADER},note\n{FIRST},"soon\n{SECOND},5" pipe', "takes in the rows below"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "save it as plain .xlsx or CSV"),
        (b"PK\x03\x04broken", "is not a workbook that can be read"),
        (CLEAN.encode() + b"\xff", "line 4: holds a byte that is not UTF-8"),
        (CLEAN.replace("1200", "#REF!"), "row 3, lots: holds #REF! in place of a value"),
        (CLEAN + "bracket 5", "row 4, product: is empty"),
    ],
)
def test_a_refusal_names_its_cause(read, content, cause):
    assert cause in problems(read, content)
