"""Builds stations, calendars and routes from the rows of the routings and work centres tables."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from lotgate.tables.fields import Names, loosely
from lotgate.tables.routings.sheets import Centre, RoutingRow, Sheets
from lotgate.tables.routings.shift_names import DAY_SHIFT, Hours, hours_of, never_stops

Keys = dict[str, Any]
_SOUNDS_OUTSIDE = re.compile(
    r"\b(ext|external|outside|outsourced|subcon\w*|vendor)\b", re.IGNORECASE
)


class Shop:
    """The parts of a factory file, sorted by name so that the order of rows makes no difference.

    Attributes:
        stations, products: As the keys of a factory file.
        descriptions: By product.
        outside_centres: By product and step, the work centre of each step that has no station.
    """

    def __init__(self, sheets: Sheets) -> None:
        self._sheets, self._assume = sheets, sheets.assume
        self.calendars: dict[str, Hours] = {}
        self.outside_centres: dict[tuple[str, str], str] = {}
        self.descriptions: dict[str, str] = {}
        centres = self._centres()
        self._names = Names("work centre", centres)
        timed = {loosely(x.centre) for x in sheets.operations if x.setup or x.run}
        away = {loosely(x.centre) for x in sheets.operations if x.outside} - timed
        self._inside = {
            name: each
            for name, each in centres.items()
            if each.machines
            or not (each.machines == 0 or loosely(name) in away or _SOUNDS_OUTSIDE.search(name))
        }
        self.stations = [self._station(each) for each in self._inside.values()]
        by_part = defaultdict(list)
        for each in sheets.operations:
            by_part[each.part.casefold()].append(each)
        self.products = [self._product(by_part[key]) for key in sorted(by_part, key=_naturally)]
        sheets.routing_table.check()

    def _centres(self) -> dict[str, Centre]:
        sheets, listed = self._sheets, dict[str, Centre]()
        if sheets.centres is None:
            self._assume(
                "There is no table of work centres, so each is one machine on the day shift."
            )
            spellings = defaultdict(list)
            for each in sheets.operations:
                for name in filter(None, (each.centre, *each.alternatives)):
                    spellings[loosely(name)].append(name)
            row = sheets.operations[0].row
            listed = {key: Centre(row, _commonest(x), None, "") for key, x in spellings.items()}
        for centre in sheets.centres or ():
            if listed.setdefault(loosely(centre.name), centre) is not centre:
                centre.row.refuse("station", f"{centre.name!r} is listed twice")
        if sheets.centre_table:
            sheets.centre_table.check()
        return {listed[key].name: listed[key] for key in sorted(listed, key=_naturally)}

    def _station(self, centre: Centre) -> Keys:
        keys: Keys = {"name": centre.name, "machines": centre.machines or 1}
        if self._sheets.centres is not None:
            if centre.machines is None:
                self._assume(f"{centre.name} has one machine.")
            if not centre.shifts:
                self._assume("Work centres with no shifts given work the day shift.")
        if never_stops(name := centre.shifts or "day"):
            return keys
        hours = self.calendars[name] = hours_of(name) or DAY_SHIFT
        known = "" if hours_of(name) else " (a guess: the name says nothing)"
        self._assume(f"Shifts {name!r} are {hours.start} to {hours.end}, Monday to Friday{known}.")
        return keys | {"calendar": name}

    def _product(self, rows: list[RoutingRow]) -> Keys:
        name = _commonest(each.part for each in rows)
        self.descriptions[name] = _commonest(each.description for each in rows)
        if all(re.search(r"\d", each.step) for each in rows):
            rows = sorted(rows, key=lambda each: _naturally(each.step))
        else:
            self._assume("Operations without numbers are done in the order of their rows.")
            rows = [x._replace(step=x.step or str(10 * n)) for n, x in enumerate(rows, 1)]
        route = [self._step(name, list(same)) for _, same in groupby(rows, key=lambda x: x.step)]
        sizes = {each.lot_size for each in rows} - {None}
        if len(sizes) > 1:
            rows[0].row.refuse("lotsize", f"differs between the rows of {name!r}")
        return {"name": name, "route": route} | ({"lot_size": sizes.pop()} if sizes else {})

    def _step(self, part: str, rows: list[RoutingRow]) -> Keys:
        """Makes a step from one operation's rows. Several rows are alternatives, quickest first."""
        first, *others = sorted(rows, key=lambda x: (x.run, x.setup, x.centre))
        station, times = self._station_of(first, first.centre), _times(first)
        keys: Keys = {"step": first.step, "station": station, **times}
        after = first.transport + first.outside
        if station is None or (first.outside and not (first.setup or first.run)):
            self._assume("Outside work takes calendar days, for any number of lots at once.")
            self.outside_centres[part, first.step], after = first.centre, first.transport
            keys = {"step": first.step, **times, "time": first.setup + first.outside}
        elif not (first.setup or first.run):
            self._assume(f"Operation {first.step} of {part} takes no time.")
        elif not first.run:
            self._assume(
                f"Operation {first.step} of {part} takes only its setup, for any quantity."
            )
        if others:
            self._assume("Rows of a part with the same operation number are alternatives.")
        options = [
            {"station": self._station_of(x, x.centre), "time": x.setup, "time_per_piece": x.run}
            for x in others
        ]
        options += [{"station": self._station_of(x, name)} for x in rows for name in x.alternatives]
        stations = {keys.get("station"), *(each["station"] for each in options)} - {None}
        if options and len(stations) <= len(options):
            cause = "is listed twice, and not for two work centres"
            rows[-1].row.refuse("step", f"operation {first.step} of {part!r} {cause}")
        # Defaults are left out of the file; `% 1` drops a yield of 1.
        optional = {"transport": after, "yield": first.yield_ % 1, "alternatives": options}
        return keys | {key: value for key, value in optional.items() if value}

    def _station_of(self, operation: RoutingRow, centre: str) -> str | None:
        """The station that a work centre's name means. None: the operation is done outside."""
        only_outside = operation.outside and not (operation.setup or operation.run)
        if only_outside and not self._names.knows(centre):
            return None
        try:
            name = self._names.find(centre)
        except ValueError as error:
            operation.row.refuse("station", str(error) if centre else "is empty")
            return centre
        return name if name in self._inside else None


def _times(operation: RoutingRow) -> Keys:
    return {"time": operation.setup} | ({"time_per_piece": operation.run} if operation.run else {})


def _commonest(texts: Iterable[str]) -> str:
    counts = Counter(filter(None, texts))
    return min(counts, key=lambda text: (-counts[text], text), default="")


def _naturally(text: str) -> list[tuple[float, str]]:
    """A sort key that puts 9 before 10, and 10 before 10A and 10.5."""
    parts = re.findall(r"(\d{1,15}(?:[.,]\d{1,15})?)|(\D+)", text.casefold())
    return [
        (float(number.replace(",", ".")), "") if number else (-1, word) for number, word in parts
    ]
