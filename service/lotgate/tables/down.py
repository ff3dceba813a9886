"""The down table: machines that are away, or will be."""

from collections import Counter

from lotgate.factory.definition import Factory
from lotgate.factory.units import Moment
from lotgate.tables.columns import DOWN
from lotgate.tables.fields import Fields, Names
from lotgate.tables.grids import Source
from lotgate.tables.options import TableOptions
from lotgate.tables.reader import DEFAULTS, open_table, read_rows
from lotgate.tables.rows import DownRow


def read_down(
    path: Source, factory: Factory, now: Moment, options: TableOptions = DEFAULTS
) -> list[DownRow]:
    """Reads the rows whose downtime is not over. One that has yet to begin has an `until`."""
    stations = Names("station", factory.station_index)
    down_now: Counter[str] = Counter()

    def read(row: Fields) -> DownRow | None:
        name = row.name("station", stations)
        machines = row.count("machines", factory.station(name).machines if name else 10_000)
        start, until = row.moment("from"), row.moment("until")
        if start is not None and until is not None and until <= start:
            row.refuse("until", "must be after from")
        if not (row.is_valid and name and machines) or (until is not None and until <= now):
            return None
        station = factory.station(name)
        if start is None or start <= now:
            down_now[name] += machines
            if down_now[name] > station.machines:
                cause = f"makes {down_now[name]} machines down, and {name!r} has {station.machines}"
                row.refuse("machines", cause)
        elif until is None and station.mttr:
            until = start + station.mttr
        elif until is None:
            row.refuse("from", f"is in the future and {name!r} has no mttr, so until is needed")
        return DownRow(name, machines, start, until)

    return read_rows(open_table(path, DOWN, factory, now, options), read)
