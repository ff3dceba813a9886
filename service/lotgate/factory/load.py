"""The mean work that a released lot brings, with yield, sampling, rework, batches and upkeep."""

from collections import defaultdict
from collections.abc import Mapping

from lotgate.factory.definition import Factory
from lotgate.factory.product import Product
from lotgate.factory.station import Station
from lotgate.factory.step import Step
from lotgate.factory.units import TICK, Minutes


def passes(product: Product) -> list[float]:
    """By step: how often a lot that gets there performs it."""
    place = {step.step: index for index, step in enumerate(product.route)}
    arrivals = [1.0] * len(product.route)
    for index, step in enumerate(product.route):
        if step.rework:
            for again in range(place[step.rework.to], index + 1):
                arrivals[again] += step.rework.share * step.sampling
    return [count * step.sampling for count, step in zip(arrivals, product.route, strict=True)]


def survival(product: Product) -> list[float]:
    """By step, and last for finished stock: the share of released lots that gets there."""
    shares = [1.0]
    for step, count in zip(product.route, passes(product), strict=True):
        survive = step.yield_**count if count >= 1 else 1 - count * (1 - step.yield_)
        shares.append(shares[-1] * survive)
    return shares


def machine_minutes(step: Step, station: Station, pieces: float = 1) -> Minutes:
    """The machine time of one lot, with batches taken as full and its share of maintenance by use.

    Setups are not counted: a station that minds them changes less often as it gets busier, so
    they lengthen its queue long before they limit its output.
    """
    if not step.takes_machine:
        return 0.0
    upkeep = sum(each.duration / each.every_lots for each in station.maintenance if each.every_lots)
    minutes = step.machine_minutes + step.time_per_piece * pieces
    return minutes / (step.batch.max if step.batch else 1) + upkeep


def work_at(factory: Factory, step: Step, pieces: float) -> dict[str, Minutes]:
    """By station: the machine-minutes that one visit of a lot brings on average.

    Alternatives share the lots in proportion to how many each could do.
    """
    work = {
        each.station: machine_minutes(each, factory.station(each.station), pieces)
        for each in step.options
        if each.station
    }
    if len(work) < 2:
        return work
    rates = {
        name: mean_machines(factory, factory.station(name)) / max(minutes, TICK)
        for name, minutes in work.items()
    }
    return {name: minutes * rates[name] / sum(rates.values()) for name, minutes in work.items()}


def work_by_step(
    factory: Factory, product: Product, pieces: float | None = None
) -> list[dict[str, Minutes]]:
    """By step and station: the machine-minutes of one released lot, by default a usual one."""
    pieces = pieces or product.usual_pieces
    return [
        {name: share * count * minutes for name, minutes in work_at(factory, step, pieces).items()}
        for step, count, share in zip(
            product.route, passes(product), survival(product), strict=False
        )
    ]


def work_per_release(
    factory: Factory, product: Product, pieces: float | None = None
) -> dict[str, Minutes]:
    """By station: the machine-minutes that one released lot brings."""
    work: dict[str, Minutes] = {}
    for by_station in work_by_step(factory, product, pieces):
        for name, minutes in by_station.items():
            work[name] = work.get(name, 0.0) + minutes
    return work


def releases_for(factory: Factory, demand: Mapping[str, float]) -> dict[str, float]:
    """By product: the lots or pieces to release for `demand`, those of components included."""
    needed = defaultdict(float, demand)
    releases = {}
    for product in reversed(factory.components_first):
        lots = needed[product.name]
        releases[product.name] = lots / survival(product)[-1] if lots else 0.0
        for component in product.components:
            needed[component.product] += component.quantity * releases[product.name]
    return releases


def mean_machines(factory: Factory, station: Station) -> float:
    """The machines at work on average, after failures, maintenance by calendar and shifts."""
    return station.machines * station.availability * factory.working_shares[station.name]


def utilisation(
    factory: Factory, demand: Mapping[str, float], lot_sizes: Mapping[str, float] | None = None
) -> dict[str, float]:
    """By station: the share of its mean capacity that this demand a minute takes.

    `lot_sizes` has the mean pieces in a product's lots, where they are not the usual.
    """
    busy = dict.fromkeys(factory.station_index, 0.0)
    for name, rate in releases_for(factory, demand).items():
        product = factory.product(name)
        pieces = (lot_sizes or {}).get(name) or product.usual_pieces
        for station, minutes in work_per_release(factory, product, pieces).items() if rate else ():
            busy[station] += rate / pieces * minutes
    return {each.name: busy[each.name] / mean_machines(factory, each) for each in factory.stations}
