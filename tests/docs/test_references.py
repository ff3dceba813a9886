"""The file reference matches the code, and the docs' links lead somewhere."""

import re
import tomllib
from pathlib import Path

import pytest

from lotgate.factory import Factory, parse_factory
from lotgate.tables.columns import DEMAND, DOWN, WIP
from lotgate.tables.grids import Grid
from lotgate.tables.header import find_header

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FILES = (ROOT / "docs/files.md").read_text("utf-8")


def test_every_key_of_the_factory_file_is_documented():
    schema = Factory.model_json_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    assert {key for key in keys if f"`{key}`" not in FILES} == set()


def test_the_example_factory_is_valid():
    keys = tomllib.loads(re.search(r"```toml\n(.*?)```", FILES, re.S)[1])
    assert parse_factory({"name": "example"} | keys).product("bracket").raw_time == 80


@pytest.mark.parametrize("table", [DEMAND, WIP, DOWN], ids=lambda table: table.name)
def test_columns_and_their_other_names_are_as_documented(table):
    section = FILES.partition(f"\n### {table.name}\n")[2].partition("\n#")[0]
    rows = re.findall(r"^\| (\*\*)?`(\w+)`\** \| (.*?) \|", section, re.M)
    assert [(name, bool(bold)) for bold, name, _ in rows] == [
        (column.name, column.required) for column in table.columns
    ]
    for _, name, synonyms in rows:
        for synonym in synonyms.split(", "):
            others = [each.name for each in table.columns if each.required and each.name != name]
            assert columns_taken([*others, synonym], table) == {name: synonym} | dict(
                zip(others, others, strict=True)
            )


def columns_taken(cells, table):
    header = find_header([Grid("docs", lambda: iter([(1, cells)]))], table, "docs")
    return {name: heading.text for name, heading in header.columns.items()}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|\$\$.*?\$\$", "", page.read_text("utf-8"), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
