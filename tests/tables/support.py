"""A factory in Berlin, whose names are easy to damage, and a clean table for it."""

from datetime import datetime

import pytest

from lotgate.factory import InputError, parse_factory
from lotgate.factory.units import to_moment
from lotgate.tables.rows import DemandRow


def factory_of(*products):
    route = [
        {"step": "cut", "station": "Säge", "time": 20},
        {"step": "010", "station": "mill", "time": 60},
    ]
    return parse_factory(
        {
            "name": "works",
            "timezone": "Europe/Berlin",
            "stations": [{"name": "Säge", "machines": 2, "mttr": 90}, {"name": "mill"}],
            "products": [{"name": name, "route": route} for name in products],
        }
    )


def moment(text):
    return to_moment(datetime.fromisoformat(text))


def problems(action, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        action(*arguments, **keywords)
    return str(caught.value)


FACTORY = factory_of("Gehäuse", "bracket", "007")
NOW = moment("2026-01-01T00:00Z")
CLEAN = """order,product,due,lots,every
A,Gehäuse,2026-01-05,3,
B,bracket,2026-01-14 06:30,1200,90.5
"""
ROWS = [
    DemandRow("A", "Gehäuse", moment("2026-01-04T23:00Z"), 3),
    DemandRow("B", "bracket", moment("2026-01-14T05:30Z"), 1200, 90.5),
]
