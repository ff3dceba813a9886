"""Rough sizes of a scenario, from which rules take their bottleneck and their first guesses."""

from collections import defaultdict
from statistics import fmean

from lotgate.factory import load
from lotgate.factory.product import Product
from lotgate.factory.units import Minutes
from lotgate_sim.fab.demand import repeats
from lotgate_sim.scenario import Scenario


class Sizing:
    def __init__(self, scenario: Scenario) -> None:
        self.factory = factory = scenario.factory
        self._unseen = scenario.reality.snapshot_every or 0.0
        demand: dict[str, float] = defaultdict(float)
        sizes: dict[str, list[float]] = defaultdict(list)
        for row in scenario.demand:
            lots = max(row.lots * repeats(scenario, row, scenario.minutes) - row.shipped, 0)
            demand[row.product] += lots / scenario.minutes
            if factory.counts_pieces:
                largest = factory.product(row.product).lot_size or row.lots
                sizes[row.product].append(min(row.lots, largest))
        self.lot_sizes = {
            p.name: fmean(sizes[p.name] or [p.usual_pieces]) for p in factory.products
        }
        """By product: the mean pieces in a lot."""
        releases = load.releases_for(factory, demand)
        self.rates = {name: rate / self.lot_sizes[name] for name, rate in releases.items()}
        """By product: the lots a minute that the run's demand takes."""
        loads = load.utilisation(factory, demand, self.lot_sizes)
        self.bottleneck = max(loads, key=loads.__getitem__)
        self.utilisation = loads[self.bottleneck]
        self.steps_per_minute = sum(self.rates[p.name] * _steps(p) for p in factory.products)
        """How much there is to simulate, in plain steps."""

    def flow_time(self, product: Product) -> Minutes:
        """A guess: raw time, stretched by queues and shifts except at steps without a station."""
        pieces, route = self.lot_sizes[product.name], product.route
        worked = min(map(self.factory.working_share_at, route))
        away = sum(step.minutes(pieces) * step.sampling for step in route if not step.station)
        at_stations = product.raw_time_of(pieces) - away
        return self.factory.planning.flow_factor * at_stations / worked + away

    def work_of(self, product: Product) -> dict[str, Minutes]:
        """By station: the machine time that a lot of the mean size brings."""
        return load.work_per_release(self.factory, product, self.lot_sizes[product.name])

    def lookaheads(self) -> dict[str, Minutes]:
        """By product: its flow time, plus the time that the assemblies it goes into will wait."""
        later: dict[str, Minutes] = defaultdict(float)
        times = {}
        for product in reversed(self.factory.components_first):
            times[product.name] = later[product.name] + self.flow_time(product)
            for part in product.components:
                slack = times[product.name] - product.raw_time
                later[part.product] = max(later[part.product], slack)
        return times

    def full_wip(self) -> float:
        """The lots on the floor when the mean mix fills the bottleneck."""
        wip = sum(self.rates[p.name] * self._counted(p) for p in self.factory.products)
        return wip / self.utilisation if self.utilisation else wip

    def full_wip_of(self, product: Product) -> float:
        """The lots on the floor when this product alone fills its own bottleneck."""
        factory, work = self.factory, self.work_of(product).items()
        minutes_per_lot = max(
            (each / load.mean_machines(factory, factory.station(name)) for name, each in work),
            default=0.0,
        )
        return self._counted(product) / minutes_per_lot if minutes_per_lot else self.full_wip()

    def _counted(self, product: Product) -> Minutes:
        """How long a lot counts against a cap: until a snapshot shows that it has left."""
        return self.flow_time(product) + self._unseen


def _steps(product: Product) -> int:
    """A lot's cost to simulate, in plain steps: 4 to start and ship, 4 a batch or setup step."""
    return 4 + sum(4 if step.batch or step.setup is not None else 1 for step in product.route)
