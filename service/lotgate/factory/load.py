"""The mean work that a released lot brings, with yield, sampling, rework, batches and upkeep."""

from collections import defaultdict
from collections.abc import Mapping

from lotgate.factory.definition import Factory
from lotgate.factory.product import Product, Step
from lotgate.factory.station import Station
from lotgate.factory.units import Minutes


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


def machine_minutes(step: Step, station: Station) -> Minutes:
    """One lot's share of a run: batches count as full, and maintenance by use is spread over lots.

    Setups are not counted: a station that minds them changes less often as it gets busier, so
    they lengthen its queue long before they limit its output.
    """
    if not step.time:
        return 0.0
    upkeep = sum(each.duration / each.every_lots for each in station.maintenance if each.every_lots)
    return step.machine_minutes / (step.batch.max if step.batch else 1) + upkeep


def work_per_release(factory: Factory, product: Product) -> dict[str, Minutes]:
    """By station: the machine-minutes that one released lot brings."""
    work: dict[str, Minutes] = {}
    for step, count, share in zip(product.route, passes(product), survival(product), strict=False):
        minutes = share * count * machine_minutes(step, factory.station(step.station))
        work[step.station] = work.get(step.station, 0.0) + minutes
    return work


def releases_for(factory: Factory, demand: Mapping[str, float]) -> dict[str, float]:
    """By product: the releases that yield `demand`, those of components included."""
    needed = defaultdict(float, demand)
    releases = {}
    for product in reversed(factory.components_first):
        lots = needed[product.name]
        releases[product.name] = lots / survival(product)[-1] if lots else 0.0
        for component in product.components:
            needed[component.product] += component.lots * releases[product.name]
    return releases


def mean_machines(factory: Factory, station: Station) -> float:
    """The machines at work on average, after failures, maintenance by calendar and shifts."""
    return station.machines * station.availability * factory.working_shares[station.name]


def utilisation(factory: Factory, lots_per_minute: Mapping[str, float]) -> dict[str, float]:
    """By station: the share of its mean capacity that this rate of demand takes."""
    busy = dict.fromkeys(factory.station_index, 0.0)
    for name, rate in releases_for(factory, lots_per_minute).items():
        for station, minutes in work_per_release(factory, factory.product(name)).items():
            busy[station] += rate * minutes
    return {each.name: busy[each.name] / mean_machines(factory, each) for each in factory.stations}
