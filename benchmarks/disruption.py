"""Writes the disrupted year of an imported SMT2020 fab with two products.

    python -m benchmarks.disruption DIR

Reads DIR/factory.toml and DIR/demand.csv, and writes demand-shift.csv and down-litho.csv beside
them. From day 120 the first product's normal starts fall by a fifth and the second's rise by a
fifth, each with its old lead time. From day 180 a quarter of the litho machines are away for 21.
"""

import sys
from pathlib import Path

from lotgate.factory.files import load_factory
from lotgate.factory.units import DAY
from lotgate.tables import read_demand
from lotgate.tables.writer import csv_bytes

SHIFT_AT, DOWN_AT, DOWN_FOR = 120 * DAY, 180 * DAY, 21 * DAY
NOW = 20_000 * DAY


def shifted(factory, rows):
    factors = dict(zip(factory.product_index, (0.8, 1.2), strict=True))
    yield "order", "product", "due", "lots", "every", "until", "priority", "start"
    for row in rows:
        due, start = row.due - NOW, None if row.start is None else row.start - NOW
        if row.every is None or row.priority:
            yield row.order, row.product, due, row.lots, row.every, None, row.priority, start
            continue
        gap = (SHIFT_AT // row.every) * row.every
        last = due + gap - row.every / 2
        yield row.order, row.product, due, row.lots, row.every, last, 0, start
        every = row.every / factors[row.product]
        yield f"{row.order}-new", row.product, due + gap, row.lots, every, None, 0, start + gap


def litho_loss(factory):
    """The scanners and their tracks, not their metrology."""
    yield "station", "machines", "from", "until"
    for station in factory.stations:
        litho = station.name.startswith(("Litho_BE", "Litho_FE", "LithoTrack"))
        if litho and (machines := round(station.machines / 4)):
            yield station.name, machines, DOWN_AT, DOWN_AT + DOWN_FOR


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    fab = load_factory(folder / "factory.toml")
    demand = shifted(fab, read_demand(folder / "demand.csv", fab, NOW))
    (folder / "demand-shift.csv").write_bytes(csv_bytes(list(demand)))
    (folder / "down-litho.csv").write_bytes(csv_bytes(list(litho_loss(fab))))
