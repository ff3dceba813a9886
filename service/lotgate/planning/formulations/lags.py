"""Model LAGS (section 3.2 of the paper): even rates within a period, and output after a lag."""

from lotgate.factory.definition import Factory
from lotgate.factory.load import passes, survival, work_at
from lotgate.factory.product import Product
from lotgate.planning.formulations.layout import (
    Formulation,
    Layout,
    Place,
    Route,
    Stage,
    periods_in,
)

LAGS = Formulation("lags", even_rates=True, rounding=1e-6)
"""It rounds releases down, as the paper does."""


def lags_layout(factory: Factory) -> Layout:
    period = factory.period
    longest = max(factory.raw_lead_times.values())
    periods = periods_in(max(factory.horizon, longest + period), period)
    routes = [_route(factory, product, periods) for product in factory.products]
    stations = {station for route in routes for stage in route.stages for station in stage.load}
    return Layout(LAGS, period, periods, routes, dict.fromkeys(sorted(stations), period))


def _route(factory: Factory, product: Product, periods: int) -> Route:
    period, shares = factory.period, survival(product)
    stages = []
    for index, (step, count) in enumerate(zip(product.route, passes(product), strict=True)):
        work = work_at(factory, step, 1).items()
        load = {factory.station_index[at]: count * each / period for at, each in work if each}
        lag = count * (step.time + step.transport)
        stages.append(Stage(period, periods, lag, shares[index + 1] / shares[index], load))
    places = [Place(n, n + 1, step.transport) for n, step in enumerate(product.route)]
    return Route(stages, places, product.raw_time)
