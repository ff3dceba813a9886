"""Checks that span the parts of a definition: unique names, and names that refer to something."""

from collections.abc import Collection, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

from lotgate.factory.calendar import Calendar
from lotgate.factory.errors import Problem, unknown
from lotgate.factory.product import Product
from lotgate.factory.settings import Costs, Planning
from lotgate.factory.station import Station

MAX_STEPS = 100_000
MAX_COST_RATIO = 1e6


def inconsistencies(
    stations: Sequence[Station],
    products: Sequence[Product],
    calendars: Sequence[Calendar],
    planning: Planning,
    costs: Costs,
) -> Iterator[Problem]:
    if sum(1 + len(s.alternatives) for product in products for s in product.route) > MAX_STEPS:
        yield Problem("products", f"more than {MAX_STEPS:,} steps in all")
        return
    if not 1 / MAX_COST_RATIO <= costs.backorder / costs.holding <= MAX_COST_RATIO:
        yield Problem("costs", "backorder and holding differ by more than a factor of a million")
    station_names = {station.name for station in stations}
    calendar_names = {calendar.name for calendar in calendars}
    yield from _repeats("stations[{}].name", [station.name for station in stations])
    yield from _repeats("products[{}].name", [product.name for product in products])
    yield from _repeats("calendars[{}].name", [calendar.name for calendar in calendars])
    for index, station in enumerate(stations):
        if station.calendar is not None:
            field = f"stations[{index}].calendar"
            yield from _if_unknown(field, "calendar", station.calendar, calendar_names)
    for index, name in enumerate(planning.major_stations):
        yield from _if_unknown(f"planning.major_stations[{index}]", "station", name, station_names)
    for index, product in enumerate(products):
        yield from _route(f"products[{index}].route", product, station_names)
    yield from _components(products)


def keys_for_pieces(products: Sequence[Product]) -> Iterator[Problem]:
    """Reports each use of a key about pieces, for a factory that counts only lots."""
    for index, product in enumerate(products):
        used = {
            "lot_size": product.lot_size,
            "components": any(each.pieces for each in product.components),
            "route": any(each.time_per_piece for step in product.route for each in step.options),
        }
        for key in filter(used.get, used):
            yield Problem(f"products[{index}].{key}", 'counts pieces, which needs unit = "pieces"')


def _repeats(field: str, names: Sequence[str]) -> Iterator[Problem]:
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            yield Problem(field.format(index), f"{name!r} is used twice")
        seen.add(name)


def _if_unknown(field: str, what: str, name: str, known: Collection[str]) -> Iterator[Problem]:
    if name not in known:
        yield Problem(field, unknown(what, name, known))


def _route(field: str, product: Product, stations: Collection[str]) -> Iterator[Problem]:
    yield from _repeats(field + "[{}].step", [step.step for step in product.route])
    so_far = set()
    survivors = 1.0
    for index, step in enumerate(product.route):
        so_far.add(step.step)
        survivors *= step.yield_
        if step.station is not None:
            yield from _if_unknown(f"{field}[{index}].station", "station", step.station, stations)
        for place, other in enumerate(step.alternatives):
            at = f"{field}[{index}].alternatives[{place}].station"
            yield from _if_unknown(at, "station", other.station, stations)
        if step.rework and step.rework.to not in so_far:
            cause = f"{step.rework.to!r} is neither this step nor an earlier one"
            yield Problem(f"{field}[{index}].rework.to", cause)
    if survivors < 0.001:
        yield Problem(field, "its yields leave fewer than one lot in a thousand")


def _components(products: Sequence[Product]) -> Iterator[Problem]:
    graph = {p.name: [each.product for each in p.components] for p in products}
    for index, product in enumerate(products):
        field = f"products[{index}].components[{{}}].product"
        yield from _repeats(field, graph[product.name])
        for place, component in enumerate(product.components):
            yield from _if_unknown(field.format(place), "product", component.product, graph)
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as cycle:
        yield Problem("products", "components form a circle: " + " > ".join(cycle.args[1]))
