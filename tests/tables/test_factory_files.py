"""A factory file in each format and encoding."""

import json
import tomllib

import pytest
import yaml

from lotgate.factory import examples
from lotgate.factory.encoding import InputWarning
from lotgate.factory.files import load_factory
from lotgate.factory.load import utilisation
from lotgate.tables import read_demand
from tests.tables.support import NOW, problems

TOML = """name = "Werk Süd"
stations = [{ name = "Säge", machines = 2 }]
products = [{ name = "p", route = [{ step = "010", station = "Säge", time = "1 h" }] }]
"""
KEYS = tomllib.loads(TOML)
TEXTS = {
    "toml": TOML,
    "json": json.dumps(KEYS, ensure_ascii=False, indent=1),
    "yaml": yaml.safe_dump(KEYS, allow_unicode=True),
}


@pytest.fixture
def load(tmp_path):
    def saved_and_loaded(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_factory(tmp_path / name, **options)

    return saved_and_loaded


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_formats_and_encodings(load, suffix, encoding):
    pasted = TEXTS[suffix].replace("\n", "\r\n").replace(" ", "\u00a0")
    factory = load(f"f.{suffix}", pasted.encode(encoding))
    assert (factory.name, factory.station("Säge").machines) == ("Werk Süd", 2)
    assert factory.product("p").raw_time == 60


def test_a_code_page_is_named_and_can_be_set(load):
    with pytest.warns(InputWarning, match="read as cp1252"):
        assert load("f.toml", TOML.encode("cp1252")).name == "Werk Süd"
    assert load("f.toml", TOML.encode("cp850"), encoding="cp850").name == "Werk Süd"


def test_the_name_defaults_to_the_stem(load):
    assert load("line-2.toml", TOML.partition("\n")[2]).name == "line-2"


def test_yaml_does_not_reinterpret_names_and_times(load):
    factory = load(
        "f.yml",
        """
        calendars: [{name: late, shifts: [{start: 14:00, end: 22:00}], holidays: [2026-12-25]}]
        stations: [&base {name: no, machines: 010, calendar: late}, {<<: *base, name: 1.10}]
        products: [{name: p, route: [{step: 010, station: no, time: 5}]}]
        planning:
        """,
    )
    assert [(each.name, each.machines) for each in factory.stations] == [("no", 10), ("1.10", 10)]
    assert (factory.products[0].route[0].step, factory.calendars[0].shifts[0].end) == (
        "010",
        "22:00",
    )


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("f.toml", "", "holds no factory"),
        ("f.json", "[1]", "holds no factory"),
        ("f.toml", TOML.replace("machines", "machnes"), "f.toml: stations[0]: unknown key"),
        ("f.toml", TOML.replace('"p"', "\u201cp\u201d"), "curly quotes"),
        ("f.toml", TOML.encode() + b"#\xff", "line 4: holds a byte that is not UTF-8"),
        ("f.json", '{"name": "a", "name": "b"}', "the key 'name' is given twice"),
        ("f.yaml", "name: a\nname: b", "the key 'name' is given twice"),
        ("f.yaml", "a: &a [*a]", "nested too deeply"),
        ("f.json", "[" * 100_000, "nested too deeply"),
    ],
    ids=range(9),
)
def test_a_refusal_names_its_cause(load, name, content, cause):
    assert cause in problems(load, name, content)


def rates(factory, table):
    total = dict.fromkeys(factory.product_index, 0.0)
    for row in read_demand(examples.path(table), factory, NOW):
        total[row.product] += row.lots / row.every
    return total


@pytest.mark.parametrize(
    ("table", "load"), [("paper-steady.csv", 0.9), ("paper-varying.csv", 0.885)]
)
def test_the_papers_bottleneck_has_the_load_that_the_examples_state(table, load):
    factory = load_factory(examples.path("paper.toml"))
    assert utilisation(factory, rates(factory, table))["w0"] == pytest.approx(load)


def test_the_minifab_is_asked_for_84_lots_a_week():
    factory = load_factory(examples.path("minifab.toml"))
    weekly = [rate * 7 * 1440 for rate in rates(factory, "minifab.csv").values()]
    assert weekly == pytest.approx([51, 30, 3], abs=1e-3)
