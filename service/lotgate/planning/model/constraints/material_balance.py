"""Material balance (3.3.1 in the paper): no lot starts a stage before it has left the one before.

    I_i(t) = A_i(t) + y_{i-1} S_{i-1}(t - p_{i-1}) - S_i(t) >= 0

S is the cumulative starts, p a stage's lag and y its yield. The right-hand side A is what the lots
on the floor bring to the queue by t: the paper's initial inventory. For a route's last stage the
queue is finished stock, and `demand` holds the rest of that balance.
"""

import math
from bisect import bisect_left

from lotgate.arrays import Floats
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.formulations.layout import Layout, Stage
from lotgate.planning.model.builder import MatrixBuilder, Stock, ValuesBuilder
from lotgate.planning.model.variables import Starts


def material_balance(
    builder: MatrixBuilder, starts: Starts, product: int, finished: Stock
) -> list[Stock]:
    """Adds a product's rows. Returns what each stage feeds: the next one's queue, or `finished`."""
    layout, columns = starts.layout, starts.columns[product]
    stages, spread, stocks = layout.routes[product].stages, layout.flow_spread, []
    for feeder, stage, taking in zip(stages, stages[1:], columns[1:], strict=False):
        stocks.append(builder.add_stock(_checks(layout, feeder, stage)))
        builder.add_flow(stocks[-1], taking, stage.times, -1.0, spread)
    stocks.append(finished)
    for stage, feeding, stock in zip(stages, columns, stocks, strict=True):
        builder.add_flow(stock, feeding, stage.times + stage.lag, stage.survival, spread)
    return stocks


def _checks(layout: Layout, feeder: Stage, stage: Stage) -> Floats:
    """The paper's GI: a queue can turn negative only when lots leave it, or when a rate changes."""
    if not layout.flow_spread:
        return stage.times
    return layout.within_horizon(layout.points, layout.points + feeder.lag)


def add_arrival(values: ValuesBuilder, stock: Stock, time: Minutes, lots: float) -> None:
    """Adds to A: lots from outside the model reach a queue, or finished stock."""
    if time < math.inf:
        check = bisect_left(stock.checks, time - TICK) if time else 0
        if check < len(stock.checks):
            values.rhs[stock.first_row + check] += lots
        counted = stock.checks[check] if check < len(stock.checks) else values.end
        values.waiting += lots * max(counted - time, 0.0)
