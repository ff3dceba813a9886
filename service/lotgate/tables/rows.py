"""The rows of the demand, wip and down tables, once read and checked against a factory."""

import re
from typing import NamedTuple

from lotgate.factory.units import Minutes, Moment

FINISHED = "finished"
"""The step of a lot in stock."""


def stem_of(order: str) -> str:
    """An order's id without its line number: "SO1" for "SO1#2"."""
    return re.sub(r"#\d+$", "", order)


class DemandRow(NamedTuple):
    order: str
    """Unique in the table; made up where the table gives none."""
    product: str
    due: Moment
    lots: int
    """The quantity ordered, in lots or pieces, including what has shipped."""
    every: Minutes | None = None
    until: Moment | None = None
    """With `every`: no repeat is due after this."""
    priority: int = 0
    start: Moment | None = None
    """When the factory's own schedule starts it. Only the simulator's `scheduled` rule reads it."""
    not_before: Moment | None = None
    shipped: int = 0


class WipRow(NamedTuple):
    lot: str
    product: str
    step: str
    remaining: Minutes | None = None
    held: bool = False
    priority: int = 0
    """Stations take the highest first."""
    order: str = ""
    quantity: int = 1
    """The lot's pieces. Where lots are counted, it is above 1 only for finished stock."""
    station: str = ""


class DownRow(NamedTuple):
    station: str
    machines: int
    start: Moment | None = None
    """The column `from`. None: now."""
    until: Moment | None = None
