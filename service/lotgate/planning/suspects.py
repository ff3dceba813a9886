"""What might be making orders late, each with the floor as it would be without it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes, format_moment
from lotgate.planning.engine import Facts
from lotgate.planning.findings import Bottleneck, Cause
from lotgate.planning.floor import Absence, Floor, FloorLot
from lotgate.planning.plan import Outlook

_MOST = 6
"""How many stations are tried, for capacity and for downtime each."""
_PLENTY = 1_000_000


class Suspect(NamedTuple):
    cause: Cause
    without: Floor
    products: set[str]
    """Those that it holds up directly."""


def suspects(
    factory: Factory, facts: Facts, outlook: Outlook, limiting: list[Bottleneck], horizon: Minutes
) -> list[Suspect]:
    pressed = _by_pressure(factory, outlook, limiting)
    return [
        *_held_lots(factory, facts),
        *_downtimes(factory, facts, pressed, horizon),
        *(_capacity(factory, facts, name, limiting) for name in pressed[:_MOST]),
    ]


def unhindered(factory: Factory, floor: Floor) -> Floor:
    """With no holds, no downtime and machines in plenty."""
    plenty = [Absence(index, 0, math.inf, -_PLENTY) for index in range(len(factory.stations))]
    return Floor(_unblocked(floor, lambda lot: True), plenty)


def _unblocked(floor: Floor, chosen: Callable[[FloorLot], bool]) -> list[FloorLot]:
    return [
        lot._replace(blocked_until=-math.inf, held=False) if chosen(lot) else lot
        for lot in floor.lots
    ]


def _visitors(factory: Factory, station: str) -> set[str]:
    return {p.name for p in factory.products if any(step.station == station for step in p.route)}


def _by_pressure(factory: Factory, outlook: Outlook, limiting: list[Bottleneck]) -> list[str]:
    """The stations that have a price or are full at some time, the dearest first."""
    worth = dict.fromkeys(factory.station_index, 0.0)
    for each in limiting:
        worth[each.station] += each.worth
    full = {
        name: sum(used > there - 1e-6 for used, there in zip(busy, available, strict=True))
        for name, busy, available in outlook.stations
    }
    pressed = [name for name in worth if worth[name] or full[name]]
    return sorted(pressed, key=lambda name: (-worth[name], -full[name]))


def _held_lots(factory: Factory, facts: Facts) -> Iterator[Suspect]:
    held: dict[str, list[str]] = {}
    for lot, _, _ in facts.state.lots.values():
        if lot.held:
            held.setdefault(lot.product, []).append(lot.id)
    for product, names in held.items():
        yield _hold(factory.product_index[product], product, names, facts.floor)


def _hold(index: int, product: str, names: list[str], floor: Floor) -> Suspect:
    shown = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    lots = _unblocked(floor, lambda lot: lot.held and lot.product == index)
    cause = Cause("held_lot", f"on hold: {shown}", 0.0, lots=tuple(names))
    return Suspect(cause, floor._replace(lots=lots), {product})


def _downtimes(
    factory: Factory, facts: Facts, pressed: list[str], horizon: Minutes
) -> list[Suspect]:
    away: dict[str, list[Absence]] = {name: [] for name in pressed}
    for absence in facts.floor.absences:
        if absence.start < horizon:
            away.setdefault(factory.stations[absence.station].name, []).append(absence)
    return [_downtime(factory, facts, each, horizon) for each in away.values() if each][:_MOST]


def _downtime(factory: Factory, facts: Facts, absences: list[Absence], horizon: Minutes) -> Suspect:
    now, floor, station = facts.state.now, facts.floor, factory.stations[absences[0].station]
    start, end = max(min(each.start for each in absences), 0), max(each.end for each in absences)
    most = max(
        sum(b.machines for b in absences if b.start <= a.start < b.end) for a in absences[:50]
    )
    text = f"{station.name} has {min(most, station.machines)} of {station.machines} machines down"
    if start:
        text += f" from {format_moment(now + start, factory.zone)}"
    text += (
        f" until {format_moment(now + end, factory.zone)}" if end < math.inf else ", return unknown"
    )
    cause = Cause("downtime", text, 0.0, station.name, (), now + start, now + min(end, horizon))

    def on_its_machine(lot: FloorLot) -> bool:
        return (
            not lot.held and factory.products[lot.product].route[lot.step].station == station.name
        )

    others = [each for each in floor.absences if each.station != absences[0].station]
    return Suspect(
        cause, Floor(_unblocked(floor, on_its_machine), others), _visitors(factory, station.name)
    )


def _capacity(factory: Factory, facts: Facts, station: str, limiting: list[Bottleneck]) -> Suspect:
    text, start, end = f"{station} is full", None, None
    if stretches := [each for each in limiting if each.station == station]:
        _, start, end, _ = max(stretches, key=lambda each: each.worth)
        text += f" from {format_moment(start, factory.zone)} to {format_moment(end, factory.zone)}"
    more = math.ceil(factory.station(station).machines / 10)
    text += " and needs another machine" if more == 1 else f" and needs {more} more machines"
    added = Absence(factory.station_index[station], 0, math.inf, -more)
    without = facts.floor._replace(absences=[*facts.floor.absences, added])
    cause = Cause("capacity", text, 0.0, station, (), start, end)
    return Suspect(cause, without, _visitors(factory, station))
