"""Model PSTPT (section 3.3 of the paper): a step starts only at multiples of its own time."""

from collections.abc import Iterator

from lotgate.factory.definition import Factory
from lotgate.factory.product import Product
from lotgate.factory.units import Minutes
from lotgate.planning.formulations.layout import (
    Formulation,
    Layout,
    Place,
    Route,
    Stage,
    fit_to_horizon,
    periods_in,
)

PSTPT = Formulation("exact", whole_starts=True)


def broken_assumptions(factory: Factory) -> Iterator[str]:
    """What this factory has that PSTPT cannot hold."""
    if factory.counts_pieces:
        yield "it counts pieces"
    times: dict[str | None, Minutes] = {}
    for product in factory.products:
        for step in product.route:
            takes_time = step.station and step.time
            if takes_time and times.setdefault(step.station, step.time) != step.time:
                yield f"the steps at station {step.station!r} differ in time"
            for present, feature in (
                (step.station is None, "has no station"),
                (step.alternatives, "has alternatives"),
                (step.batch, "runs batches"),
                (step.setup, "needs a setup"),
                (step.rework, "has rework"),
                (step.sampling < 1, "is sampled"),
                (step.machine_minutes != step.time, "has a machine time of its own"),
                (not step.time and (step.transport or step.yield_ < 1), "acts in no time"),
            ):
                if present:
                    yield f"step {step.step!r} of {product.name!r} {feature}"
    for station in factory.stations:
        if station.calendar:
            yield f"station {station.name!r} works shifts"
        if station.maintenance:
            yield f"station {station.name!r} has recurring maintenance"


def pstpt_layout(factory: Factory) -> Layout:
    routes = [_route(factory, product) for product in factory.products]
    # Waiting for grid points can stretch a route past a horizon that its raw time fits.
    flow: dict[str, Minutes] = {}
    for product in factory.components_first:
        ready = max((flow[each.product] for each in product.components), default=0.0)
        flow[product.name] = _earliest_finish(routes[factory.product_index[product.name]][0], ready)
    periods = periods_in(max(factory.horizon, *flow.values()), factory.period)
    fitted = [
        Route(fit_to_horizon(stages, periods * factory.period), places, product.raw_time)
        for product, (stages, places) in zip(factory.products, routes, strict=True)
    ]
    slots = {at: stage.grid for stages, _ in routes for stage in stages for at in stage.load}
    return Layout(PSTPT, factory.period, periods, fitted, slots)


def _route(factory: Factory, product: Product) -> tuple[list[Stage], list[Place]]:
    stages: list[Stage] = []
    places = []
    for step in product.route:
        before = len(stages)
        if step.station and step.time:  # One that takes no time needs no machine, and no wait.
            load = {factory.station_index[step.station]: 1.0}
            stages.append(Stage(step.time, 0, step.time + step.transport, step.yield_, load))
        places.append(Place(before, len(stages), step.transport))
    if not stages:
        return [Stage(factory.period, 0, 0.0, 1.0, {})], [Place(1, 1, 0.0)] * len(places)
    return stages, places


def _earliest_finish(stages: list[Stage], time: Minutes) -> Minutes:
    for stage in stages:
        time = periods_in(time, stage.grid) * stage.grid + stage.lag
    return time
